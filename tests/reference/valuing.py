"""Contracts as lists of outcomes and their payments, and the statistics that follow."""

import math
from collections import Counter
from fractions import Fraction
from itertools import combinations_with_replacement, pairwise

import mpmath
import numpy as np

from reference.interest import expected_product

mpmath.mp.dps = 70
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(7)


class Life:
    """`mortality` is a spec's section: an inline table of qx that ends in 1, or a Makeham law."""

    def __init__(self, mortality, age, ctx):
        self.mortality, self.age, self.ctx = mortality, age, ctx

    def alive_at(self, age):
        m, ctx = self.mortality, self.ctx
        if "law" in m:
            return ctx.exp(-m["A"] * age - m["B"] * ctx.mpf(m["c"]) ** age / ctx.log(m["c"]))
        years = age - m["table"]["age"][0]
        rates = [*m["table"]["qx"], 0]
        whole = min(int(years), len(rates) - 1)
        q, part = ctx.mpf(rates[whole]), years - whole
        within = {
            "udd": lambda: 1 - part * q,
            "constant_force": lambda: (1 - q) ** part,
            "balducci": lambda: (1 - q) / (1 - (1 - part) * q),
        }
        return math.prod(1 - ctx.mpf(rate) for rate in rates[:whole]) * (
            within[m.get("fractional", "udd")]() if part else 1
        )

    def survival(self, t):
        if self.mortality is None:
            return self.ctx.mpf(1)
        return self.alive_at(self.ctx.mpf(self.age) + t) / self.alive_at(self.ctx.mpf(self.age))

    def density(self, t):
        exact = Life(self.mortality, self.age, mpmath.mp)
        return -float(mpmath.diff(exact.survival, mpmath.mpf(t), h=mpmath.mpf("1e-20")))


def amount_in(contract, year, ctx):
    """In a year of cover counted from 0."""
    if "schedule" in contract:
        return ctx.mpf(contract["schedule"][year])
    return contract.get("amount", 1) * (1 + ctx.mpf(contract.get("growth", 0))) ** year + year * ctx.mpf(
        contract.get("increase", 0)
    )


def maturity_of(contract):
    paid = contract["type"] in ("endowment", "pure_endowment", "zero_coupon_bond")
    return contract.get("maturity_amount", contract.get("amount", 1)) if paid else 0


def outcomes(contract, life, term, ctx):
    """(probability, {time: amount}) for death in the deferral, death in each period, and survival."""
    frequency, deferral = contract.get("frequency", 1), Fraction(str(contract.get("deferral", 0)))
    times = [deferral + Fraction(n, frequency) for n in range(round(term * frequency) + 1)]
    times = [ctx.mpf(time.numerator) / time.denominator for time in times]
    amounts = [amount_in(contract, n // frequency, ctx) for n in range(len(times) - 1)]
    arrears = contract.get("timing") == "immediate"

    def payments(died):
        """`died` is the period of death, or the number of periods for a survivor."""
        if "annuity" in contract["type"]:
            count = min(max(died + 1 - arrears, round(contract.get("guaranteed_years", 0) * frequency)), len(amounts))
            return {times[n + arrears]: amounts[n] / frequency for n in range(count)}
        if died == len(amounts):
            return {times[-1]: ctx.mpf(maturity_of(contract))}
        return (
            {times[died + 1]: amounts[died]} if contract["type"] not in ("pure_endowment", "zero_coupon_bond") else {}
        )

    alive = [*map(life.survival, times), 0]
    listed = [(1 - alive[0], {})] + [(alive[n] - alive[n + 1], payments(n)) for n in range(len(times))]
    return [(chance, flows) for chance, flows in listed if chance]


def raw_moment(product, flows, order):
    total = 0
    for times in combinations_with_replacement(sorted(flows), order):
        orderings = math.factorial(order) // math.prod(map(math.factorial, Counter(times).values()))
        total += orderings * math.prod(flows[time] for time in times) * product(times)
    return total


def from_raw(raw, rounding=1e-35):
    """Every statistic that these raw moments give."""
    m = [mpmath.mpf(1), *map(mpmath.mpf, raw)]
    central = [sum(math.comb(n, k) * m[k] * (-m[1]) ** (n - k) for k in range(n + 1)) for n in range(len(m))]
    variance = central[2] if central[2] > rounding * m[2] else 0
    result = {"mean": m[1], "variance": variance, "std": mpmath.sqrt(variance)}
    result |= {f"moment{n}": m[n] for n in range(2, len(m))}
    for n, name, normal in ((3, "skewness", 0), (4, "kurtosis", 3))[: len(raw) - 2]:
        result[name] = central[n] / variance ** (n / 2) - normal if variance else math.nan
    return result


def discrete(interest, mortality, contract, age, term, order=3, ctx=mpmath.mp):
    product, life = expected_product(interest, ctx), Life(mortality, age, ctx)
    listed = outcomes(contract, life, term, ctx)
    result = from_raw([sum(p * raw_moment(product, flows, n) for p, flows in listed) for n in range(1, order + 1)])
    expected = Counter()
    for chance, flows in listed:
        for time, amount in flows.items():
            expected[time] += chance * amount
    conditional = raw_moment(product, expected, 2)
    result["investment_variance"] = conditional - raw_moment(product, expected, 1) ** 2
    result["insurance_variance"] = result["moment2"] - conditional
    years = math.ceil(contract.get("deferral", 0) + (0 if "annuity" in contract["type"] else term))
    if years:
        result["net_premium"] = result["mean"] / sum(life.survival(n) * product((ctx.mpf(n),)) for n in range(years))
    return {name: float(value) for name, value in result.items()}


def quadrature(edges, end):
    """Nodes and weights from the first edge to `end`."""
    for a, b in pairwise([*(edge for edge in edges if edge < end), end]):
        yield from zip((a + (b - a) * (_POINTS + 1) / 2).tolist(), ((b - a) * _WEIGHTS / 2).tolist(), strict=True)


def continuous(interest, mortality, contract, age, term, order=3, pieces=1, product=None):
    """By nested Gauss rules over ordered times, in plain floats."""
    ctx = mpmath.fp
    product, life = product or expected_product(interest, ctx), Life(mortality, age, ctx)
    start, certain = contract.get("deferral", 0), contract.get("guaranteed_years", 0)
    end = start + term
    marks = {offset + n / pieces for offset in (0, start, -age % 1) for n in range(pieces * math.ceil(end + 1))}
    edges = sorted(mark for mark in marks | {start + certain} if mark >= start)
    is_annuity = "annuity" in contract["type"]

    def amount(t):
        return amount_in(contract, int(t - start), ctx)

    densities = {}

    def chance(t):
        if is_annuity:
            return life.survival(start if t < start + certain else t)
        if t not in densities:
            densities[t] = life.density(t)
        return densities[t]

    def ordered(later, left, weigh):
        """The integral over `left` more times, all before the earliest of `later`."""
        if not left:
            return product(later)
        return sum(
            w * weigh(t, later) * ordered((t, *later), left - 1, weigh)
            for t, w in quadrature(edges, later[0] if later else end)
        )

    final = life.survival(end) * maturity_of(contract)
    raw = []
    for n in range(1, order + 1):
        if is_annuity:
            raw.append(math.factorial(n) * ordered((), n, lambda t, later: amount(t) * (1 if later else chance(t))))
        else:
            on_death = sum(w * chance(t) * amount(t) ** n * product((t,) * n) for t, w in quadrature(edges, end))
            raw.append(on_death + final * maturity_of(contract) ** (n - 1) * product((end,) * n))
    result = from_raw(raw, rounding=1e-14)
    conditional = 2 * ordered((), 2, lambda t, _: amount(t) * chance(t))
    if final:
        conditional += 2 * final * ordered((end,), 1, lambda t, _: amount(t) * chance(t)) + final**2 * product(
            (end, end)
        )
    result["investment_variance"] = from_raw([raw[0], conditional], rounding=1e-14)["variance"]
    result["insurance_variance"] = raw[1] - conditional
    return {name: float(value) for name, value in result.items()}
