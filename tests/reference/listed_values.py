"""Makes `listed_values.json`: for each of its specs, the statistics from a listing of every outcome.

In `tests/`, `python -m reference.listed_values` checks the stored values, and `--write` replaces them. These policies
are too long for the sums in 70 digits, so the moments of their Gaussian models are summed in NumPy's longest floats.
"""

import json
import sys
from itertools import pairwise
from pathlib import Path

import mpmath
import numpy as np

from reference.interest import GAUSSIAN
from reference.policies import Policy
from reference.sampling import MAKEHAM
from reference.valuing import Life

FILE = Path(__file__).with_name("listed_values.json")
LAST_AGE = 140


def basis(section, age):
    """The section of a spec as the reference's lives take it, for a life that enters at that age."""
    if section.get("table", "").startswith("soa:"):
        from pymort import MortXML

        select, ultimate = (each.Values.vals for each in MortXML.from_id(int(section["table"][4:])).Tables)
        # The CMI's 92 series gives its two select years by attained age.
        return {"table": {"age": [age], "qx": [select[age, 1], select[age + 1, 2], *ultimate.loc[age + 2 :]]}}
    law = section if "law" in section else MAKEHAM
    if section.get("multiplier", 1) == 1 and "fractional" not in section:
        return law
    alive = [Life(law, age, mpmath.mp).survival(year) for year in range(LAST_AGE - age)]
    rates = [min(1, section.get("multiplier", 1) * (1 - end / start)) for start, end in pairwise(alive)]
    return {"table": {"age": [age], "qx": [*rates, 1]}}


def policy_of(spec, priced=False, duration=0):
    grid, contract = spec["grid"], spec["contracts"]["x"]
    first = spec["mortality"] | (spec["pricing"] if priced else {})
    lives = [(basis(first, grid["age"]), grid["age"])]
    if grid.keys() & {"spouse_age", "age_gap"}:
        age = grid.get("spouse_age", grid["age"] + grid.get("age_gap", 0))
        lives.append((basis(spec.get("spouse", first), age), age))
    term = grid.get("term", LAST_AGE - min(age for _, age in lives) - contract.get("deferral", 0))
    return Policy(contract, lives, term, duration)


def moments(interest, losses):
    """From each outcome's chance and its payments by time."""
    times = sorted({time for _, flows in losses for time in flows})
    mean, covariance = GAUSSIAN[interest["model"]](mpmath.fp, interest)
    k = np.array([[covariance(*sorted((float(s), float(t)))) for s in times] for t in times], np.longdouble)
    factors = np.exp(k.diagonal() / 2 - [mean(float(t)) for t in times])
    chances = np.array([float(chance) for chance, _ in losses], np.longdouble)
    x = np.array([[float(flows.get(time, 0)) for time in times] for _, flows in losses]) * factors
    links, expected = np.exp(k), chances @ x
    m1, m2 = expected.sum(), chances @ ((x @ links) * x).sum(axis=1)
    m3 = sum((chances * x[:, n]) @ (((x * row) @ links) * (x * row)).sum(axis=1) for n, row in enumerate(links))
    variance, investment = m2 - m1**2, expected @ np.expm1(k) @ expected
    return {
        "mean": m1,
        "variance": variance,
        "std": variance**0.5,
        "skewness": (m3 - 3 * m1 * variance - m1**3) / variance**1.5,
        "investment_variance": investment,
        "insurance_variance": variance - investment,
    }


def statistics(spec):
    grid, premium = spec["grid"], spec["contracts"]["x"].get("premium", 0)
    net, gross = policy_of(spec).premiums(spec["interest"])
    if premium == "pricing":
        gross = policy_of(spec, priced=True).premiums({"model": "fixed", "rate": spec["pricing"]["rate"]})[1]
    losses = policy_of(spec, duration=grid.get("duration", 0)).losses(gross if isinstance(premium, str) else premium)
    found = moments(spec["interest"], list(losses)) | {"net_premium": net, "gross_premium": gross}
    found["portfolio_std"] = (
        found["investment_variance"] + found["insurance_variance"] / grid.get("portfolio_size", 1)
    ) ** 0.5
    return {name: float(value) for name, value in found.items()}


def largest_gap(stored, found):
    """Relative, and for a mean, which can be 0, beside the standard deviation."""
    floors = {"mean": stored["std"], "investment_variance": 1e-6 * stored["variance"]}
    return max(abs(found[name] - value) / max(abs(value), floors.get(name, 0)) for name, value in stored.items())


if __name__ == "__main__":
    rows = [(spec, stored, statistics(spec)) for spec, stored in json.loads(FILE.read_text("utf-8"))]
    gaps = [largest_gap(stored, found) for _, stored, found in rows]
    print(f"{len(rows)} specs, which differ from the stored values by", ", ".join(f"{gap:.0e}" for gap in gaps))
    if "--write" in sys.argv:
        lines = (json.dumps([spec, {name: found[name] for name in stored}]) for spec, stored, found in rows)
        FILE.write_text("[\n" + ",\n".join(lines) + "\n]\n", "utf-8")
    sys.exit(int(max(gaps) > 1e-10 and "--write" not in sys.argv))
