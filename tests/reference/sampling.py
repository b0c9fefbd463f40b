"""Plain simulation of interest, lifetimes and lapses, with none of the library's code.

Interest is drawn every quarter, and discount factors are linear in between. Lives follow the law `MAKEHAM`.
"""

import mpmath
import numpy as np

from reference.interest import GAUSSIAN

MAKEHAM = {"law": "makeham", "A": 0.00022, "B": 2.7e-6, "c": 1.124}
STEP = 0.25
# So many payments a year stand for a continuous flow.
_FLOW = 100


def survival(age, t):
    m = MAKEHAM
    return np.exp(-m["A"] * t - m["B"] * m["c"] ** age * np.expm1(t * np.log(m["c"])) / np.log(m["c"]))


def lifetimes(age, uniforms):
    t = np.linspace(0, 130 - age, 20_000)
    return np.interp(-np.log1p(-uniforms), -np.log(survival(age, t)), t)


class Interest:
    def __init__(self, spec, years):
        self.spec, self.times = spec, np.arange(0, years + STEP / 2, STEP)
        if spec["model"] in GAUSSIAN:
            # An autoregressive force is level through each year.
            knots = self.times[:: 4 if spec["model"].startswith("ar") else 1].tolist()
            mean, covariance = GAUSSIAN[spec["model"]](mpmath.fp, spec)
            matrix = np.array([[covariance(s, t) if s <= t else 0 for s in knots] for t in knots], float)
            spread = np.array([np.interp(self.times, knots, unit) for unit in np.eye(len(knots))]).T
            self._mean, matrix = spread @ [mean(t) for t in knots], spread @ (matrix + np.tril(matrix, -1).T) @ spread.T
            if spec["model"] == "hjm":
                early, t, kappa = np.minimum.outer(self.times, self.times), self.times, spec["kappa"]
                shared = spec["sigma"] / kappa * (early - np.exp(-kappa * t) * np.expm1(kappa * early) / kappa)
                matrix = np.block([[matrix, shared.T], [shared, early]])
            sizes, vectors = np.linalg.eigh(matrix)
            self._root = (vectors * np.sqrt(np.abs(sizes)))[:, sizes > 1e-13 * sizes.max()]

    def draw(self, random, paths):
        """Discount factors as (time, path), and the Brownian motion that drives them where a fund can share it."""
        if self.spec["model"] not in GAUSSIAN:
            return np.exp(-self._square_root_force(random, paths)), None
        noise = self._root @ random.standard_normal((self._root.shape[1], paths))
        noise, motion = np.split(noise, [len(self.times)])
        return np.exp(-self._mean[:, None] - noise), motion if len(motion) else 0

    def _square_root_force(self, random, paths):
        """Each factor takes its exact step towards the average of the next one, and the last towards θ."""
        p = self.spec
        names = [("state_kappa", "state_sigma", "state0"), ("level_kappa", "level_sigma", "level0")]
        factors = [[p[speed], p.get(sigma, 0), np.full(paths, p[start])] for speed, sigma, start in names if start in p]
        factors.append([p["kappa"], p["sigma"], np.full(paths, p["delta0"])])
        total = np.zeros((len(self.times), paths))
        for n in range(1, len(self.times)):
            target = p["theta"]
            for factor in factors:
                kappa, sigma, old = factor
                kept = np.exp(-kappa * STEP)
                factor[2] = old * kept + target * (1 - kept)
                if sigma:
                    scale = sigma**2 * (1 - kept) / (4 * kappa)
                    factor[2] = scale * random.noncentral_chisquare(
                        4 * kappa * target / sigma**2 + 1e-12, old * kept / scale
                    )
                target = (old + factor[2]) / 2
            total[n] = total[n - 1] + STEP * target
        return total


def fund_units(contract, v, motion, random):
    """What takes the place of the discount factors for a unit-linked benefit."""
    count = round(contract["term"] / STEP) + 1
    v, motion = v[:count], motion[:count] if np.ndim(motion) else 0
    t, sigma1, sigma2 = np.arange(len(v))[:, None] * STEP, contract.get("sigma1", 0), contract.get("sigma2", 0)
    own = np.cumsum(random.standard_normal(v.shape) * np.sqrt(STEP) * (t > 0), axis=0)
    fund = np.exp(sigma1 * motion + sigma2 * own - (sigma1**2 + sigma2**2) * t / 2)
    return np.clip(fund, contract.get("guarantee", 0) * v, contract.get("cap", np.inf) * v)


def _at(v, times):
    place = np.clip(times / STEP, 0, len(v) - 1 - 1e-12)
    early = place.astype(int)
    return np.take_along_axis(v, early, 0) * (1 - place + early) + np.take_along_axis(v, early + 1, 0) * (place - early)


def _paid(v, dates, amounts, until):
    """The present value of the payments dated before `until`, as (life, path)."""
    shares = np.maximum(1 - np.abs(dates[:, None] / STEP - np.arange(len(v))), 0) * np.reshape(amounts, (-1, 1))
    running, counts = np.vstack([np.zeros(len(v)), np.cumsum(shares, axis=0)]), np.searchsorted(dates, until)
    if len(until) == 1 and len(dates) > len(v):
        return np.einsum("pt,tp->p", running[counts[0]], v)[None]
    return np.take_along_axis(running @ v, counts, 0)


def present_values(contract, term, v, first, spouse, lapsing, duration=0):
    """The loss as (life, path), for lifetimes from today, and uniform numbers that decide on lapses."""
    kind, get, status = contract["type"], contract.get, contract.get("life_status", "single")
    start, flowing = get("deferral", 0) - duration, get("timing") == "continuous"
    end, frequency, each_year = start + term, _FLOW if flowing else get("frequency", 1), get("premium_frequency", 1)
    lasts = first if status == "single" else (np.maximum if status == "last_survivor" else np.minimum)(first, spouse)
    if kind in ("annuity_certain", "zero_coupon_bond"):
        lasts = np.full(first.shape, np.inf)
    paying = start if "annuity" in kind else end
    lapse = np.full(lasts.shape, np.inf)
    if "lapse" in contract:
        lapse = np.ceil(each_year * np.log1p(-lapsing) / np.log1p(-contract["lapse"])) / each_year
        lapse[(lapse > paying - 1e-9) | (lapse > lasts)] = np.inf
    in_force, total = np.minimum(lasts, lapse - 1e-6), np.zeros(lasts.shape)

    def amount(elapsed):
        return get("amount", 1) * (1 + get("growth", 0)) ** np.floor(elapsed + 1e-9)

    if "annuity" in kind:
        elapsed = np.arange(round(term * frequency)) / frequency
        dates = start + elapsed + {"immediate": 1, "continuous": 0.5}.get(get("timing"), 0) / frequency
        due = start + elapsed > -1e-9
        dates, amounts = dates[due], amount(elapsed[due]) / frequency
        certain = start + get("guaranteed_years", 0) + (1e-6 if get("timing") == "immediate" else -1e-6)
        until = np.where(in_force > start, np.maximum(in_force, certain), -1)
        share, full = (1, 0) if status == "reversionary" else (get("survivor_share", 0), 1)
        total += (full - share) * _paid(v, dates, amounts, until)
        if share:
            widowed = np.where(np.isfinite(lapse), -1, np.maximum(first, spouse) if status == "joint" else spouse)
            total += share * _paid(v, dates, amounts, np.maximum(until, widowed))
    else:
        event = get("pays_on", "survival")
        if "insurance" in kind or kind == "endowment" or event != "survival":
            dead = np.minimum(lasts, end)
            date = dead if flowing else start + np.ceil((dead - start) * frequency) / frequency
            total += ((lasts > start) & (lasts < end) & np.isinf(lapse)) * amount(dead - start) * _at(v, date)
        if "insurance" not in kind and event != "death":
            total += (in_force > end) * get("maturity_amount", get("amount", 1)) * _at(v, np.full((1, v.shape[1]), end))
    if "surrender_value" in contract:
        total += np.isfinite(lapse) * contract["surrender_value"] * _at(v, lapse)
    if "premium" in contract:
        dates = np.arange(round(paying * each_year)) / each_year
        total -= _paid(v, dates, np.full(len(dates), contract["premium"] / each_year), in_force)
    return total + get("initial_expense", 0) * (duration == 0) * v[0]


def sample(policy, v, random, count=1):
    """The total over `count` policies on each path. A policy is a contract with `age`, `term` and the like."""
    duration, shape = policy.get("duration", 0), (count, v.shape[1])
    first, spouse = (
        lifetimes(policy[key] + duration, random.random(shape)) if key in policy else np.zeros(shape)
        for key in ("age", "spouse_age")
    )
    return present_values(policy, policy["term"], v, first, spouse, random.random(shape), duration).sum(axis=0)


def expected_payments(policy, times, step):
    """At the quarters, for a policy on which nothing but the period of that length of each death matters."""
    duration, term, flows = policy.get("duration", 0), policy["term"], 0
    edges = np.append(np.arange(0, policy.get("deferral", 0) + term - duration + step / 2, step), 200)
    middles = (edges[1:] + edges[:-1]) / 2
    chances = {
        key: -np.diff(survival(policy[key] + duration, np.minimum(edges, 140 - policy[key])))
        for key in ("age", "spouse_age")
        if key in policy
    }
    periods = (1 - policy.get("lapse", 0)) ** (
        np.arange(term * policy.get("premium_frequency", 1) + 20) / policy.get("premium_frequency", 1)
    )
    lapses = np.unique(np.append(1 - periods, 1))
    first = np.broadcast_to(middles[:, None], (len(middles), len(times)))
    for spouse, of_spouse in zip(middles, chances.get("spouse_age", [1]), strict=False):
        for uniform, of_lapse in zip((lapses[1:] + lapses[:-1]) / 2, np.diff(lapses), strict=True):
            values = present_values(
                policy, term, np.eye(len(times)), first, spouse + 0 * first, uniform + 0 * first, duration
            )
            flows = flows + of_spouse * of_lapse * chances["age"] @ values
    return flows


def tails(values, probabilities, thresholds):
    """By statistic, the estimates from a sample and their standard errors."""
    x, p, root = np.sort(values), np.array(probabilities), np.sqrt(len(values))
    # From the order statistics three standard errors away, which also serves between atoms.
    ranks = np.ceil(len(x) * p + np.array([[-3], [0], [3]]) * np.sqrt(p * (1 - p)) * root).astype(int) - 1
    low, quantiles, high = x[np.clip(ranks, 0, len(x) - 1)]
    excess = np.maximum(x - quantiles[:, None], 0) / (1 - p[:, None])
    chances = 1 - np.searchsorted(x, thresholds, "right") / len(x)
    return {
        "quantile": (quantiles, np.maximum(high - quantiles, quantiles - low) / 3),
        "cte": (quantiles + excess.mean(axis=1), excess.std(axis=1) / root),
        "exceedance": (chances, np.sqrt(chances * (1 - chances)) / root),
    }
