"""The exact law of one discount factor under the CIR model, by inverting a Laplace transform."""

import mpmath


def _transform(spec, term, s):
    """E[exp(−s·Δ)], which is the price of a bond whose force is s·δ."""
    kappa, noise = spec["kappa"], spec["sigma"] ** 2
    root = mpmath.sqrt(kappa**2 + 2 * noise * s)
    kept = mpmath.exp(-root * term)
    divisor = ((root + kappa) + (root - kappa) * kept) / (2 * root)
    level = 2 * kappa * spec["theta"] / noise * ((kappa - root) * term / 2 - mpmath.log(divisor))
    return mpmath.exp(level - spec["delta0"] * s * (1 - kept) / (root * divisor))


def chance_above(spec, term, value):
    """P(v(term) > value)."""
    if value >= 1 or value <= 0:
        return float(value <= 0)
    with mpmath.workdps(40):
        return float(mpmath.invertlaplace(lambda s: _transform(spec, term, s) / s, -mpmath.log(value), method="cohen"))
