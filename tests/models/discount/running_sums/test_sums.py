"""Running sums, against 70 digits where few payments are not 0, and else against the sums over all triples."""

import mpmath
import numpy as np
import pytest
from helpers import compute, rates, values
from reference.catalogue import CIR, FACTOR_MODELS, LEVEL, MODELS, STATE
from reference.interest import expected_product
from streams import atoms, discount_of, exact_cumulants

import lifecube as lc
from lifecube.models.discount.affine import factors as affine_discount
from lifecube.models.discount.factors import Discount, FinalFlows, Lumps
from lifecube.models.discount.gaussian import factors as gaussian
from lifecube.models.numerics.timeline import Mesh, Timeline

MONTHS = np.arange(720) / 12
# Signed, but not so that they hedge each other: no method keeps the digits that such payments cancel.
PAID = {0: 1, 1: 2, 2: -0.4, 13: 3, 100: -2, 366: 4, 719: 3}
AR1 = {"model": "ar1", "theta": 0.04, "sigma": 0.03, "phi": 0.9, "delta0": 0.01}
VASICEK = {"model": "vasicek", "theta": 0.04, "sigma": 0.03, "kappa": 0.1, "delta0": 0.01}
EDGES = {
    "ar1, tiny σ": AR1 | {"sigma": 1e-8},
    "ar1, φ near 1": {**AR1, "sigma": None, "shock_sigma": 0.002, "phi": 0.9999},
    "ar1, φ near −1": {**AR1, "sigma": None, "shock_sigma": 0.02, "phi": -0.9999},
    "ar2, tiny σ": MODELS["ar2 complex"] | {"sigma": 1e-8},
    "vasicek, tiny σ": VASICEK | {"sigma": 1e-8},
    "vasicek, κ = 0": VASICEK | {"sigma": 0.01, "kappa": 0},
    "vasicek, κ = 500": VASICEK | {"sigma": 1, "kappa": 500},
    "cir, tiny σ": MODELS["cir"] | {"sigma": 1e-8},
    "cir, κ = 0": MODELS["cir"] | {"sigma": 0.1, "kappa": 0},
    "cir, tiny σ and κ = 0": MODELS["cir"] | {"sigma": 1e-8, "kappa": 0},
    "cir, σ = 2": MODELS["cir"] | {"sigma": 2, "kappa": 1},
    "cir, σ = 2 and κ = 0": MODELS["cir"] | {"sigma": 2, "kappa": 0},
    "cir, κ = 30": MODELS["cir"] | {"kappa": 30},
}
# Over sixty years these have variances of e²⁰ and more.
EXTREME = {name: MODELS[name] for name in ("ar1 unit root", "vasicek, no reversion")}
EXTREME["vasicek, no reversion"] = VASICEK | {"kappa": 0}
MARKOV = {
    name: {key: value for key, value in spec.items() if value is not None}
    for name, spec in (MODELS | EDGES).items()
    if name not in EXTREME
}
FACTORS = {
    "cir2": FACTOR_MODELS["cir2"] | {"level_sigma": 0.1},
    "cir3": {"model": "cir3", **CIR, **LEVEL, **STATE, "sigma": 0.1, "state_sigma": 0.1},
    "dynamic_mean": FACTOR_MODELS["dynamic_mean"] | {"sigma": 0.1, "level_sigma": 0.05, "state_sigma": 0.05},
}


@pytest.fixture
def sums(monkeypatch):
    """`sums("running")` makes direct sums an error, and `sums("direct")` turns running ones off."""

    def refuse(*_):
        raise AssertionError("fell back to direct sums")

    def choose(kind):
        monkeypatch.undo()
        for module, discount in ((gaussian, "GaussianDiscount"), (affine_discount, "AffineDiscount")):
            monkeypatch.setattr(module, "running_pays", lambda *_, **__: kind == "running")
            if kind == "running":
                monkeypatch.setattr(getattr(module, discount), "increments", refuse)

    return choose


def check_sparse_stream(spec, with_lumps):
    payments = np.zeros((1, 1, len(MONTHS)))
    payments[0, 0, list(PAID)] = list(PAID.values())
    positions = MONTHS[[1, 12, 101, 500, 719]]
    lumps = Lumps(positions + np.array([0, 0.3, 7, 0, 1]), np.array([[[2.0, -1, 3, -0.5, 1]]]))
    found = discount_of(spec).accumulated(atoms(MONTHS), payments, positions, 3, lumps if with_lumps else None)
    with mpmath.workdps(70):
        product = expected_product(spec)
        for n, position in enumerate(positions):
            paid = [(MONTHS[month], amount) for month, amount in PAID.items() if MONTHS[month] <= position]
            paid += [(lumps.times[n], lumps.amounts[0, 0, n])] * with_lumps
            assert found[:, 0, 0, n] == pytest.approx(exact_cumulants(product, paid, 3), rel=1e-11, abs=1e-60)


@pytest.mark.parametrize(
    "name", [name for name, spec in MARKOV.items() if "delta0" in spec or "ar" not in spec["model"][:2]]
)
def test_sixty_years_of_months_meet_the_reference(name, sums):
    sums("running")
    check_sparse_stream(MARKOV[name], with_lumps=True)
    if name in EDGES:
        check_sparse_stream(MARKOV[name], with_lumps=False)


@pytest.mark.parametrize("name", EXTREME)
def test_links_too_steep_for_any_grid_fall_back_and_keep_their_digits(name, sums):
    check_sparse_stream(EXTREME[name], with_lumps=False)
    sums("running")
    with pytest.raises(AssertionError, match="fell back"):
        check_sparse_stream(EXTREME[name], with_lumps=False)


def test_a_grid_that_is_too_coarse_is_found_out(monkeypatch):
    monkeypatch.setattr("lifecube.models.discount.running_sums.grids._TOLERANCE", 1e-5)
    for spec in (VASICEK, MODELS["ar2 repeated, known"]):
        check_sparse_stream(spec, with_lumps=False)


TIMELINES = {
    "uneven dates": lambda: atoms(np.sort(np.random.default_rng(0).uniform(0, 40, 30))),
    "a flow among dates": lambda: Timeline.mixed(np.array([0, 1, 2.5]), np.array([0, 1, 2, 2.5, 3, 4]), Mesh()),
    "weeks": lambda: Timeline.payments(np.arange(156) / 52 + 0.01, 1 / 52, np.arange(5.0), np.arange(156) // 52),
}


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("timeline", TIMELINES)
@pytest.mark.parametrize(
    "name", ["by_year", "ar1 stationary", "ar4 stationary", "car2 complex", "hjm", "cir", *FACTORS]
)
def test_any_timeline_gives_the_direct_sums(name, timeline, order, sums):
    spec, nodes = (MARKOV | FACTORS)[name], TIMELINES[timeline]()
    payments = (np.where(nodes.weights, nodes.weights, -0.3) * 1.03**nodes.times)[None, None]
    positions, found = nodes.ends[[1, -2, -1]], {}
    for kind in ("running", "direct"):
        sums(kind)
        found[kind] = discount_of(spec).accumulated(
            nodes, payments, positions, order, Lumps(positions + 0.5, np.ones((1, 1, 3)))
        )
    # Within a cell, direct sums fit a surface or a table.
    assert found["running"] == pytest.approx(found["direct"], rel=1e-11 if nodes.plain else 1e-8, abs=0)


@pytest.mark.parametrize("name", ["ar1", "cir"])
def test_a_scenario_does_not_depend_on_its_neighbours(name):
    thetas, payments = [0.01, 0.9, *np.linspace(0.02, 0.08, 70).tolist()], np.ones((1, 1, len(MONTHS)))
    together = discount_of(MODELS[name] | {"theta": thetas}).accumulated(atoms(MONTHS), payments, MONTHS[::50], 3)
    for row in (0, 1, 71):
        alone = discount_of(MODELS[name] | {"theta": thetas[row]}).accumulated(atoms(MONTHS), payments, MONTHS[::50], 3)
        np.testing.assert_array_equal(together[:, :, row], alone[:, :, 0])


@pytest.mark.parametrize("name", ["ar1", "car2 real", "cir"])
def test_expected_flows_give_the_direct_sums(name, sums):
    draw, found = np.random.default_rng(2), {}
    chances, amounts = draw.random((2, 3, len(MONTHS))), draw.normal(1, 1, (2, 2, len(MONTHS)))
    chances[:, 2, 400:] = np.nan
    final = FinalFlows(np.array([10, 60.0]), draw.random((1, 3, 2)), np.array([[[4.0, -2]]]))
    for kind in ("running", "direct"):
        sums(kind)
        discount = discount_of(MODELS[name] | {"theta": [0.02, 0.05]})
        found[kind] = discount.variance_of_flows(atoms(MONTHS), chances, amounts, final.times, final)
    assert np.isnan(found["running"]).sum() == 2
    assert found["running"] == pytest.approx(found["direct"], rel=1e-12, nan_ok=True)


@pytest.mark.parametrize("name", ["ar2 complex", "vasicek", "cir"])
def test_more_dates_than_direct_sums_allow(name):
    dates = np.sort(np.random.default_rng(3).uniform(0, 50, 7000))
    chances = np.zeros((1, 1, len(dates)))
    paid = chances[0, 0, ::700] = np.linspace(-1, 2, 10)
    found = discount_of(MODELS[name]).variance_of_flows(atoms(dates), chances, np.ones_like(chances), dates[-1:])
    with mpmath.workdps(70):
        expected = exact_cumulants(expected_product(MODELS[name]), zip(dates[::700], paid, strict=True), 2)[1]
    assert found.item() == pytest.approx(expected, rel=1e-11)


def test_a_continuous_annuity_under_very_fast_reversion():
    """Δ is then Brownian, with the variance (σ/κ)² a year, but for terms of relative size 1/κ."""
    fast = {"model": "vasicek", "theta": 0.04, "kappa": 200, "sigma": 1, "delta0": 0.04}
    annuity, statistics = lc.AnnuityCertain(timing="continuous"), ["variance", "skewness"]
    limit = values({"model": "independent", "theta": 0.04, "sigma": 1 / 200}, annuity, None, statistics, term=40)
    assert values(fast, annuity, None, statistics, term=40) == pytest.approx(limit, rel=1e-3)
    own = lc.Gaussian(mean=lambda t: 0.04 * t + 0.01 * np.exp(-200 * t), covariance=lambda s, t: 1e-4 * s)
    with pytest.raises(lc.LifecubeError, match="the limit is 6,000"):
        compute(own, annuity, None, ["variance"], term=120)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("years", [4, 42])
@pytest.mark.parametrize("name", ["ar1", "cir"])
def test_each_switch_is_a_stream_of_its_own(name, years, order):
    nodes = Timeline.mixed(np.arange(years + 0.0), np.arange(years + 1.0), Mesh())
    discount = discount_of(MODELS[name] | {"theta": [0.02, 0.05]})
    before, after = np.where(nodes.weights, nodes.weights, -0.2)[None], nodes.weights * np.array([[0.5], [2]])
    switches, positions = np.append(-1, nodes.ends[:: 1 + years // 20]), np.array([-1, 0.3, 2, 2.7, years])
    found = discount.switched(nodes, before, after, switches, positions, order)
    expected = Discount.switched(discount, nodes, before, after, switches, positions, order)
    assert found == pytest.approx(expected, rel=1e-12, abs=1e-30)


def test_the_table_that_square_root_models_fall_back_on_keeps_the_first_months_exact(sums):
    found, positions = {}, MONTHS[[1, 3, 12, 30, 199]]
    for kind in ("running", "direct"):
        sums(kind)
        found[kind] = discount_of(MODELS["cir"]).accumulated(atoms(MONTHS[:200]), np.ones((1, 1, 200)), positions, 3)
    assert found["direct"] == pytest.approx(found["running"], rel=1e-11, abs=0)


def test_the_variance_parts_of_continuous_benefits_past_the_limit_of_direct_sums():
    """Birthdays cut the cells of 6,048 points. Reverting so fast, Δ is nearly Brownian."""
    fast = {"model": "vasicek", "theta": 0.04, "kappa": 40, "sigma": 0.4, "delta0": 0.04}
    rest = (
        {"type": "endowment", "timing": "continuous"},
        rates(40, *np.linspace(0.01, 0.3, 40), 1),
        ["investment_variance"],
    )
    limit = values({"model": "independent", "theta": 0.04, "sigma": 0.01}, *rest, age=40.3, term=36)
    assert values(fast, *rest, age=40.3, term=36) == pytest.approx(limit, rel=1e-2)
