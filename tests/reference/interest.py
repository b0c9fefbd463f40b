"""Each model as one function: the expected product of the discount factors at some sorted times."""

from functools import cache

import mpmath


def expected_product(spec, ctx=mpmath.mp):
    """`ctx` is mpmath.mp, or mpmath.fp for plain floats."""
    p = {key: ctx.mpf(value) if isinstance(value, int | float) else value for key, value in spec.items()}
    if p["model"] == "cir":
        return cache(lambda times: cir(ctx, p, times))
    if p["model"] in ("cir2", "cir3", "dynamic_mean"):
        return cache(lambda times: three_factor(ctx, p, times))
    mean, covariance = map(cache, GAUSSIAN[p["model"]](ctx, p))

    def product(times):
        variance = sum(covariance(min(s, t), max(s, t)) for s in times for t in times)
        return ctx.exp(variance / 2 - sum(map(mean, times)))

    return cache(product)


def overlap(t, year):
    """How much of year `year`, counted from 0, lies before t."""
    return min(max(t - year, 0), 1)


def fixed(ctx, p):
    force = p["theta"] if "theta" in p else ctx.log(1 + p["rate"])
    return lambda t: force * t, lambda s, t: 0


def independent(ctx, p):
    def total(value, power, t):
        values = value["by_year"] if isinstance(value, dict) else [value]
        return sum(ctx.mpf(values[min(y, len(values) - 1)]) ** power * overlap(t, y) for y in range(int(t) + 1))

    return lambda t: total(p["theta"], 1, t), lambda s, t: total(p["sigma"], 2, s)


def autoregressive(ctx, p):
    """Each year's force as a constant plus a weighted sum of shocks. The stationary model began long ago."""
    phis = [p["phi"]] if "phi" in p else [p[f"phi{lag}"] for lag in range(1, 9) if f"phi{lag}" in p]
    weights = [ctx.mpf(1)]
    for _ in range(700):
        weights.append(sum(phi * weight for phi, weight in zip(phis, weights[::-1], strict=False)))
    shock = p["shock_sigma"] ** 2 if "shock_sigma" in p else p["sigma"] ** 2 / sum(w * w for w in weights)
    known = p.get("first_year") == "known"
    path = [
        p[name] - p["theta"] if name in p else 0 for name in ["delta0"] + [f"delta_lag{n}" for n in range(1, len(phis))]
    ][::-1]
    for _ in range(160):
        path.append(sum(phi * value for phi, value in zip(phis, path[::-1], strict=False)))
    forces = [p["theta"] + value for value in path[len(phis) - known :]]

    @cache
    def lagged(lag, shocks):
        return shock * sum(weights[n] * weights[n + lag] for n in range(shocks))

    def covariance(s, t):
        return sum(
            overlap(s, i) * overlap(t, j) * lagged(abs(i - j), min(i, j) + 1 - known if "delta0" in p else 500)
            for i in range(int(s) + 1)
            for j in range(int(t) + 1)
        )

    return lambda t: sum(forces[y] * overlap(t, y) for y in range(int(t) + 1)), covariance


def vasicek(ctx, p):
    theta, kappa, sigma, exp = p["theta"], p["kappa"], p["sigma"], ctx.exp
    if kappa == 0:
        return lambda t: p["delta0"] * t, lambda s, t: sigma**2 * (s * s * t / 2 - s**3 / 6)

    def covariance(s, t):
        ends = 2 * exp(-kappa * s) + 2 * exp(-kappa * t) - 2 - exp(-kappa * (t - s)) - exp(-kappa * (t + s))
        start = 0 if "delta0" in p else (1 - exp(-kappa * s)) * (1 - exp(-kappa * t))
        return sigma**2 / kappa**2 * (s + (ends + start) / (2 * kappa))

    return lambda t: theta * t + (p.get("delta0", theta) - theta) * (1 - exp(-kappa * t)) / kappa, covariance


def car1(ctx, p):
    kappa = -ctx.log(p["phi"])
    return vasicek(ctx, p | {"kappa": kappa, "sigma": p["sigma"] * ctx.sqrt(2 * kappa)})


def car2(ctx, p):
    root = ctx.sqrt(ctx.mpc(p["a1"] ** 2 + 4 * p["a2"]))
    r1, r2 = ((-p["a1"] + sign * root) / (2 * p["a2"]) for sign in (1, -1))

    def twice_integrated(x):
        def of_exponential(r):
            return (ctx.exp(r * x) - 1 - r * x) / r**2

        if r1 == r2:  # ρ(x) = (1 − rx)·exp(rx)
            return (3 * of_exponential(r1) - x * (ctx.exp(r1 * x) - 1) / r1).real
        return ((r2 * of_exponential(r1) - r1 * of_exponential(r2)) / (r2 - r1)).real

    def covariance(s, t):
        return p["sigma"] ** 2 * (twice_integrated(s) + twice_integrated(t) - twice_integrated(t - s))

    return lambda t: p["theta"] * t, covariance


def brownian(ctx, p):
    theta, kappa = p["theta"], p["kappa"]

    def faded(rate, t):
        return (1 - ctx.exp(-rate * t)) / rate

    def mean(t):
        if p.get("drift") == "long_run":
            return theta * t
        total = theta * t + (p["delta0"] - theta) * faded(kappa, t)
        if "level0" in p:
            total += (
                (p["level0"] - theta)
                * kappa
                * (faded(p["level_kappa"], t) - faded(kappa, t))
                / (kappa - p["level_kappa"])
            )
        return total

    return mean, lambda s, t: p["sigma"] ** 2 * theta / kappa**2 * s


def hjm(ctx, p):
    covariance = vasicek(ctx, {"kappa": 0, **p, "delta0": 0})[1]
    return lambda t: (p["theta"] + p.get("shift", 0)) * t + covariance(t, t) / 2, covariance


GAUSSIAN = {
    "fixed": fixed,
    "independent": independent,
    "ar1": autoregressive,
    "ar2": autoregressive,
    "arp": autoregressive,
    "vasicek": vasicek,
    "car1": car1,
    "car2": car2,
    "cir_brownian": brownian,
    "cir2_brownian": brownian,
    "hjm": hjm,
}


def stretches(times):
    """From the last time back to 0: each stretch's length, and how many of the times lie at or after its end."""
    edges = [0, *times]
    return [(edges[n] - edges[n - 1], len(times) - n + 1) for n in range(len(times), 0, -1) if edges[n] > edges[n - 1]]


def cir(ctx, p, times):
    """The textbook solution, piece by piece. It needs its 70 digits."""
    kappa, variance = p["kappa"], max(p["sigma"] ** 2, ctx.mpf("1e-40"))
    a = b = 0
    for length, count in stretches(times):
        w = ctx.sqrt(kappa**2 + 2 * count * variance)
        grown = ctx.exp(w * length)
        below = variance * b * (grown - 1) + w - kappa + grown * (w + kappa)
        a -= 2 * kappa * p["theta"] / variance * (ctx.log(2 * w / below) + (w + kappa) * length / 2)
        b = (b * (w + kappa + grown * (w - kappa)) + 2 * count * (grown - 1)) / below
    return ctx.exp(-a - b * p["delta0"])


def three_factor(ctx, p, times):
    """The Riccati equations of the affine cases, by Runge-Kutta steps of three sizes, extrapolated to size 0."""
    get = lambda name: p.get(name, 0)  # noqa: E731
    kappa, level_kappa, state_kappa = p["kappa"], p["level_kappa"], get("state_kappa")
    on_state = p.get("level_on_state", 1) if "state0" in p else 0
    level_rest = 1 - get("level_on_rate") - on_state
    state_rest = 1 - get("state_on_rate") - get("state_on_level") - get("state_on_state")

    def slope(y, count):
        _, rate, level, state = y
        to_level, to_state = level_kappa * level, state_kappa * state
        return [
            p["theta"] * (level_rest * to_level + state_rest * to_state),
            count
            - kappa * rate
            + get("level_on_rate") * to_level
            + get("state_on_rate") * to_state
            - (p["sigma"] * rate) ** 2 / 2,
            kappa * rate - to_level + get("state_on_level") * to_state - (get("level_sigma") * level) ** 2 / 2,
            on_state * to_level + (get("state_on_state") - 1) * to_state - (get("state_sigma") * state) ** 2 / 2,
        ]

    def solve(steps):
        y = [0, 0, 0, 0]
        for length, count in stretches(times):
            h = length / (steps * (int(length) + 1))
            for _ in range(steps * (int(length) + 1)):
                k1 = slope(y, count)
                k2 = slope([a + h / 2 * b for a, b in zip(y, k1, strict=True)], count)
                k3 = slope([a + h / 2 * b for a, b in zip(y, k2, strict=True)], count)
                k4 = slope([a + h * b for a, b in zip(y, k3, strict=True)], count)
                y = [a + h / 6 * (b + 2 * c + 2 * d + e) for a, b, c, d, e in zip(y, k1, k2, k3, k4, strict=True)]
        return y[0] + y[1] * p["delta0"] + y[2] * p["level0"] + y[3] * get("state0")

    coarse, middle, fine = solve(8), solve(16), solve(32)
    return ctx.exp(-(32 * (16 * fine - middle) - (16 * middle - coarse)) / (15 * 31))
