"""What must hold between premiums, policy values, cash flows and the statuses of two lives."""

import numpy as np
import pytest
import xarray as xr
from helpers import compute
from reference.catalogue import MODELS

import lifecube as lc

AR1, SULT, WOMEN = MODELS["ar1"], {"table": "sult"}, {"table": "sult", "multiplier": 0.7}
EVERY_MOMENT = ["mean", "variance", "skewness", "kurtosis", "investment_variance"]
COSTS = {"initial_expense": 300, "initial_commission": 0.5, "renewal_commission": 0.02, "renewal_expense": 40}
SAVINGS = {"type": "endowment", "amount": 1e5, "lapse": {"by_year": [0.1, 0.07, 0.04]}, "surrender_refund": 0.8} | COSTS


def assert_same(first, second, rtol=1e-10):
    for name in first.data_vars:
        np.testing.assert_allclose(first[name], second[name].transpose(*first[name].dims), rtol, 1e-11, err_msg=name)


@pytest.mark.parametrize("model", MODELS)
def test_a_premium_solved_in_the_cell_leaves_no_mean_loss(model):
    contract = SAVINGS | {"premium": "equivalence", "premium_frequency": 4, "timing": "continuous"}
    cube = compute(MODELS[model], contract, SULT, ["mean", "std", "gross_premium"], age=[30, 61.5], term=[2, 6])
    assert (abs(cube.x_mean) < 1e-10 * cube.x_std).all()
    given = contract | {"premium": cube.x_gross_premium.sel(age=61.5, term=6).item()}
    again = compute(MODELS[model], given, SULT, ["mean", "std"], age=61.5, term=6)
    assert abs(again.x_mean) < 1e-9 * again.x_std
    assert again.x_std.item() == pytest.approx(cube.x_std.sel(age=61.5, term=6).item(), rel=1e-10)


def test_a_priced_premium_is_held_while_the_assumptions_move():
    cube = compute(
        lc.Fixed(rate=[0.02, 0.04]),
        SAVINGS | {"premium": "pricing"},
        {"table": ["sult", "soa:5"], "multiplier": [1, 1.25]},
        ["mean", "gross_premium"],
        pricing={"rate": 0.04, "multiplier": 1},
        age=40,
        term=20,
    )
    premium = cube.x_gross_premium.sel(rate=0.04, multiplier=1)
    assert (cube.x_gross_premium == premium).all()
    assert premium[0] != premium[1]
    assert (abs(cube.x_mean.sel(rate=0.04, multiplier=1)) < 1e-8).all()
    assert (cube.x_mean.sel(rate=0.02) > 1000).all()


def test_policy_values_follow_the_yearly_recursion_and_cash_flows_add_up_to_them():
    q, rate, premium, lapse = np.linspace(0.01, 0.1, 10), 0.04, 9000, 0.06
    contract = {"type": "endowment", "amount": 1e5, "premium": premium, "renewal_expense": 40, "claim_expense": 100}
    cube = compute(
        lc.Fixed(rate=rate),
        contract | {"lapse": lapse, "surrender_value": 2000},
        lc.table(q, age=50),
        ["mean", "cash_flow"],
        age=50,
        term=10,
        duration=range(11),
    )
    reserve, year = cube.x_mean.values, np.arange(10)
    lapsing = lapse * (year < 9)
    at_end = q * 100_100 + (1 - q) * (lapsing * 2000 + (1 - lapsing) * reserve[1:])
    np.testing.assert_allclose((reserve[:-1] + premium - 40 * (year > 0)) * (1 + rate), at_end, rtol=1e-11)
    assert reserve[10] == 100_100
    np.testing.assert_allclose((cube.x_cash_flow / (1 + rate) ** cube.payment_year).sum("payment_year"), reserve, 1e-12)


def test_select_years_and_improvement_run_on_from_issue():
    basis = {"table": "soa:2360", "improvement": 0.02, "base_year": 2000, "valuation_year": 2010}
    cube = compute(lc.Fixed(rate=0), lc.PureEndowment(), basis, ["mean"], age=60, term=[1, 10], duration=[0, 1])
    alive = cube.x_mean.sel(duration=0)
    assert cube.x_mean.sel(duration=1, term=10).item() == pytest.approx((alive[1] / alive[0]).item(), rel=1e-13)


@pytest.mark.parametrize("contract", [{"type": "endowment"}, {"type": "life_annuity", "deferral": 3}])
def test_no_lapses_and_no_premium_change_nothing(contract):
    grid = {"statistics": [*EVERY_MOMENT, "net_premium"], "age": [40, 70.5], "term": [1, 8]}
    with_keys = contract | {"lapse": 0, "surrender_value": 5, "premium": 0}
    assert_same(compute(AR1, contract, SULT, **grid), compute(AR1, with_keys, SULT, **grid))


@pytest.mark.parametrize("timing", [{}, {"frequency": 12}, {"timing": "continuous"}])
@pytest.mark.parametrize("kind", ["whole_life_annuity", "whole_life_insurance", "endowment"])
def test_joint_and_last_survivor_add_up_to_the_two_lives(kind, timing):
    contract, statuses = {"type": kind} | timing, {"life_status": ["single", "joint", "last_survivor"]}
    both = compute(AR1, contract | statuses, SULT, ["mean"], spouse=WOMEN, age=80.5, age_gap=-3.25, term=9).x_mean
    spouse = compute(AR1, contract, WOMEN, ["mean"], age=77.25, term=9).x_mean
    assert (both[1] + both[2]).item() == pytest.approx((both[0] + spouse).item(), rel=1e-10)


@pytest.mark.parametrize("model", ["ar1", "cir"])
def test_a_share_of_0_is_one_life_and_a_share_of_1_the_last_survivor(model):
    def annuity(**keys):
        contract = lc.LifeAnnuity(deferral=2, growth=0.02, frequency=2, **keys)
        return compute(
            MODELS[model], contract, SULT, EVERY_MOMENT, spouse=WOMEN, age=[70, 88.5], age_gap=-3, term=[1, 6]
        )

    shares = annuity(survivor_share=[0, 1], life_status=["single", "joint"])
    assert_same(annuity(), shares.sel(x_survivor_share=0, x_life_status="single"))
    assert_same(annuity(life_status="joint"), shares.sel(x_survivor_share=0, x_life_status="joint"))
    for status in ("single", "joint"):
        assert_same(annuity(life_status="last_survivor"), shares.sel(x_survivor_share=1, x_life_status=status))


@pytest.mark.parametrize(
    "contract",
    [
        SAVINGS | {"life_status": ["joint", "last_survivor"], "premium": "equivalence"},
        {"type": "life_annuity", "life_status": "joint", "survivor_share": 0.6, "guaranteed_years": 4, "frequency": 4},
    ],
)
def test_swapping_the_lives_changes_no_symmetric_status(contract):
    grid = {"statistics": ["mean", "variance", "skewness", "investment_variance"], "term": 8, "duration": 2}
    first = compute(AR1, contract, SULT, spouse=WOMEN, age=80.5, spouse_age=75, **grid)
    assert_same(first, compute(AR1, contract, WOMEN, spouse=SULT, age=75, spouse_age=80.5, **grid))


def test_a_blend_of_two_survival_curves_would_miss_a_shares_variance():
    interest = lc.AR1(theta=0.05, sigma=0.02, phi=0.8, delta0=0.03)
    contract = lc.WholeLifeAnnuity(survivor_share=[0, 0.6, 1])
    cube = compute(interest, contract, SULT, ["mean", "variance"], age=65, spouse_age=62)
    assert cube.x_mean[1].item() == pytest.approx((0.4 * cube.x_mean[0] + 0.6 * cube.x_mean[2]).item(), rel=1e-12)
    assert cube.x_variance[1] < 0.4 * cube.x_variance[0] + 0.6 * cube.x_variance[2]


def test_blocks_change_nothing():
    grid = lc.Grid(
        interest=AR1 | {"theta": [0.03, 0.05], "sigma": [0.01, 0.02]},
        mortality=SULT,
        pricing={"rate": [0.03, 0.04]},
        contracts={
            "savings": SAVINGS | {"premium": ["pricing", "equivalence", 9000], "lapse": [0, 0.05]},
            "pension": lc.LifeAnnuity(survivor_share=0.5, start_age=65, amount=[1, 2]),
        },
        age=[55, 60],
        age_gap=[-3, 2],
        term=[5, 10],
        duration=[0, 3],
        statistics=["mean", "std", "gross_premium", "cash_flow"],
    )
    chunks = {"sigma": 1, "age": 1, "term": 1, "payment_year": 12}
    xr.testing.assert_allclose(grid.compute(chunks).compute(), grid.compute(), rtol=1e-10, atol=1e-7)


@pytest.mark.parametrize(
    "keys",
    [
        {"type": "pure_endowment", "surrender_value": 0.5},
        {"type": "pure_endowment", "surrender_value": 0.5, "premium_frequency": 4, "life_status": "joint"},
        {"type": "term_insurance"},
        {"type": "endowment", "timing": "continuous"},
        {"type": "life_annuity", "deferral": 2, "timing": "immediate"},
    ],
)
def test_a_term_that_ends_on_a_date_of_lapse_is_the_same_beside_a_longer_one(keys):
    grid = {"statistics": ["variance", "investment_variance", "cash_flow"], "age": 60, "age_gap": 2}
    alone, beside = (compute(AR1, keys | {"lapse": 0.1}, SULT, term=term, **grid) for term in (3, [3, 6]))
    assert_same(alone, beside.sel(term=3, payment_year=alone.payment_year))


def test_a_short_term_keeps_its_digits_beside_a_long_one_that_grows_fast():
    contract, statistics = lc.TermInsurance(premium="equivalence", growth=0.2), ["variance", "skewness", "kurtosis"]
    alone, beside = (compute(AR1, contract, SULT, statistics, age=20, term=term) for term in (5, [5, 90]))
    assert_same(alone, beside.sel(term=5), 1e-8)
