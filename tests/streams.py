"""Discount factors and timelines without a grid, and the cumulants of a few payments in 70 digits."""

import math
from collections import Counter
from itertools import combinations_with_replacement

import mpmath
import numpy as np

from lifecube.common.parameters import ByYear
from lifecube.common.scenarios import CountedValues, with_defaults
from lifecube.models import interest
from lifecube.models.numerics.timeline import Mesh, Timeline


def discount_of(spec):
    """Lists of one length are scenarios."""
    model = interest.MODELS[spec["model"]]
    rows = max((len(value) for value in spec.values() if isinstance(value, list)), default=1)
    params = {}
    for key, value in spec.items():
        if isinstance(value, dict):
            params[key] = ByYear(tuple(value["by_year"]))
        else:
            params[key] = value if isinstance(value, str) else np.zeros((rows, 1)) + np.reshape(value, (-1, 1))
    made = model(**spec)
    return made.discount(CountedValues(with_defaults(made.declared(spec), params, rows), rows))


def atoms(dates):
    return Timeline.mixed(np.asarray(dates, float), np.empty(0), Mesh())


def exact_cumulants(product, payments, order):
    """`payments` are pairs of a time and an amount."""
    payments = sorted((mpmath.mpf(float(time)), mpmath.mpf(float(amount))) for time, amount in payments)
    raw = [mpmath.mpf(0)] * 4
    for size in range(1, order + 1):
        for chosen in combinations_with_replacement(range(len(payments)), size):
            ways = math.factorial(size) // math.prod(map(math.factorial, Counter(chosen).values()))
            raw[size - 1] += (
                ways * math.prod(payments[n][1] for n in chosen) * product(tuple(payments[n][0] for n in chosen))
            )
    m1, m2, m3, m4 = raw
    fourth = m4 - 4 * m3 * m1 - 3 * m2**2 + 12 * m2 * m1**2 - 6 * m1**4
    return [float(each) for each in (m1, m2 - m1**2, m3 - 3 * m2 * m1 + 2 * m1**3, fourth)[:order]]
