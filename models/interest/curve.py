"""A yield curve: today's bond prices at every maturity, from those at some."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import INSTANT, Floats
from lifecube.common.parameters import RATE_UNITS, Parameter, name_or_position

PERIODS = {"annual": 1, "yearly": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
QUOTES = ("spot", "forward", "instantaneous", "discount", "par")
CURVE_PARAMETERS = (
    Parameter("curve", "file with today's yield curve", kind="file"),
    Parameter(
        "compounding", "compounding of the curve's rates", kind="text", choices=("continuous", *PERIODS, "simple")
    ),
    Parameter("quotes", "what the curve's numbers are", kind="text", choices=QUOTES),
    Parameter("column", "column, or dated row, that holds the curve", kind="text", convert=name_or_position),
    Parameter("sheet", "sheet of the workbook", kind="text", convert=name_or_position),
    Parameter("cells", "range to read, with the maturities in its first column", kind="text"),
    Parameter("unit", "unit of the curve's numbers", kind="text", choices=tuple(RATE_UNITS)),
)


@dataclass(frozen=True)
class Curve:
    """The forward force runs straight from starts[i] to ends[i] up to maturities[i], and is level after the last."""

    maturities: tuple[float, ...]
    starts: tuple[float, ...]
    ends: tuple[float, ...]

    @classmethod
    def through_prices(cls, maturities: Floats, log_prices: Floats) -> Curve:
        """A constant forward force between maturities, which is log-linear in the prices."""
        forwards = tuple((-np.diff(log_prices, prepend=0) / np.diff(maturities, prepend=0)).tolist())
        return cls(tuple(maturities.tolist()), forwards, forwards)

    @classmethod
    def through_forwards(cls, maturities: Floats, forces: Floats) -> Curve:
        """Instantaneous forward forces, joined by straight lines and level before the first."""
        later = maturities > 0
        starts = np.append(forces[0], forces[:-1])
        if not later.any():
            return cls.through_forwards(maturities + 1, forces)
        return cls(*(tuple(each[later].tolist()) for each in (maturities, starts, forces)))

    @classmethod
    def through_par_yields(cls, maturities: Floats, yields: Floats, coupons: int) -> Curve:
        """Bonds with `coupons` payments a year that are priced at 1. The yields y are linear between maturities.

        At each coupon date, P(n) = (1 − c·(P(1) + … + P(n − 1))) / (1 + c), with c = y / coupons. A maturity before
        the first coupon has none, so its yield is a zero-coupon rate.
        """
        dates = np.arange(1, np.floor(maturities[-1] * coupons + INSTANT) + 1) / coupons
        prices, annuity = np.empty(len(dates)), 0.0
        for n, coupon in enumerate(np.interp(dates, maturities, yields) / coupons):
            prices[n] = (1 - coupon * annuity) / (1 + coupon)
            annuity += prices[n]
        short = (maturities > 0) & (maturities * coupons < 1 - INSTANT)
        bills = -coupons * maturities[short] * np.log1p(yields[short] / coupons)
        return cls.through_prices(np.append(maturities[short], dates), np.append(bills, np.log(prices)))

    def zero_rates(self, t: Floats) -> Floats:
        """The effective yearly rates from today to these times."""
        return np.expm1(-self.log_price(t) / t)

    @property
    def last_forward(self) -> float:
        return self.ends[-1]

    def log_price(self, t: Floats) -> Floats:
        edges = np.array([0, *self.maturities])
        starts, ends = (np.array([*each, self.last_forward]) for each in (self.starts, self.ends))
        widths = np.append(np.diff(edges), 1)
        totals = np.append(0, np.cumsum(widths * (starts + ends) / 2))
        piece = np.searchsorted(edges, t, side="right") - 1
        into = t - edges[piece]
        average = starts[piece] + into * (ends - starts)[piece] / (2 * widths[piece])
        return np.asarray(-totals[piece] - into * average)
