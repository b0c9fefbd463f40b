"""A workbook in any format, whose sheets are read one at a time as rows of cells."""

from __future__ import annotations

import contextlib
import io
import warnings
import zipfile
from collections.abc import Iterator

from lifecube.common.errors import LifecubeError
from lifecube.inputs.tabular.rows import Rows
from lifecube.inputs.tabular.sheet import Sheets
from lifecube.inputs.tabular.xls_and_ods import CalamineSheets
from lifecube.inputs.tabular.xlsx import XlsxSheets

_MAX_UNPACKED_BYTES = 200_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Workbook:
    """`titles` are those of the visible sheets, and `hidden` those of the others."""

    def __init__(self, data: bytes, name: str) -> None:
        self._name = name
        with self._refusing_damage():
            self._sheets = _open(data, name)
        self.titles = [title for title, visible in self._sheets.titles.items() if visible]
        self.hidden = [title for title, visible in self._sheets.titles.items() if not visible]

    def rows(self, title: str) -> Rows:
        with self._refusing_damage():
            sheet = self._sheets.read(title)
            sheet.fill_merged()
        return Rows(
            f'{self._name}, sheet "{title}"',
            list(sheet.texts.values()),
            list(sheet.texts),
            sheet=title,
            uncomputed=sheet.uncomputed,
            shows_percent=sheet.shows_percent,
        )

    @contextlib.contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
                yield
        except (LifecubeError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # Any parser beneath can fail, and a panic in calamine is no Exception.
            problem = "is not a workbook, or is damaged, or has a password. Save it as a plain .xlsx or as CSV"
            raise LifecubeError(f"{self._name} {problem}.") from error


def _open(data: bytes, name: str) -> Sheets:
    if not data.startswith(b"PK"):
        return CalamineSheets(data, name, is_ods=False)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise LifecubeError(f"{name} unpacks to more than {_MAX_UNPACKED_BYTES / 1e6:g} MB, the limit.")
        parts = set(archive.namelist())
    if parts & {"content.xml", "xl/workbook.bin"}:
        return CalamineSheets(data, name, is_ods="content.xml" in parts)
    return XlsxSheets(data, name)
