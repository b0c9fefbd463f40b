import pytest

import lifecube as lc

SPEC = """
title = "Många blocks"

[interest]
model = "ar1"
theta = { start = 0.02, stop = 0.08, num = 7 }
sigma = [0.005, 0.01, 0.02, 0.04]
phi = [0, 0.25, 0.5, 0.75]
delta0 = 0.04

[mortality]
table = "rates.csv"

[grid]
age = { start = 20, stop = 59 }
term = { start = 1, stop = 20 }

[contracts.annuity]
type = "life_annuity"

[contracts.savings]
type = "endowment"
"""


@pytest.fixture
def spec(tmp_path):
    """A spec with a table file of its own, in an otherwise empty folder."""
    rows = "".join(f"{age},{min(1e-4 * 1.1**age, 1)}\n" for age in range(100))
    (tmp_path / "rates.csv").write_text(f"age,qx\n{rows}", "utf-8")
    (tmp_path / "spec.toml").write_text(SPEC, "utf-8")
    return tmp_path / "spec.toml"


@pytest.fixture
def expected(spec):
    return lc.Grid.from_file(spec).compute()


@pytest.fixture
def small_blocks(monkeypatch):
    """32 blocks in that spec's cube."""
    monkeypatch.setattr("lifecube.grids.planning.chunks.BLOCK_BYTES", 140_000)
