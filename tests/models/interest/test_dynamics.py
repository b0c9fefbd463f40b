"""Each model's moments against paths simulated from its equation, and against the papers' closed forms."""

import numpy as np
import pytest
import QuantLib as ql
from helpers import compute, values

import lifecube as lc

PATHS, YEARS, STEPS = 40_000, 6, 50
DT = 1 / STEPS


def autoregression(normal, theta, shock, phis, history, burn_in=0):
    past = [np.full(PATHS, value - theta) for value in history]
    for year in range(burn_in + YEARS):
        past = [sum(phi * value for phi, value in zip(phis, past, strict=True)) + shock * normal(), *past[:-1]]
        if year >= burn_in:
            yield theta + past[0]


def diffusion(normal, start, drift, noise, burn_in=0):
    """The integral of the first factor over each year, by Heun's steps for the drift and Euler's for the noise."""
    x = np.array([np.full(PATHS, float(value)) for value in start])
    for year in range(burn_in + YEARS):
        total = 0
        for _ in range(STEPS):
            shock = np.array(noise(np.maximum(x, 0), normal)) * np.sqrt(DT)
            guess = x + np.array(drift(x)) * DT + shock
            moved = x + (np.array(drift(x)) + np.array(drift(guess))) * DT / 2 + shock
            total, x = total + (x[0] + moved[0]) * DT / 2, moved
        if year >= burn_in:
            yield total


def hull_white(normal):
    """The short rate is x + f(0, t) + σ²(1 − exp(−κt))²/2κ², where x reverts to 0."""
    for year, total in enumerate(diffusion(normal, [0], lambda x: [-0.3 * x[0]], lambda x, z: [0.05 * z()])):
        t = year + (np.arange(1000) + 0.5) / 1000
        yield total + 0.04 + np.mean((0.05 / 0.3 * (1 - np.exp(-0.3 * t))) ** 2 / 2)


def two_factors(normal, rho, power):
    def noise(x, z):
        first = z()
        return [0.15 * np.sqrt(x[0]) * first, 0.2 * x[1] ** power * (rho * first + np.sqrt(1 - rho**2) * z())]

    return diffusion(normal, [0.04, 0.09], lambda x: [0.5 * (x[1] - x[0]), 0.6 * (0.06 - x[1])], noise)


def three_factors(normal, level_sigma, level_target, state_target):
    return diffusion(
        normal,
        [0.04, 0.09, 0.05],
        lambda x: [0.5 * (x[1] - x[0]), 0.6 * (level_target(x) - x[1]), 0.7 * (state_target(x) - x[2])],
        lambda x, z: [sigma * np.sqrt(factor) * z() for sigma, factor in zip((0.15, level_sigma, 0.2), x, strict=True)],
    )


CIR = {"theta": 0.06, "kappa": 0.5, "sigma": 0.15, "delta0": 0.04}
LEVEL = CIR | {"level0": 0.09, "level_kappa": 0.6}
STATE = LEVEL | {"state0": 0.05, "state_kappa": 0.7, "state_sigma": 0.2}
SIMULATED = {
    "independent": (lc.Independent(theta=0.05, sigma=0.04), lambda z: autoregression(z, 0.05, 0.04, [0], [0])),
    "ar1": (
        lc.AR1(theta=0.05, sigma=0.05, phi=0.6, delta0=0.1),
        lambda z: autoregression(z, 0.05, 0.04, [0.6], [0.1]),
    ),
    "ar2, stationary": (
        lc.AR2(theta=0.05, shock_sigma=0.03, phi1=0.9, phi2=-0.5),
        lambda z: autoregression(z, 0.05, 0.03, [0.9, -0.5], [0, 0], burn_in=60),
    ),
    "arp": (
        lc.ARp(theta=0.05, shock_sigma=0.03, phi1=0.5, phi2=-0.2, phi3=0.4, delta0=0.1, delta_lag1=0.02, delta_lag2=0),
        lambda z: autoregression(z, 0.05, 0.03, [0.5, -0.2, 0.4], [0.1, 0.02, 0]),
    ),
    "vasicek": (
        lc.Vasicek(theta=0.05, kappa=0.4, sigma=0.04, delta0=0.1),
        lambda z: diffusion(z, [0.1], lambda x: [0.4 * (0.05 - x[0])], lambda x, z: [0.04 * z()]),
    ),
    "car1, stationary": (
        lc.CAR1(theta=0.05, sigma=0.04, phi=np.exp(-1)),
        lambda z: diffusion(z, [0.05], lambda x: [0.05 - x[0]], lambda x, z: [0.04 * np.sqrt(2) * z()], burn_in=5),
    ),
    # y = −y′ − y″/2 + noise. A noise of deviation s in y″ gives y the variance s²/8.
    "car2": (
        lc.CAR2(theta=0.05, sigma=0.04, a1=-1, a2=-0.5),
        lambda z: diffusion(
            z,
            [0.05, 0],
            lambda x: [x[1], -2 * (x[0] - 0.05 + x[1])],
            lambda x, z: [0 * x[0], 0.04 * np.sqrt(8) * z()],
            burn_in=5,
        ),
    ),
    "hjm": (lc.HJM(theta=0.04, sigma=0.05, kappa=0.3), hull_white),
    "cir": (
        lc.CIR(**CIR),
        lambda z: diffusion(z, [0.04], lambda x: [0.5 * (0.06 - x[0])], lambda x, z: [0.15 * np.sqrt(x[0]) * z()]),
    ),
    "cir2": (lc.CIR2(**LEVEL, level_sigma=0.2), lambda z: two_factors(z, 0, 0.5)),
    "cir2, correlated": (lc.CIR2(**LEVEL, level_sigma=0.2, rho=-0.7), lambda z: two_factors(z, -0.7, 0.5)),
    "cir2, Courtadon": (
        lc.CIR2(**LEVEL, level_sigma=0.2, rho=0.8, level="courtadon"),
        lambda z: two_factors(z, 0.8, 1),
    ),
    "cir3": (lc.CIR3(**STATE), lambda z: three_factors(z, 0, lambda x: x[2], lambda x: 0.06)),
    "dynamic_mean, from functions": (
        lc.DynamicMean(
            **STATE,
            level_sigma=0.1,
            level_mean=lambda t, rate, state: state + 2 * rate**2,
            state_mean=lambda t, rate, level, state, theta: theta * level / (level + 0.03),
        ),
        lambda z: three_factors(z, 0.1, lambda x: x[2] + 2 * x[0] ** 2, lambda x: 0.06 * x[1] / (x[1] + 0.03)),
    ),
}


@pytest.mark.parametrize("name", SIMULATED)
def test_simulated_paths_have_the_model_s_moments(name):
    interest, simulate = SIMULATED[name]
    generator = np.random.default_rng(1)
    forces = np.array(list(simulate(lambda: generator.standard_normal(PATHS))))
    paid = np.exp(-forces.cumsum(axis=0)).sum(axis=0)
    found = values(interest, lc.AnnuityCertain(timing="immediate"), term=YEARS)
    gaps = paid - paid.mean()
    scaled = gaps / gaps.std()
    for statistic, sample in (("mean", paid), ("variance", gaps**2), ("skewness", scaled**3 - 3 * scaled)):
        assert found[statistic] == pytest.approx(sample.mean(), abs=4 * sample.std() / np.sqrt(PATHS)), statistic


def force_covariance(interest):
    """Cov(Δ(s), Δ(t)) for years 1 to 12, from the bonds' covariances."""
    cube = compute(interest, lc.ZeroCouponBond(), statistics=["mean", "covariance"], term=range(1, 13))
    return np.log1p(cube.x_covariance.values / np.outer(cube.x_mean, cube.x_mean))


def g(root, x):
    """Bellhouse and Panjer (15), with the factor that its last term lacks in print."""
    return x / 2 * (1 + root) / (1 - root) - root * (1 - root**x) / (1 - root) ** 2


def h(first, second, x):
    """Bellhouse and Panjer (28), which is (16) when the roots are equal."""
    both = first * second
    return both / (1 - both) * ((1 - both**x) / 2 + sum(first**u * (1 - both ** (x - u)) for u in range(1, x)))


@pytest.mark.parametrize("phi", [-0.7, 0.3, 0.9])
@pytest.mark.parametrize("conditional", [True, False])
def test_ar1_covariances_are_the_closed_forms(phi, conditional):
    def half_variance(x, fading=1):
        return g(phi, x) - conditional * fading * h(phi, phi, x)

    expected = [
        [half_variance(s) + half_variance(t) - half_variance(abs(t - s), phi ** (2 * min(s, t))) for t in range(1, 13)]
        for s in range(1, 13)
    ]
    found = force_covariance(lc.AR1(theta=0.05, sigma=0.02, phi=phi, delta0=0.03 if conditional else None))
    assert found == pytest.approx(0.02**2 * np.array(expected), rel=1e-10)


@pytest.mark.parametrize("roots", [(0.8, -0.3), (0.5 + 0.6j, 0.5 - 0.6j)], ids=["real", "complex"])
@pytest.mark.parametrize("conditional", [True, False])
def test_ar2_covariances_are_the_closed_forms(roots, conditional):
    a, b = roots
    share = a * (1 - b**2) / ((a - b) * (1 + a * b))
    # The weights of the scanned (25) do not give the first year the variance of one shock. These, from (7), do.
    shock = (1 - a * b) * (1 - a**2) * (1 - b**2) / (1 + a * b)
    weights = {(i, j): (1 if i == j else -1) * shock * i * j / (1 - i * j) / (a - b) for i in roots for j in roots}

    def half_variance(x, since=0):
        known = sum(weight * (i * j) ** since * h(i, j, x) for (i, j), weight in weights.items()) / (a - b)
        return (share * g(a, x) + (1 - share) * g(b, x) - conditional * known).real

    expected = [
        [half_variance(s) + half_variance(t) - half_variance(abs(t - s), min(s, t)) for t in range(1, 13)]
        for s in range(1, 13)
    ]
    history = {"delta0": 0.03, "delta_lag1": 0.06} if conditional else {}
    found = force_covariance(lc.AR2(theta=0.05, sigma=0.02, phi1=(a + b).real, phi2=-(a * b).real, **history))
    assert found == pytest.approx(0.02**2 * np.array(expected), rel=1e-10)


def test_bond_prices_are_quantlib_s():
    terms, grid = (
        [0.25, 1, 7, 30, 100],
        {"theta": [0.03, 0.08], "kappa": [0.1, 2], "sigma": [0.01, 0.07], "delta0": 0.04},
    )
    cube = compute({"model": ["cir", "vasicek"], **grid}, lc.ZeroCouponBond(), statistics=["mean"], term=terms)
    for row in cube.x_mean.to_dataframe().reset_index().itertuples():
        cir, vasicek = (
            ql.CoxIngersollRoss(0.04, row.theta, row.kappa, row.sigma),
            ql.Vasicek(0.04, row.kappa, row.theta, row.sigma),
        )
        assert row.x_mean == pytest.approx(
            (cir if row.model == "cir" else vasicek).discountBond(0, row.term, 0.04), rel=1e-9
        )
