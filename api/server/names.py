"""Which names of cubes are allowed. None can lead out of the served folder, on any system."""

from __future__ import annotations

import re

from lifecube.common.errors import bad_value

_LONGEST_NEW = 60  # Of up to 4 bytes each, within the 255 that a file's name may have.
_NEW = re.compile(rf"\w[\w .()+-]{{0,{_LONGEST_NEW - 1}}}")
# On Windows a colon names a drive or a hidden stream, and these words name devices, whatever follows a dot.
_NOT_A_FILE = re.compile(r"^\.|[/\\:]|^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


def can_be_served(name: str) -> bool:
    return bool(name) and name.isprintable() and not _NOT_A_FILE.search(name)


def check_new_name(name: str) -> None:
    if name.lower().endswith(".nc"):
        raise bad_value("name", name, "leave out .nc, which the file gets by itself.")
    if not (_NEW.fullmatch(name) and can_be_served(name)):
        raise bad_value(
            "name",
            name,
            f"a cube cannot be called that. Use up to {_LONGEST_NEW} letters, digits, spaces and _ - + . ( ), with a "
            "letter or a digit first, and no name that Windows keeps for a device.",
        )
