"""Cumulants of streams, lumps and switches, against every product of discount factors in 70 digits."""

import mpmath
import numpy as np
import pytest
from reference.catalogue import FACTOR_MODELS, MODELS
from reference.interest import expected_product
from streams import atoms, discount_of, exact_cumulants

from lifecube.models.discount.factors import FinalFlows, Lumps
from lifecube.models.numerics.timeline import Mesh, Timeline

DATES = np.array([0, 0.25, 1, 1.7, 3])
PAYMENTS = np.array([[[1, -2, 0.5, 3, 1]], [[2, 1, 1, -1, 4]]], float)
POSITIONS = np.array([3, 1 - 1e-11, 1, -1, 0.3])
LUMPS = Lumps(np.array([3, 2.2, 1, 0.5, 4.5]), np.array([[[5, -3, 2, 1, -4]], [[1, 1, 0, 2, 2]]], float))
SOME = ["by_year", "ar1", "ar2 complex", "vasicek", "cir"]


@pytest.fixture(autouse=True)
def seventy_digits():
    with mpmath.workdps(70):
        yield


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("streams", [1, 2])
@pytest.mark.parametrize("name", SOME)
def test_signed_payments_with_lumps(name, streams, order):
    found = discount_of(MODELS[name]).accumulated(atoms(DATES), PAYMENTS[:streams], POSITIONS, order, LUMPS)
    product = expected_product(MODELS[name])
    for stream, n in np.ndindex(2, len(POSITIONS)):
        paid = [each for each in zip(DATES, PAYMENTS[stream % streams, 0], strict=True) if each[0] <= POSITIONS[n]]
        expected = exact_cumulants(product, [*paid, (LUMPS.times[n], LUMPS.amounts[stream, 0, n])], order)
        assert found[:, stream, 0, n] == pytest.approx(expected, rel=1e-11, abs=1e-40)


@pytest.mark.parametrize("name", SOME)
def test_a_lump_without_other_payments(name):
    found = discount_of(MODELS[name]).accumulated(atoms([]), np.empty((1, 1, 0)), POSITIONS, 4, LUMPS)
    expected = exact_cumulants(expected_product(MODELS[name]), [(2.2, -3)], 4)
    assert found[:, 0, 0, 1] == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("name", SOME)
def test_payments_that_switch(name):
    switches, positions = np.array([-1, 0.25, 2, 3]), np.array([0, 1, 3.0])
    found = discount_of(MODELS[name]).switched(atoms(DATES), *PAYMENTS, switches, positions, 3)
    product = expected_product(MODELS[name])
    for m, n in np.ndindex(len(switches), len(positions)):
        amounts = np.where(switches[m] >= DATES, *PAYMENTS[:, 0]) * (max(switches[m], positions[n]) >= DATES)
        expected = exact_cumulants(product, zip(DATES, amounts, strict=True), 3)
        assert found[:, 0, m, n] == pytest.approx(expected, rel=1e-11, abs=1e-40)


@pytest.mark.parametrize("name", SOME)
def test_expected_flows_of_two_legs(name):
    chances = np.random.default_rng(1).random((2, 2, 5))
    chances[:, 1, 3:] = np.nan
    final = FinalFlows(np.array([1.5, 3]), np.array([[[0.9, 0.8], [0.7, np.nan]]]), np.array([[[4.0, -2]]]))
    found = discount_of(MODELS[name]).variance_of_flows(atoms(DATES), chances, PAYMENTS, final.times, final)
    product = expected_product(MODELS[name])
    for life, term in ((0, 0), (0, 1), (1, 0)):
        flows = (chances[:, life] * PAYMENTS[:, 0]).sum(axis=0)
        paid = [each for each in zip(DATES, flows, strict=True) if each[0] <= final.times[term]]
        last = final.times[term], final.chances[0, life, term] * final.amounts[0, 0, term]
        assert found[0, life, term] == pytest.approx(exact_cumulants(product, [*paid, last], 2)[1], rel=1e-11)
    assert np.isnan(found[0, 1, 1])


@pytest.mark.parametrize("spec", [*(MODELS[name] for name in SOME), FACTOR_MODELS["cir2"]], ids=[*SOME, "cir2"])
def test_a_flow_with_lumps_is_the_limit_of_frequent_payments(spec):
    """Midpoint sums at three spacings, extrapolated to none."""
    discount, positions = discount_of(spec), np.array([0.75, 1 - 1e-11, 1, 1.5])
    lumps = Lumps(np.array([0.75, 1, 2.5, 1.75]), np.array([[[-3.0, 2, -1, 4]]]))
    timeline = Timeline.mixed(np.array([0, 1.0]), np.array([0, 0.5, 1, 2]), Mesh())
    found = discount.accumulated(
        timeline, np.where(timeline.weights, timeline.weights, 2)[None, None], positions, 3, lumps
    )

    def sampled(count):
        dates = np.sort(np.append((np.arange(1.5 * count) + 0.5) / count, [0, 1]))
        return discount.accumulated(atoms(dates), np.where(dates % 1, 1 / count, 2)[None, None], positions, 3, lumps)

    coarse, middle, fine = map(sampled, (8, 16, 32))
    assert found == pytest.approx((64 * fine - 20 * middle + coarse) / 45, rel=1e-8, abs=0)


def test_simulated_lumps_and_switches_are_within_their_errors():
    spec = FACTOR_MODELS["cir2"]
    exact, simulated = discount_of(spec), discount_of(spec | {"solver": "simulate", "paths": 4096})
    for values in (
        lambda discount: discount.accumulated(atoms(DATES), PAYMENTS, POSITIONS, 2, LUMPS).swapaxes(1, 2),
        lambda discount: discount.switched(atoms(DATES), *PAYMENTS, np.array([0.5, 2]), POSITIONS, 2),
    ):
        found = values(simulated)
        error = found[:, 1:].std(axis=1, ddof=1) / np.sqrt(found.shape[1] - 1)
        assert (np.abs(found[:, 0] - values(exact)[:, 0]) <= 5 * error + 1e-12).all()
