"""Lazy cubes and their blocks."""

import dask
import numpy as np
import pytest
import xarray as xr

import lifecube as lc
from lifecube.grids.execution import computing
from lifecube.grids.planning.chunks import BLOCK_BYTES, choose_chunks


def grid(**changes):
    arguments = {
        "interest": lc.AR1(theta=[0.02, 0.04, 0.06], sigma=[0, 0.01, 0.1], phi=[-0.5, 0.5], delta0=0.04),
        "mortality": lc.table(["soa:5", "sult"]),
        "contracts": {
            "annuity": lc.LifeAnnuity(frequency=[1, 4]),
            "cover": lc.WholeLifeInsurance(statistics=["std", "net_premium", "portfolio_std"]),
            "bond": lc.ZeroCouponBond(statistics=["mean", "covariance"]),
        },
        "age": [30, 50, 95],
        "term": [1, 5, 10],
        "portfolio_size": [1, 100],
    }
    return lc.Grid(**arguments | changes)


@pytest.mark.parametrize("chunks", ["auto", {"sigma": 1}, {"theta": 2, "age": 2, "term": 2}], ids=str)
def test_a_lazy_cube_has_the_same_values(chunks):
    lazy = grid().compute(chunks=chunks)
    assert all(dask.is_dask_collection(each) for each in lazy.data_vars.values())
    xr.testing.assert_identical(lazy.compute(), grid().compute())


def test_parting_a_table_from_a_law_changes_only_rounding():
    """Alone, a table's quarters are pooled by year before age comes in."""
    xr.testing.assert_allclose(grid().compute(chunks={"table": 1}).compute(), grid().compute(), rtol=1e-13, atol=0)


def test_the_number_of_workers_changes_nothing():
    xr.testing.assert_identical(grid().compute(workers=1), grid().compute(workers=3))


def test_a_selection_computes_only_the_blocks_that_it_touches(monkeypatch):
    computed, compute_block = [], computing.compute_block
    monkeypatch.setattr(computing, "compute_block", lambda *task: computed.append(task[2]) or compute_block(*task))
    lazy = grid().compute(chunks={"sigma": 1, "theta": 1})
    part = lc.select(lazy[["annuity_mean", "annuity_variance"]], sigma=0.01, theta=[0.02, 0.06], age=slice(30, 50))
    assert computed == []
    part.compute()
    assert sorted((block["theta"].start, block["sigma"].start) for block in computed) == [(0, 1), (2, 1)]


def test_a_terabyte_has_a_small_graph_and_answers_at_once():
    interest = lc.AR1(
        theta=np.arange(200) / 2000, sigma=np.arange(50) / 1000, phi=np.arange(50) / 50, delta0=np.arange(40) / 400
    )
    shape = {
        "mortality": lc.table("soa:5"),
        "contracts": {"a": lc.LifeAnnuity()},
        "age": range(20, 80),
        "term": range(1, 41),
    }
    lazy = grid(interest=interest, **shape).compute(chunks="auto")
    assert lazy.nbytes > 1e12
    assert len(lazy.a_mean.data.dask.layers) <= 3
    point = {"theta": 0.06, "sigma": 0.01, "phi": 0.5, "delta0": 0.04}
    assert float(lazy.a_mean.sel(**point, age=40, term=20)) == pytest.approx(11.68073347811, rel=1e-11)


def test_blocks_keep_together_the_scenarios_that_share_a_covariance():
    interest = lc.AR1(
        theta=np.arange(20) / 200, sigma=np.arange(10) / 100, phi=np.arange(10) / 10, delta0=np.arange(10) / 100
    )
    plan = grid(
        interest=interest,
        mortality=lc.table("soa:5"),
        contracts={"a": lc.LifeAnnuity()},
        age=range(20, 80),
        term=range(1, 41),
    )._plan
    chunks = choose_chunks(plan)
    assert (chunks["theta"], chunks["delta0"]) == (20, 10)
    assert 8 * 3 * np.prod(list(chunks.values())) <= BLOCK_BYTES


def test_blocks_are_bounded_with_one_scenario_and_many_lives():
    mortality = lc.table("soa:5", multiplier=np.arange(1, 201) / 100)
    plan = grid(
        interest=lc.Fixed(rate=0.03),
        mortality=mortality,
        contracts={"a": lc.Endowment()},
        age=np.arange(900) / 10,
        term=range(1, 101),
    )._plan
    assert 8 * 3 * np.prod(list(choose_chunks(plan).values())) <= BLOCK_BYTES < 8 * plan.cells / 10


def test_an_unknown_dimension_in_chunks_is_named():
    with pytest.raises(lc.LifecubeError, match="Did you mean sigma"):
        grid().compute(chunks={"sigmaa": 1})
