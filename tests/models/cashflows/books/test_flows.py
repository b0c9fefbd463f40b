"""Books with premiums, lapses, durations and spouses."""

import random

import numpy as np
import pandas as pd
import pytest
from helpers import compute, values
from random_policies import AR1, CIR, FIRST, SPOUSE, STRESSED, assert_like_listing, by_reference, random_policy

import lifecube as lc
from lifecube.models.cashflows.books import book_timeline

BASES = {"spouse": SPOUSE, "pricing": {"rate": 0.04, **STRESSED}}
PARTS = ["mean", "investment_variance", "insurance_variance"]
SULT = {"table": "sult"}


def book(rows, **defaults):
    policies = pd.DataFrame(rows)
    return lc.Portfolio(file=policies, columns={name: name for name in policies}, defaults=defaults)


@pytest.mark.parametrize("seed", range(100, 124))
def test_a_policy_at_any_duration_against_a_listing(seed):
    draw = random.Random(seed)
    contract, policy = random_policy(draw)
    contract |= {"premium": "pricing"} if "premium" in contract else {}
    policy["duration"] = round(draw.uniform(0, policy["term"]), 2) * (seed % 3 > 0)
    interest = CIR if seed % 2 else AR1
    cube = compute(interest, book([policy], **contract), FIRST, [*PARTS, "cash_flow"], **BASES)
    assert_like_listing(cube, by_reference(interest, contract, policy, 2), 1e-10)


@pytest.mark.parametrize(
    "contract",
    [
        {"type": "endowment", "premium": "pricing", "premium_frequency": 2, "lapse": 0.1, "surrender_refund": 0.5},
        {"type": "term_insurance", "premium": 9, "timing": "continuous", "life_status": "joint"},
        {"type": "life_annuity", "deferral": 1, "guaranteed_years": 2, "survivor_share": 0.6, "timing": "continuous"},
        {"type": "whole_life_annuity", "life_status": "reversionary", "premium": "pricing", "premium_term": 2},
    ],
)
def test_a_book_is_the_sum_of_its_policies(contract):
    """Like policies, whose payments are not in proportion, are merged on the way."""
    draw, contract = np.random.default_rng(0), contract | {"initial_expense": 5, "renewal_expense": 2}
    rows = pd.DataFrame({"age": draw.choice([60, 61.5], 14), "duration": draw.choice([0, 2], 14), "age_gap": -4})
    rows = rows.assign(amount=draw.integers(50, 500, 14), count=draw.integers(1, 9, 14))
    term, statistics = {} if "whole" in contract["type"] else {"term": 3}, [*PARTS, "cash_flow"]
    whole = compute(AR1, book(rows, **contract, **term), FIRST, statistics, **BASES)
    grid = {"age": [60, 61.5], "duration": [0, 2], "age_gap": -4, **term}
    each = compute(AR1, contract | {"amount": rows.amount.unique()}, FIRST, statistics, **BASES, **grid)
    own = rows.to_xarray()
    total = (each.sel(age=own.age, duration=own.duration, x_amount=own.amount) * own["count"]).sum("index")
    for name in ("x_mean", "x_insurance_variance"):
        assert whole[name].item() == pytest.approx(total[name].item(), rel=1e-8)
    years = whole.payment_year
    np.testing.assert_allclose(
        whole.x_cash_flow, total.x_cash_flow.reindex(payment_year=years, fill_value=0), 1e-8, 1e-8
    )


def test_a_row_entered_its_whole_years_before_the_valuation_year():
    basis = SULT | {"improvement": 0.02, "base_year": 2000}
    in_force = book([{"age": 50, "duration": 3.5}], type="pure_endowment", term=10)
    found = values(lc.Fixed(rate=0), in_force, basis | {"valuation_year": 2026}, ["mean"])
    alive = compute(
        lc.Fixed(rate=0), lc.PureEndowment(), basis | {"valuation_year": 2023}, ["mean"], age=50, term=[3.5, 10]
    )
    assert found["mean"] == pytest.approx((alive.x_mean[1] / alive.x_mean[0]).item(), rel=1e-13)


def test_policies_that_are_not_in_force_are_left_out_and_counted():
    rows = [{"age": 50, "duration": duration} for duration in (10, 10.5, 12)]
    with pytest.warns(lc.LifecubeWarning, match="2 of 3 rows are left out, as past their end"):
        found = values(AR1, book(rows, type="endowment", term=10, amount=7), SULT, ["mean", "std"])
    assert found == {"mean": 7, "std": 0}


@pytest.mark.parametrize("interest", [AR1, CIR, {"model": "independent", "theta": 0.04, "sigma": 0.1}])
def test_spread_payments_keep_the_variance_to_five_digits(interest, monkeypatch):
    draw = np.random.default_rng(1)
    rows = {
        "type": ["life_annuity", "endowment"] * 20,
        "age": draw.integers(55, 80, 40),
        "duration": draw.integers(0, 200, 40) / 40,
        "timing": ["due", "end"] * 19 + ["continuous"] * 2,
    }
    keys = {"term": 8, "frequency": 2, "guaranteed_years": 5, "age_gap": -3, "survivor_share": 0.5, "lapse": 0.05}
    contract = book(rows, premium=0.05, premium_term=6, premium_frequency=4, **keys)
    exact = values(interest, contract, SULT, PARTS)
    monkeypatch.setattr(book_timeline, "MOST_POINTS", 0)
    spread = values(interest, contract, SULT, PARTS)
    assert spread != exact
    assert spread == pytest.approx(exact, rel=1e-5)


def test_pricing_holds_the_premium_while_lapses_and_expenses_are_stressed():
    priced = {"lapse": {"by_year": [0.1, 0.04]}, "renewal_expense": 30, "initial_commission": 0.5}
    contract, amounts = {"type": "term_insurance", "premium_frequency": 4}, [5e4, 1e5, 3e5]
    at_issue = {"age": 50, "term": 10}
    premiums = compute(
        lc.Fixed(rate=0.03), contract | priced | {"amount": amounts}, SULT, ["gross_premium"], **at_issue
    )
    premiums = premiums.x_gross_premium
    stressed, grid = contract | {"lapse": [0.02, 0.08], "renewal_expense": 45}, at_issue | {"duration": 3}
    held = compute(AR1, stressed | {"amount": amounts, "premium": premiums}, SULT, PARTS, **grid)
    basis, solved = {"pricing": {"rate": 0.03, **priced}}, stressed | {"premium": "pricing"}
    each = compute(AR1, solved | {"amount": amounts}, SULT, PARTS, **basis, **grid)
    whole = compute(AR1, book({"amount": amounts}, **solved, **grid), SULT, PARTS, **basis)
    for name in ("x_mean", "x_insurance_variance"):
        np.testing.assert_allclose(each[name], held[name], rtol=1e-10)
        np.testing.assert_allclose(whole[name], held[name].sum("x_amount"), rtol=1e-10)


def test_the_cube_records_what_was_left_out_of_a_file(tmp_path):
    (path := tmp_path / "book.csv").write_text("entry,years,escalation\n50,2,0.03\n50,12,0.03\n", "utf-8")
    contract = lc.Portfolio(
        file=path, columns={"age": "entry", "duration": "years"}, defaults={"type": "endowment", "term": 10}
    )
    with pytest.warns(lc.LifecubeWarning, match="left out"):
        sources = compute(AR1, contract, SULT, ["mean"]).attrs["lifecube_sources"]
    assert "no use is made of escalation" in sources
    assert "1 of 2 rows are left out" in sources


def test_one_fault_in_many_rows_is_told_once():
    with pytest.raises(lc.LifecubeError, match="500 bad rows") as caught:
        compute(AR1, book({"age": [50] * 500}, type="endowment", term=10), statistics=["mean"])
    assert str(caught.value).count("no mortality") == 1


def test_a_default_that_can_reach_no_row_is_warned_of():
    with pytest.warns(lc.LifecubeWarning, match="survivor_share has no effect without age_gap or spouse_age"):
        compute(AR1, book({"age": [65]}, type="whole_life_annuity", survivor_share=0.5), SULT, ["mean"])


def test_a_row_of_no_policies_needs_no_premium():
    rows = {"count": [1, 0], "initial_commission": [0, 2], "age": [50, 50]}
    contract = book(rows, type="endowment", term=5, premium="pricing", premium_term=1)
    assert values(lc.Fixed(rate=0.03), contract, SULT, ["mean"], pricing={"rate": 0.03})["mean"] == pytest.approx(
        0, abs=1e-12
    )


def test_a_continuous_policy_on_its_last_day_is_worth_nothing():
    contract = book({"age": [50], "duration": [5]}, type="term_insurance", term=5, timing="continuous")
    assert values(AR1, contract, SULT, ["mean", "std"]) == {"mean": 0, "std": 0}
