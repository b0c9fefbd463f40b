"""Tail statistics against closed forms, full listings and careful simulations."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, compute, rates
from reference.sampling import MAKEHAM, survival
from reference.simulated import CASES, case_spec
from scipy import stats

TAILS = ["quantile", "cte", "exceedance"]
LEVELS = np.array([0.005, 0.3, 0.9, 0.995])
SIMULATED = pd.read_csv(REFERENCE / "simulated.csv")


@pytest.mark.parametrize(("case", "solved"), [(case, False) for case in CASES] + [("loss", True), ("loss-limit", True)])
def test_simulated_cases(case, solved):
    """The premiums of the losses are their net premiums, so solving for them must give the same."""
    (interest, contract, grid), rows = case_spec(case), SIMULATED[SIMULATED.case == case]
    contract |= {"premium": "equivalence"} if solved else {}
    for statistic, own in rows.groupby("statistic"):
        chance, mortality = statistic == "exceedance", {"table": "sult"} if "age" in grid else None
        points = {"threshold" if chance else "probability": list(own.point)}
        cube = compute(interest, contract, mortality, [statistic], **grid, **points)
        found, stated = (cube[f"x_{statistic}{end}"].values for end in ("", "_error"))
        scale = np.maximum(own.value.abs(), own["std"])
        allowed = 0.03 * own.value if chance else np.where(own.point >= 0.9, 0.0025, 0.01) * scale
        assert (np.abs(found - own.value) <= allowed + 5 * own.stderr).all()
        assert (stated <= allowed * 1.01).all()
        assert (found == own.value)[own.stderr == 0].all()


@pytest.mark.parametrize("amount", [100, -100])
def test_one_lognormal_payment(amount):
    interest, bond = (
        {"model": "independent", "theta": 0.05, "sigma": 0.1},
        {"type": "zero_coupon_bond", "amount": amount},
    )
    z, b = stats.norm.ppf(LEVELS), np.sign(amount) * 0.1 * np.sqrt(12.5)
    quantiles = amount * np.exp(-0.05 * 12.5 + b * z)
    cube = compute(interest, bond, None, TAILS, term=12.5, probability=list(LEVELS), threshold=list(quantiles))
    assert cube.x_quantile.values == pytest.approx(quantiles, rel=1e-11)
    tails = amount * np.exp(-0.05 * 12.5 + b * b / 2) * stats.norm.cdf(b - z) / (1 - LEVELS)
    assert cube.x_cte.values == pytest.approx(tails, rel=1e-11)
    assert cube.x_exceedance.values == pytest.approx(1 - LEVELS, rel=1e-3)


def test_dufresnes_perpetuity():
    """It is inverse gamma, and at this rate nothing is left of it after 150 years."""
    theta, sigma = 0.1, 0.1
    law = stats.invgamma(2 * theta / sigma**2, scale=2 / sigma**2)
    interest, flow = (
        {"model": "independent", "theta": theta, "sigma": sigma},
        {"type": "annuity_certain", "timing": "continuous"},
    )
    cube = compute(interest, flow, None, TAILS, term=150, probability=list(LEVELS), threshold=law.ppf(0.99))
    assert (np.abs(cube.x_quantile - law.ppf(LEVELS)) < cube.x_quantile_error).all()
    assert cube.x_quantile.values == pytest.approx(law.ppf(LEVELS), rel=1e-3)
    assert cube.x_cte.values == pytest.approx([law.expect(lb=x, conditional=True) for x in law.ppf(LEVELS)], rel=1e-3)
    assert float(cube.x_exceedance) == pytest.approx(0.01, rel=0.01)


def assert_listed(cube, outcomes, prefix="x_", tolerance=1e-12):
    """Against (value, chance) for every outcome."""
    values, chances = np.array(sorted(outcomes)).T
    p = cube.probability.values
    quantiles = values[np.searchsorted(np.cumsum(chances), p - 1e-13)]
    assert cube[prefix + "quantile"].values == pytest.approx(quantiles, rel=tolerance, abs=1e-15)
    tails = quantiles + np.maximum(values - quantiles[:, None], 0) @ chances / (1 - p)
    assert cube[prefix + "cte"].values == pytest.approx(tails, rel=tolerance)
    if "threshold" in cube.coords:
        assert float(cube.x_exceedance) == pytest.approx(chances[values > float(cube.threshold)].sum(), rel=tolerance)


FIXED, V, TABLE = {"model": "fixed", "rate": 0.04}, 1 / 1.04, rates(60, 0.02, 0.11, 0.3, 0.55, 1)
DEATHS = -np.diff(np.cumprod([1, 0.98, 0.89, 0.7, 0.45, 0]))


def test_a_small_book_by_a_full_listing(tmp_path):
    book = pd.DataFrame(
        {
            "type": ["term_insurance", "life_annuity", "endowment"],
            "age": 60,
            "term": [3, 4, 2],
            "amount": [50, 7, 20],
            "count": [2, 1, 1],
        }
    )
    term = [50 * V ** (k + 1) * (k < 3) for k in range(5)]
    annuity = [7 * sum(V**t for t in range(min(k + 1, 4))) for k in range(5)]
    endowment = [20 * V ** min(k + 1, 2) for k in range(5)]
    outcomes = [
        (term[a] + term[b] + annuity[c] + endowment[d], DEATHS[[a, b, c, d]].prod())
        for a, b, c, d in product(range(5), repeat=4)
    ]
    book.to_csv(file := tmp_path / "book.csv", index=False)
    cube = compute(FIXED, {"type": "portfolio", "file": file}, TABLE, TAILS, probability=list(LEVELS), threshold=90)
    assert_listed(cube, outcomes)
    assert not cube.x_quantile_error.any()


@pytest.mark.parametrize("size", [3, 500, 100_000])
def test_pure_endowments_at_fixed_interest_are_binomial(size):
    statistics, counts = ["portfolio_quantile", "portfolio_cte"], np.arange(size + 1)
    cube = compute(
        FIXED,
        {"type": "pure_endowment"},
        TABLE,
        statistics,
        age=60,
        term=2,
        portfolio_size=size,
        probability=list(LEVELS),
    )
    outcomes = zip(V**2 * counts / size, stats.binom.pmf(counts, size, 0.98 * 0.89), strict=True)
    assert_listed(cube, outcomes, "x_portfolio_", 1e-12 if size == 3 else 1e-4)


def test_a_loss_with_lapses_at_fixed_interest_is_exact():
    contract = {"type": "endowment", "premium": "equivalence", "lapse": 0.1, "surrender_value": 0.3}
    cube = compute(FIXED, contract, TABLE, [*TAILS, "gross_premium"], age=60, term=3, probability=list(LEVELS))
    paid, alive = float(cube.x_gross_premium) * np.cumsum(V ** np.arange(3)), 1 - np.cumsum(DEATHS)
    outcomes = [(V ** (k + 1) - paid[k], DEATHS[k] * 0.9**k) for k in range(3)] + [(V**3 - paid[2], alive[2] * 0.81)]
    outcomes += [(0.3 * V ** (k + 1) - paid[k], alive[k] * 0.9**k * 0.1) for k in range(2)]
    assert_listed(cube, outcomes)


@pytest.mark.parametrize(
    ("options", "shares"),
    [
        ({"survivor_share": 0.6}, (1, 1, 0.6)),
        ({"survivor_share": 0.6, "life_status": "joint"}, (1, 0.6, 0.6)),
        ({"life_status": "reversionary"}, (0, 0, 1)),
    ],
)
def test_monthly_annuities_on_two_lives_at_fixed_interest_are_exact(options, shares):
    """`shares` are paid while both live, the first life alone, and the spouse alone."""
    contract, months = {"type": "life_annuity", "frequency": 12, **options}, np.arange(36)
    cube = compute(
        FIXED, contract, MAKEHAM, TAILS, age=95, spouse_age=92, term=3, probability=list(LEVELS), threshold=1
    )
    first, spouse = (-np.diff(np.append(survival(age, months / 12), 0)) for age in (95, 92))
    outcomes = []
    for i, j in product(months, months):
        paid = np.select([months <= min(i, j), months <= i, months <= j], shares)
        outcomes.append((paid @ V ** (months / 12) / 12, first[i] * spouse[j]))
    assert_listed(cube, outcomes, tolerance=1e-11)


def test_continuous_payments_at_fixed_interest_follow_the_lifetime():
    t = np.array([0.3, 7.77, 21.4, 33.1])
    interest, grid = {"model": "fixed", "theta": 0.05}, {"age": 65, "probability": list(1 - survival(65, t))}
    cube = compute(interest, {"type": "whole_life_annuity", "timing": "continuous"}, MAKEHAM, ["quantile"], **grid)
    assert cube.x_quantile.values == pytest.approx(-np.expm1(-0.05 * t) / 0.05, rel=2e-5)
    grid["probability"] = list(survival(65, t))
    cube = compute(interest, {"type": "whole_life_insurance", "timing": "continuous"}, MAKEHAM, ["quantile"], **grid)
    assert cube.x_quantile.values == pytest.approx(np.exp(-0.05 * t[::-1]), rel=2e-5)


def test_a_unit_linked_benefit_has_atoms_at_its_guarantee_and_cap():
    contract, alive = {"type": "unit_linked", "guarantee": 1.1, "cap": 2.5, "sigma2": 0.2}, survival(50, 10)
    cube = compute(FIXED, contract, MAKEHAM, ["quantile"], age=50, term=10, probability=[0.01, 0.2, 0.7, 0.99])
    fund = stats.lognorm(0.2 * np.sqrt(10), scale=np.exp(-0.2)).isf(0.3 / alive)
    assert cube.x_quantile.values[[0, 1, 3]] == pytest.approx([0, 1.1 * V**10, 2.5 * V**10], rel=1e-13)
    assert cube.x_quantile.values[2] == pytest.approx(fund, rel=1e-5)
