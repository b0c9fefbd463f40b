"""100,000 yearly policies over 10,000 scenarios, beside the reference grid."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import lifecube as lc
from common import AR1, axis, computing, report, seconds, spec

POLICIES = 100_000
TYPES = ["endowment", "term_insurance", "pure_endowment", "life_annuity", "whole_life_annuity", "whole_life_insurance"]


def policies() -> pd.DataFrame:
    draw = np.random.default_rng(0)
    kinds = pd.Series(draw.choice(TYPES, POLICIES))
    return pd.DataFrame(
        {
            "type": kinds,
            "age": draw.integers(20, 80, POLICIES),
            "term": pd.Series(draw.integers(1, 41, POLICIES), dtype="Int64").mask(kinds.str.startswith("whole")),
            "amount": draw.uniform(1e3, 1e6, POLICIES).round(2),
            "multiplier": draw.choice([0.8, 1, 1.25], POLICIES),
            "count": 1,
        }
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        policies().to_csv(path := Path(folder, "book.csv"), index=False)
        statistics = ["mean", "variance", "std", "investment_variance", "insurance_variance"]
        book = spec(
            AR1 | {"theta": axis(0.01, 0.1, 10)}, {"type": "portfolio", "file": str(path)}, statistics=statistics
        )
        tasks = {
            "the book": lc.Grid.from_dict(book).compute,
            "the book, with reading and checking its file": lambda: lc.Grid.from_dict(book).compute(),
        }
        # Not in turns: after a pause, a virtual machine is slow to give the grid memory, which flatters the book.
        report("A portfolio", seconds({"the reference grid": computing()}) | seconds(tasks, repeats=5), 10)
