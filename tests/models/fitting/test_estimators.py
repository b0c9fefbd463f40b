"""Known parameters come back from simulated series, and the standard errors match the scatter of repeated fits."""

import numpy as np
import pytest
from scipy.signal import lfilter

import lifecube as lc

THETA, KAPPA = 0.05, 0.4


def autoregression(rng, phis, shock, shape):
    """Stationary deviations along the last axis."""
    noise = rng.normal(0, shock, (*shape[:-1], shape[-1] + 500))
    return lfilter([1], [1, *np.negative(phis)], noise)[..., 500:]


def vasicek(rng, frequency, years, paths):
    slope = np.exp(-KAPPA / frequency)
    shock = 0.01 * np.sqrt((1 - slope**2) / (2 * KAPPA))
    truth = {"theta": THETA, "kappa": KAPPA, "sigma": 0.01}
    return THETA + autoregression(rng, [slope], shock, (paths, years * frequency)), truth


def ar1(rng, frequency, years, paths):
    """Vasicek's force, seen once a year, is an AR(1)."""
    truth = {"theta": THETA, "sigma": 0.01 / np.sqrt(2 * KAPPA), "phi": np.exp(-KAPPA)}
    return vasicek(rng, frequency, years, paths)[0], truth


def ar2(rng, frequency, years, paths):
    """The force is constant within each year, as in the model."""
    phi1, phi2, shock = 0.9, -0.3, 0.006
    sigma = shock * np.sqrt((1 - phi2) / ((1 + phi2) * ((1 - phi2) ** 2 - phi1**2)))
    yearly = THETA + autoregression(rng, [phi1, phi2], shock, (paths, years))
    return yearly.repeat(frequency, axis=1), {"theta": THETA, "sigma": sigma, "phi1": phi1, "phi2": phi2}


def cir(rng, frequency, years, paths):
    """From the exact law of each step, a scaled non-central χ²."""
    sigma, slope = 0.1, np.exp(-KAPPA / frequency)
    scale = sigma**2 * (1 - slope) / (4 * KAPPA)
    forces = [np.full(paths, THETA)]
    for _ in range(years * frequency - 1):
        forces.append(scale * rng.noncentral_chisquare(4 * KAPPA * THETA / sigma**2, forces[-1] * slope / scale))
    return np.transpose(forces), {"theta": THETA, "kappa": KAPPA, "sigma": sigma}


def fit(forces, model, frequency, **options):
    return lc.fit(np.expm1(forces), model, unit="decimal", frequency=frequency, **options)


@pytest.mark.parametrize("frequency", [1, 4, 12])
@pytest.mark.parametrize("simulate", [ar1, ar2, vasicek, cir])
def test_yearly_parameters_come_back_at_any_sampling(simulate, frequency):
    (forces,), truth = simulate(np.random.default_rng(frequency), frequency, 2000, 1)
    fitted = fit(forces, simulate.__name__, frequency)
    assert fitted.estimates.keys() == truth.keys()
    for name, value in truth.items():
        assert fitted.estimates[name] == pytest.approx(value, abs=4 * fitted.standard_errors[name])
        assert fitted.standard_errors[name] < 0.1 * abs(value)


def test_a_third_order_comes_back():
    phis = [0.5, -0.2, 0.3]
    fitted = fit(THETA + autoregression(np.random.default_rng(3), phis, 0.005, (5000,)), "arp", 1, order=3)
    assert [fitted.estimates[f"phi{lag}"] for lag in (1, 2, 3)] == pytest.approx(phis, abs=4 / np.sqrt(5000))


def errors_over_scatter(simulate, frequency):
    """With 200 fits the scatter is itself uncertain by 5%, so the ratio can be held to 15%."""
    paths, truth = simulate(np.random.default_rng(10), frequency, 200, 200)
    fits = [fit(forces, simulate.__name__, frequency) for forces in paths]
    return [
        np.mean([each.standard_errors[name] for each in fits]) / np.std([each.estimates[name] for each in fits])
        for name in truth
    ]


@pytest.mark.parametrize(("simulate", "frequency"), [(ar1, 1), (ar2, 1), (vasicek, 2), (cir, 2)])
def test_standard_errors_match_the_scatter_of_repeated_fits(simulate, frequency):
    ratios = errors_over_scatter(simulate, frequency)
    assert ratios == pytest.approx([1] * len(ratios), abs=0.15)


def test_overlapping_years_do_not_pass_for_more_evidence():
    # Counting each quarter would halve the errors. Counting each year once overstates them a little.
    assert all(0.85 < ratio < 1.3 for ratio in errors_over_scatter(ar1, 4))
