"""What follows from an estimate of time. The pilot runs here on a clock that counts work, so nothing is timed."""

import numpy as np
import pandas as pd
import pytest
from helpers import run

import lifecube as lc
from lifecube.grids.planning import estimates, pilot
from lifecube.models.cashflows.books.flows import BookFlows
from lifecube.models.statistics.engine import Valuation

HOUR = 3600


def plan(contract=None, sigma=50, **grid):
    interest = lc.AR1(theta=np.arange(40) / 500, sigma=np.arange(1, sigma + 1) / 1000, phi=0.5, delta0=0.03)
    grid = grid if contract else {"age": range(30, 60), "term": 32}
    contracts = {"x": contract or lc.LifeAnnuity()}
    return lc.Grid(interest=interest, mortality=lc.table("sult"), contracts=contracts, **grid)._plan


def run_on_a_clock(monkeypatch, seconds_of_fill):
    clock = [0.0]

    def fill(valuation, model, params, options, targets):
        clock[0] += seconds_of_fill(valuation, len(params["theta"]), len(np.unique(params["sigma"])))

    monkeypatch.setattr(Valuation, "fill", fill)
    monkeypatch.setattr(pilot.time, "thread_time", lambda: clock[0])
    return clock


@pytest.mark.parametrize(
    "cost",
    [
        lambda lives, years, scenarios, sigmas: 1e-3 + 1e-3 * lives * scenarios,
        lambda lives, years, scenarios, sigmas: 1e-3 + 1e-3 * sigmas * years**4 + 1e-6 * scenarios,
        lambda lives, years, scenarios, sigmas: 0.02 * sigmas + 1e-4 * scenarios * years * lives,
    ],
    ids=["by cell", "by term and covariance", "by all"],
)
def test_a_pilot_does_a_little_of_the_work_and_foresees_the_rest(cost, monkeypatch):
    clock = run_on_a_clock(
        monkeypatch, lambda each, scenarios, sigmas: cost(each.shape[0], each.terms[-1], scenarios, sigmas)
    )
    grid = plan(lc.LifeAnnuity(), age=range(30, 60), term=32, statistics=["kurtosis"])
    whole, estimate = cost(30, 32, 2000, 50), estimates.estimate_time(grid, 1)
    assert whole / 2 < estimate.likely < 2 * whole
    assert estimate.least < whole / 3
    assert clock[0] < whole / 10


def test_a_books_policies_are_summed_once_and_on_one_core(monkeypatch):
    policies = pd.DataFrame({"type": "endowment", "term": 5, "age": np.linspace(30, 60, 8000)})
    clock, add = [0.0], BookFlows._add

    def counted(flows, batch, *more):
        clock[0] += 1e-3 * len(batch.rows)
        add(flows, batch, *more)

    monkeypatch.setattr(BookFlows, "_add", counted)
    monkeypatch.setattr(pilot.time, "thread_time", lambda: clock[0])
    book = plan(lc.Portfolio(file=policies), statistics=["mean"])
    assert estimates.estimate_time(book, 64).likely == pytest.approx(8, rel=0.05)


def test_one_block_can_use_only_one_core(monkeypatch):
    run_on_a_clock(monkeypatch, lambda each, scenarios, sigmas: 0.01 * scenarios)
    estimate = estimates.estimate_time(plan(sigma=1), 64)
    assert (estimate.cores, estimate.likely) == (1, pytest.approx(0.4, rel=0.1))


@pytest.mark.parametrize(
    ("least", "likely", "outcome", "text"),
    [
        (0.3, 1.9, type(None), "None"),
        (1.9, 3, lc.LifecubeWarning, "will take about 3 hours on 2 cores"),
        (2.1, 13, lc.LifecubeError, "about 13 hours on 2 cores. Most of it goes to x"),
        (3, 0, lc.LifecubeError, "at least 3 hours"),
    ],
)
def test_work_is_refused_only_where_it_is_surely_over_the_limit(least, likely, outcome, text):
    found = estimates.slowness(plan(), estimates.TimeEstimate(least * HOUR, likely * HOUR or None, 2, 0))
    assert isinstance(found, outcome)
    assert text in str(found)


def test_a_build_stops_at_what_only_the_pilot_shows(monkeypatch, tmp_path):
    interest = lc.CIR(theta=0.04, kappa=np.arange(1, 101) / 100, sigma=np.arange(1, 6) / 100, delta0=0.03)
    grid = lc.Grid(interest=interest, contracts={"x": lc.AnnuityCertain()}, term=80, statistics=["kurtosis"])
    run_on_a_clock(monkeypatch, lambda each, scenarios, sigmas: 1e4 * scenarios)
    with pytest.raises(lc.LifecubeError, match=r"would take hours: at least \d+ days"):
        lc.build(grid, tmp_path / "cube.nc")
    assert not list(tmp_path.iterdir())


def test_a_dry_run_tells_of_what_would_stop_the_build(tmp_path):
    spec = """
        interest = { model = "vasicek", delta0 = 0.04, theta = 0.04, sigma = 0.01, kappa = 900 }
        grid = { term = [10, 20], statistics = ["covariance"] }
        contracts.x = { type = "annuity_certain", timing = "continuous" }
    """
    (tmp_path / "spec.toml").write_text(spec, "utf-8")
    result = run("build", "spec.toml", "--dry-run", cwd=tmp_path)
    assert result.returncode == 0
    assert "Note        This needs a sum over all pairs" in result.stdout
