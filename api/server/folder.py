"""The served folder: its cubes by name."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from lifecube.common.errors import LifecubeError, shown, suggest
from lifecube.outputs.queries.describing import describe
from lifecube.outputs.storage.reader import FileVersion, file_version
from lifecube.outputs.storage.replacing import replace_file
from lifecube.server.names import can_be_served
from lifecube.server.open_cubes import OpenCube, OpenCubes
from lifecube.server.refusal import Refusal

Answer = TypeVar("Answer")
_log = logging.getLogger("lifecube")


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.open_cubes = OpenCubes(self.path)
        self._plain_files: dict[str, Path] = {}
        self._summaries: dict[str, tuple[FileVersion, dict[str, Any]]] = {}

    def names(self) -> list[str]:
        names = (path.name.removesuffix(".nc") for path in self.path.glob("*.nc") if not path.is_dir())
        return sorted(filter(can_be_served, names), key=str.casefold)

    def summaries(self) -> list[dict[str, Any]]:
        """One entry for each file. That of a file that cannot be read says why."""
        return [self._summary(name) for name in self.names()]

    def read(self, name: str, ask: Callable[[OpenCube], Answer]) -> Answer:
        """An answer from one version of a cube."""
        try:
            return self._ask(self.open_cubes.take(self._file(name)), name, ask)
        except FileNotFoundError:
            raise self._unknown(name) from None
        except LifecubeError as error:
            error.args = (self.without_path(str(error)),)
            raise

    def read_at_once(self, name: str, ask: Callable[[OpenCube], Answer]) -> Answer | None:
        """As `read`, if the cube is open and all goes well. Otherwise None, without waiting."""
        try:
            path = self._plain_files[name]
            held = self.open_cubes.take_at_once(path, FileVersion.of(os.lstat(path)))
            return self._ask(held, name, ask) if held else None
        except (KeyError, OSError, LifecubeError):
            return None

    def _ask(self, held: OpenCube, name: str, ask: Callable[[OpenCube], Answer]) -> Answer:
        try:
            answer = ask(held)
            if FileVersion.of(held.path.stat()).overwrites(held.version):
                raise Refusal(409, f"{name}.nc was written over while it was being read. Ask again.")
            return answer
        finally:
            self.open_cubes.give_back(held)

    def refuse_if_taken(self, name: str) -> None:
        if os.path.lexists(self.path / f"{name}.nc"):
            raise Refusal(409, f"There is already a cube {name}. Choose another name, or add ?replace=true.", "name")

    def publish(self, built: Path, name: str, replace: bool) -> None:
        """Give a whole cube its name. A link of that name is itself replaced, not the file that it leads to."""
        target = self.path / f"{name}.nc"
        with self.open_cubes.closed(target):
            if not replace:
                self.refuse_if_taken(name)
            replace_file(built, target)

    def without_path(self, message: str) -> str:
        """A client has no use for where the folder lies on the server."""
        return message.replace(f"{self.path}{os.sep}", "")

    def _file(self, name: str) -> Path:
        if not can_be_served(name):
            raise self._unknown(name)
        path = plain = self.path / f"{name}.nc"
        try:
            if path.is_symlink() and not (path := path.resolve()).is_relative_to(self.path):
                raise Refusal(404, f"{name}.nc is a link that leads out of the served folder. Copy the cube in.")
            if path.is_file():
                self._plain_files[name] = plain
                return path
        except (OSError, RuntimeError):  # A name that is too long, or a loop of links.
            pass
        raise self._unknown(name)

    def _unknown(self, name: str) -> Refusal:
        others = [other for other in self.names() if other != name]
        return Refusal(404, f"There is no cube {shown(name)}. {suggest(name, others)}")

    def _summary(self, name: str) -> dict[str, Any]:
        entry = {"name": name, "title": None, "cells": None, "modified": None, "error": None}
        try:
            version = file_version(path := self._file(name))
            if name not in self._summaries or self._summaries[name][0] != version:
                about = self.read(name, lambda held: describe(held.cube))
                modified = datetime.fromtimestamp(path.stat().st_mtime, UTC).isoformat(timespec="seconds")
                self._summaries[name] = (
                    version,
                    {"title": about["title"], "cells": about["cells"], "modified": modified},
                )
            return entry | self._summaries[name][1]
        except LifecubeError as error:
            return entry | {"error": str(error)}
        except Exception:  # A damaged file can make its library raise anything, and must not hide the others.
            _log.exception("%s.nc cannot be read.", name)
            return entry | {"error": f"{name}.nc cannot be read. Copy or build it again."}
