"""Policies, books and their tails read one table of decrements, so a book of one policy is that policy."""

import random

import mpmath
import numpy as np
import pandas as pd
import pytest
from helpers import compute
from random_policies import AR1, CIR, FIRST, SPOUSE, STRESSED, random_policy
from reference.valuing import Life

import lifecube as lc
from lifecube.models.contracts.portfolio import Portfolio
from lifecube.models.statistics.declarations import STATISTICS, statistics_of

SHARED = [name for name in statistics_of(Portfolio()) if name in statistics_of(lc.Endowment())]
EXACT = [name for name in SHARED if not STATISTICS[name].approximate]
FIXED = {"model": "fixed", "rate": 0.03}


def random_case(draw):
    """A third are continuous, and a third are for the whole of a life that can end in a rate of 1."""
    contract, policy = random_policy(draw, continuous=draw.random() < 1 / 3)
    if contract.get("premium") == "equivalence":
        contract["premium"] = "pricing"
    if contract["type"] != "pure_endowment" and draw.random() < 1 / 3:
        contract["type"] = "whole_life_annuity" if "annuity" in contract["type"] else "whole_life_insurance"
        policy = {"age": policy["age"] + 4, "spouse_age": policy["spouse_age"] + 4, "duration": 0}
    if "life_status" not in contract:
        del policy["spouse_age"]
    return contract, policy, FIRST | {"fractional": draw.choice(["udd", "constant_force"])}


def alone_and_in_a_book(interest, contract, policy, mortality, statistics, **grid):
    book = lc.Portfolio(file=pd.DataFrame([policy]), columns={name: name for name in policy}, defaults=contract)
    grid |= {"spouse": SPOUSE, "pricing": {"rate": 0.04, **STRESSED}}
    return compute(interest, contract, mortality, statistics, **policy, **grid), compute(
        interest, book, mortality, statistics, **grid
    )


@pytest.mark.parametrize("seed", range(90))
def test_a_book_of_one_row_has_the_moments_and_cash_flows_of_its_policy(seed):
    contract, policy, mortality = random_case(random.Random(seed))
    alone, book = alone_and_in_a_book([AR1, FIXED, CIR][seed % 3], contract, policy, mortality, EXACT)
    tolerance = 1e-5 if contract.get("timing") == "continuous" else 1e-10
    for name in EXACT:
        scale = float(alone.x_variance) + 1e-3 if "variance" in name else contract["amount"]
        np.testing.assert_allclose(book[f"x_{name}"], alone[f"x_{name}"], 0, tolerance * scale, err_msg=name)


@pytest.mark.filterwarnings("ignore:.*above its target")
@pytest.mark.parametrize("seed", [*range(100, 120), 149, 154, 206])
def test_it_has_the_same_tails_within_their_errors_or_their_target(seed):
    names = [name for name in SHARED if name not in EXACT]
    points = {"probability": [0.37, 0.93], "threshold": [41.3]}
    alone, book = alone_and_in_a_book(
        AR1 if seed % 3 else FIXED, *random_case(random.Random(seed)), [*names, "std"], **points
    )
    for name in (f"x_{each}" for each in names):
        target = 0.03 * alone[name] if name == "x_exceedance" else 0.0025 * np.maximum(abs(alone[name]), alone.x_std)
        allowed = np.maximum(alone[f"{name}_error"] + book[f"{name}_error"], target) + 1e-9
        assert (abs(book[name] - alone[name]) <= allowed).all(), name


def test_those_who_all_die_on_a_birthday_are_paid_in_the_year_that_it_begins():
    mortality = FIRST | {"fractional": "constant_force"}
    contract = {"type": "whole_life_insurance", "amount": 100, "timing": "continuous"}
    for cube in alone_and_in_a_book(FIXED, contract, {"age": 66}, mortality, ["cash_flow"]):
        np.testing.assert_allclose(cube.x_cash_flow, [0, 40, 30, 30], atol=1e-9)


def test_guaranteed_continuous_payments_stop_exactly_at_the_end_of_a_term():
    """The events of one date are told apart by their ranks, which moves no time by even a moment."""
    contract = {"type": "life_annuity", "timing": "continuous", "deferral": 1.5, "guaranteed_years": 1}
    alive, v = Life(FIRST, 60, mpmath.mp).survival, lambda t: mpmath.mpf("1.03") ** -t
    expected = alive(1.5) * mpmath.quad(v, [1.5, 2.5]) + 3 * (alive(1) * v(1) + alive(2) * v(2))
    cube = compute(FIXED, contract | {"renewal_expense": 3}, FIRST, ["mean"], age=60, term=[1, 2])
    assert cube.x_mean[0].item() == pytest.approx(float(expected), rel=1e-13)
