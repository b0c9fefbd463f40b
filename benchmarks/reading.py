"""Reading users' files: one sheet of a large workbook beside openpyxl alone, and refusing junk.

Give the path of EIOPA's monthly term structures to time that workbook. Without it, one of its shape is made up.
"""

from __future__ import annotations

import contextlib
import random
import sys
import tempfile
from pathlib import Path

import openpyxl

import lifecube as lc
from common import report, seconds
from lifecube.inputs.curves.curve_file import read_curve
from lifecube.inputs.files import Files
from lifecube.inputs.life_tables.loading import Loader

SHEET, JUNK_BYTES, MOST_SECONDS = "RFR_spot_no_VA", 40_000_000, 2


def like_eiopas(path: Path) -> Path:
    """Six sheets of 53 curves with 150 maturities."""
    book = openpyxl.Workbook()
    for number in range(6):
        sheet = book.create_sheet(SHEET + " again" * number if number < 2 else f"Shock {number}")
        sheet.append([None, "Main menu", "Euro", *(f"Country {n}" for n in range(52))])
        sheet.append([None, "UFR", *[4.2] * 53])
        for year in range(1, 151):
            sheet.append([None, year, *(round(0.04 - 0.03 / year + n / 1e4, 5) for n in range(53))])
    book.save(path)
    return path


def one_sheet(path: Path) -> None:
    def alone() -> object:
        return list(openpyxl.load_workbook(path, read_only=True, data_only=True)[SHEET].iter_rows(values_only=True))

    keys = {"curve": str(path), "sheet": SHEET, "column": "Euro", "compounding": "annual"}
    tasks = {"openpyxl, that sheet alone": alone, "lifecube, to the curve": lambda: read_curve(keys, Files())}
    report(f"One sheet of {path.name}", seconds(tasks), most=2)


def junk(folder: Path) -> None:
    noise = random.Random(0).randbytes(JUNK_BYTES)
    letters = b"abcdefghijklmnopqrstuvwxyz0123456789 ,;.\n"
    kinds = {
        "random bytes": noise,
        "random bytes that start like a workbook": b"PK\x03\x04" + noise,
        "random letters and digits": noise.translate((letters * 7)[:256]),
        "prose": b"No table stands here, but only these words.\n" * (JUNK_BYTES // 44),
        "one line": b"x" * JUNK_BYTES,
        "markup": b"<html>" + b"<p>No table stands here.</p>\n" * (JUNK_BYTES // 29),
    }
    print(f"\nRefusing {JUNK_BYTES / 1e6:g} MB of junk as a life table (target: at most {MOST_SECONDS} s)")
    for name, data in kinds.items():
        (folder / "junk.csv").write_bytes(data)

        def refuse() -> None:
            with contextlib.suppress(lc.LifecubeError):
                Loader(Files(folder)).load({"table": "junk.csv"})
                raise AssertionError("The junk was read.")

        taken = seconds({name: refuse}, repeats=1)[name]
        print(f"  {name:48}{taken:9.3f} s" + ("  MISSED" if taken > MOST_SECONDS else ""), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        one_sheet(Path(sys.argv[1]) if sys.argv[1:] else like_eiopas(Path(scratch, "curves.xlsx")))
        junk(Path(scratch))
