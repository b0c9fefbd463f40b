"""Every exact model, with every contract type and option, against the slow reference."""

import math
import random

import mpmath
import pytest
from helpers import MOMENTS, assert_agrees, compute, rates, values
from reference import valuing
from reference.catalogue import CIR, CONTINUOUS, DISCRETE, FACTOR_MODELS, LAW, MODELS, TABLE

from lifecube.models.contracts import CONTRACTS


def check(interest, mortality, contract, age, term, order, tolerance=1e-9, shape_tolerance=None, **how):
    kind = CONTRACTS[contract["type"]]
    reference = valuing.continuous if contract.get("timing") == "continuous" else valuing.discrete
    years = term if kind.has_term else max(math.ceil(65 - age), contract.get("guaranteed_years", 0))
    expected = reference(interest, mortality if kind.on_life else None, contract, age, years, order, **how)
    found = values(interest, contract, mortality, list(expected), age=age, term=term)
    assert set(MOMENTS[:order]) <= found.keys()
    assert_agrees(found, expected, tolerance, shape_tolerance)


@pytest.mark.parametrize("model", MODELS)
def test_discrete_payments(model):
    for n, contract in enumerate(DISCRETE):
        whole_life = contract["type"].startswith("whole")
        mortality, age = [(TABLE, 60), (TABLE, 60.25), (LAW, 70.5)][n % (2 if whole_life else 3)]
        check(MODELS[model], mortality, contract, age, 3, order=4)


@pytest.mark.parametrize("model", MODELS)
def test_continuous_payments(model):
    for n, contract in enumerate(CONTINUOUS):
        whole_life = contract["type"].startswith("whole")
        mortality, age = [(TABLE, 62), (TABLE, 62.5), (LAW, 70)][n % (2 if whole_life else 3)]
        check(MODELS[model], mortality, contract | {"timing": "continuous"}, age, 2, 3, 1e-7, 1e-5)


@pytest.mark.parametrize("model", FACTOR_MODELS)
def test_affine_models_of_several_factors(model):
    interest = FACTOR_MODELS[model]
    for contract in (DISCRETE[0], DISCRETE[4], DISCRETE[11]):
        check(interest, TABLE, contract, 60, 3, order=4)
    check(interest, TABLE, {"type": "life_annuity", "timing": "continuous"}, 61, 1, 3, 1e-7, 1e-5)


@pytest.mark.parametrize("seed", range(24))
def test_random_yearly_contracts_under_ar1(seed):
    draw = random.Random(seed)
    theta = [0.0, -0.02, draw.uniform(0, 0.12)][seed % 3]
    interest = {
        "model": "ar1",
        "theta": theta,
        "sigma": [0, 1e-7, draw.uniform(0, 0.02), draw.uniform(0, 0.2)][seed % 4],
        "phi": draw.uniform(-0.95, 0.95),
        "delta0": theta if seed % 2 else draw.uniform(-0.02, 0.1),
    }
    table = rates(55, *(draw.uniform(0, 0.3) ** 2 for _ in range(9)), 1)
    for kind in sorted(CONTRACTS.keys() - {"average_force", "unit_linked", "portfolio"}):
        timing = {"timing": draw.choice(["due", "immediate"])} if "annuity" in kind else {}
        for age, term in ((55, 1), (57, 6), (64, 1), (62, 9)):
            check(interest, table, {"type": kind, "amount": draw.uniform(1, 1e5), **timing}, age, term, order=3)


@pytest.mark.parametrize(
    "changes",
    [
        {"sigma": 0},
        {"sigma": 1e-7},
        {"sigma": 1e-3, "kappa": 1e-9},
        {"kappa": 0},
        {"kappa": 100},
        {"delta0": 0, "sigma": 1e-4},
        {"theta": 0},
        {"sigma": 1.5, "kappa": 0.05},
    ],
    ids=str,
)
def test_cir_at_its_edges(changes):
    for contract in ({"type": "annuity_certain", "timing": "immediate"}, {"type": "zero_coupon_bond"}):
        interest = {"model": "cir", **CIR, **changes}
        if changes.get("sigma") == 0:
            assert values(interest, contract, term=10)["variance"] == 0
            check(interest, None, contract, 0, 10, order=2)
        else:
            check(interest, None, contract, 0, 10, order=4)


@pytest.mark.parametrize("kappa", [1e-12, 1e-5, 30])
def test_vasicek_at_any_speed(kappa):
    check(MODELS["vasicek"] | {"kappa": kappa}, TABLE, {"type": "life_annuity", "frequency": 2}, 60, 3, order=4)


@pytest.mark.parametrize(
    ("model", "timing"),
    [
        ("independent", "due"),
        ("independent", "immediate"),
        ("ar1", "due"),
        ("car2 complex", "immediate"),
        ("cir", "due"),
    ],
)
def test_frequent_payments_are_the_plain_sums(model, timing):
    for contract, term in (
        ({"type": "annuity_certain"}, 1),
        ({"type": "life_annuity", "deferral": 0.7, "growth": 0.1}, 2),
    ):
        contract |= {"timing": timing, "frequency": 26 if term == 1 else 14}
        check(MODELS[model], TABLE, contract, 61, term, order=3)


@pytest.mark.parametrize("model", ["independent", "cir"])
def test_daily_payments_are_the_plain_sums(model):
    check(MODELS[model], LAW, {"type": "endowment", "frequency": 365}, 70.9, 0.2, order=2)
    check(MODELS[model], LAW, {"type": "life_annuity", "frequency": 365}, 70.9, 0.2, order=2)


def test_long_monthly_annuity_under_cir_matches_the_sum_over_all_triples(monkeypatch):
    """Where running sums fail, a long stream's third moment comes from a table. Here a short one is made to."""
    monkeypatch.setattr("lifecube.models.discount.affine.factors.running_pays", lambda *_, **__: False)
    monkeypatch.setattr("lifecube.models.discount.affine.factors.MOST_TRIPLE_NODES", 8)
    for changes in ({}, {"kappa": 3}, {"sigma": 1e-6}):
        check(MODELS["cir"] | changes, LAW, {"type": "life_annuity", "frequency": 12}, 60, 1, order=3)
        check(MODELS["cir"] | changes, None, {"type": "annuity_certain"}, 60, 30, order=3)


@pytest.mark.parametrize("model", ["vasicek", "cir"])
def test_continuous_payments_under_fast_reversion(model):
    interest = MODELS[model] | {"kappa": 8, "sigma": 0.8}
    check(interest, None, {"type": "annuity_certain", "timing": "continuous"}, 0, 1, 3, 1e-7, 1e-5, pieces=4)


@pytest.mark.parametrize("fractional", ["constant_force", "balducci"])
@pytest.mark.parametrize("kind", ["life_annuity", "endowment"])
def test_continuous_payments_where_deaths_are_steep(fractional, kind):
    mortality = rates(60, 0.1, 0.9, 0.2, 1) | {"fractional": fractional}
    check(MODELS["vasicek"], mortality, {"type": kind, "timing": "continuous"}, 60.5, 2, 2, 1e-7, pieces=24)


def test_a_rate_of_one_under_a_constant_force_means_death_at_once():
    mortality = rates(60, 0.5, 1) | {"fractional": "constant_force"}
    found = values(
        {"model": "fixed", "theta": 0.1}, {"type": "whole_life_insurance", "timing": "continuous"}, mortality, age=60
    )
    force = math.log(2)
    assert found["mean"] == pytest.approx(
        force / (force + 0.1) * (1 - math.exp(-0.1) / 2) + math.exp(-0.1) / 2, rel=1e-10
    )


@pytest.mark.parametrize("model", ["ar1", "independent", "cir"])
@pytest.mark.parametrize("contract", [DISCRETE[0], DISCRETE[2]], ids=["bond", "annuity"])
def test_covariance_between_terms(model, contract):
    cube = compute(MODELS[model], contract, statistics=["covariance"], term=[1, 2, 4])
    product, life = valuing.expected_product(MODELS[model]), valuing.Life(None, 0, mpmath.mp)
    flows = {term: valuing.outcomes(contract, life, term, mpmath.mp)[0][1] for term in (1, 2, 4)}
    for n, first in flows.items():
        for m, second in flows.items():
            expected = sum(
                a * b * (product(tuple(sorted((s, t)))) - product((s,)) * product((t,)))
                for s, a in first.items()
                for t, b in second.items()
            )
            assert float(cube.x_covariance.sel(term=n, other_term=m)) == pytest.approx(float(expected), rel=1e-9)
