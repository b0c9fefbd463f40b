"""Where the files that a spec names are found."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from pathlib import Path

from lifecube.common.errors import bad_value

MAX_TABLE_BYTES = 50_000_000
_OUTSIDE = "only files inside the served folder can be read."


@dataclass
class Files:
    """Reads files relative to `folder`, never outside `root` if one is set, and keeps each one's checksum."""

    folder: Path = field(default_factory=Path.cwd)
    root: Path | None = None
    checksums: dict[str, str] = field(default_factory=dict)
    notes: dict[str, dict[str, None]] = field(default_factory=dict)

    def note(self, name: str, text: str) -> None:
        """Record for the cube how a file was read."""
        self.notes.setdefault(name, {})[text] = None

    def locate(self, name: str, key: str) -> Path:
        """The path that `name` stands for, whether or not a file is there."""
        # Before the disk is asked: on Windows, merely looking at \\host\share connects to that host.
        if self.root and name.replace("\\", "/").startswith("//"):
            raise bad_value(key, name, _OUTSIDE)
        try:
            path = self.folder / (Path(name) if self.root else Path(name).expanduser())
            if not path.exists():
                path = self.folder / name.replace("\\", "/")  # A spec written on Windows.
            path = path.resolve()
        except (OSError, ValueError, RuntimeError) as error:
            raise bad_value(key, name, "this is not a usable file name.") from error
        if self.root and not path.is_relative_to(self.root.resolve()):
            raise bad_value(key, name, _OUTSIDE)
        return path

    def read(self, name: str, key: str, limit: int = MAX_TABLE_BYTES) -> bytes:
        """The bytes of the file that the spec names under `key`."""
        path = self.locate(name, key)
        if not path.is_file():
            place = "in the served folder" if self.root else f"at {path}"
            raise bad_value(key, name, f"there is no file {place}.")
        try:
            size = path.stat().st_size
            if size > limit:
                raise bad_value(key, name, f"the file has {size / 1e6:,.1f} MB, and the limit is {limit / 1e6:g} MB.")
            data = path.read_bytes()
        except OSError as error:
            raise bad_value(key, name, f"the file cannot be read ({error.strerror}).") from error
        self.checksums[name] = hashlib.sha256(data).hexdigest()
        return data
