"""Policies with premiums, expenses, lapses and two lives: every pair of deaths and every lapse, with what it pays."""

import math
from collections import Counter
from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np

from reference.interest import expected_product
from reference.valuing import Life, amount_in, from_raw, maturity_of, raw_moment

NEVER = math.inf
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)


def exact(number):
    return Fraction(number).limit_denominator(100_000)


def in_year(value, time):
    """A number, or numbers by year, in the year that ends at or after a time."""
    values = value["by_year"] if isinstance(value, dict) else [value]
    return values[min(math.ceil(time), len(values)) - 1]


def gauss(edges):
    for a, b in pairwise(map(float, edges)):
        yield from zip((a + (b - a) * (_POINTS + 1) / 2).tolist(), ((b - a) * _WEIGHTS / 2).tolist(), strict=True)


class Policy:
    """`lives` are one or two (mortality, age). Times count from issue, and the valuation is at `duration`."""

    def __init__(self, contract, lives, term, duration=0):
        self.keys, self.get = contract, contract.get
        self.continuous, self.annuity = contract.get("timing") == "continuous", "annuity" in contract["type"]
        self.ctx = mpmath.fp if self.continuous else mpmath.mp
        self.lives = [Life(mortality, age, self.ctx) for mortality, age in lives]
        self.today, self.start = exact(duration), exact(contract.get("deferral", 0))
        self.end, self.frequency = self.start + exact(term), contract.get("frequency", 1)
        self.benefit_dates = [self.start + Fraction(n, self.frequency) for n in range(round(term * self.frequency) + 1)]
        self.instalments = contract.get("premium_frequency", 1)
        self.premium_dates = [Fraction(n, self.instalments) for n in range(math.ceil(self.end * self.instalments))]
        self.premium_term = exact(contract.get("premium_term", self.start if self.annuity else self.end))
        self.guaranteed_until = self.start + exact(contract.get("guaranteed_years", 0))
        marks = {self.today, self.end, self.guaranteed_until, *self.benefit_dates, *self.premium_dates}
        if self.continuous:
            offsets = [self.today % 1, *(-exact(life.age) % 1 for life in self.lives)]
            marks |= {offset + year for offset in offsets for year in range(math.ceil(self.end))}
        self.edges = sorted(mark for mark in marks if self.today <= mark <= self.end)

    def number(self, time):
        return self.ctx.mpf(time.numerator) / time.denominator if isinstance(time, Fraction) else time

    def deaths(self, life, other=NEVER):
        """(time, chance). Where only the dates matter, the middle between two stands for all the times between."""
        alive = [life.survival(self.number(edge)) for edge in self.edges]
        if self.continuous:
            edges = sorted({*self.edges, min(other, self.end)})
            found = [(time, weight * life.density(time)) for time, weight in gauss(edges)]
        else:
            found = [((a + b) / 2, s - t) for (a, b), (s, t) in zip(pairwise(self.edges), pairwise(alive), strict=True)]
        return [(time, chance / alive[0]) for time, chance in [*found, (NEVER, alive[-1])] if chance]

    def lapses(self, failure):
        """(date, chance) for a status that fails then."""
        found, left = [], self.ctx.mpf(1)
        for date in self.premium_dates if "lapse" in self.keys else []:
            if self.today < date < min(failure, self.start if self.annuity else self.end):
                staying = (1 - self.ctx.mpf(in_year(self.keys["lapse"], date))) ** (self.ctx.mpf(1) / self.instalments)
                found.append((date, left * (1 - staying)))
                left *= staying
        return [*found, (NEVER, left)]

    def outcomes(self):
        """(chance, benefits, expenses, premiums of 1 a year, commission on them), each as {time: amount}."""
        status = self.get("life_status", "single")
        for first, chance in self.deaths(self.lives[0]):
            for spouse, other in self.deaths(self.lives[1], first) if self.lives[1:] else [(0, 1)]:
                failure = {"single": first, "last_survivor": max(first, spouse)}.get(status, min(first, spouse))
                share = 1 if status == "reversionary" else self.get("survivor_share", 0)
                survivor = (max(first, spouse) if status == "joint" else spouse) if share else 0
                for lapse, lapsing in self.lapses(failure):
                    parts = [Counter() for _ in range(4)]
                    self.pay_on_premium_dates(failure, survivor, lapse, *parts)
                    if lapse == NEVER and self.annuity:
                        self.pay_annuity(failure, survivor, status != "reversionary", share, parts[0])
                    elif lapse == NEVER:
                        self.pay_insurance(failure, *parts[:2])
                    yield chance * other * lapsing, *parts

    def pay_on_premium_dates(self, failure, survivor, lapse, benefits, expenses, premiums, commission):
        part = self.ctx.mpf(1) / self.instalments
        for date in self.premium_dates:
            if self.today <= date < min(lapse, max(failure, survivor)) and date:
                growth = (1 + self.ctx.mpf(self.get("expense_growth", 0))) ** self.number(date)
                expenses[date] += self.get("renewal_expense", 0) * part * growth
            if self.today <= date < min(lapse, failure, self.premium_term):
                premiums[date] += part
                commission[date] += part * self.get("initial_commission" if date < 1 else "renewal_commission", 0)
        if not self.today:
            expenses[self.today] += self.get("initial_expense", 0)
        if lapse < NEVER:
            benefits[lapse] += in_year(self.get("surrender_value", 0), lapse)
            paid = sum(date < min(lapse, self.premium_term) for date in self.premium_dates)
            premiums[lapse] -= self.get("surrender_refund", 0) * part * paid

    def pay_annuity(self, failure, survivor, own, share, benefits):
        arrears = self.get("timing") == "immediate"
        if self.continuous:
            cuts = {min(max(time, self.today), self.end) for time in (failure, survivor)}
            payments = [
                (time, time, weight) for time, weight in gauss(sorted({*self.edges, *cuts})) if time > self.start
            ]
        else:
            periods = [
                (a, b) for a, b in pairwise(self.benefit_dates) if (b > self.today if arrears else a >= self.today)
            ]
            payments = [(a, b if arrears else a, self.ctx.mpf(1) / self.frequency) for a, b in periods]
        for begun, date, years in payments:
            alive = failure > (self.start if begun < self.guaranteed_until else date)
            factor = own if alive else share * (survivor > date)
            benefits[date] += factor * years * amount_in(self.keys, int(begun - self.start), self.ctx)

    def pay_insurance(self, failure, benefits, expenses):
        if failure == NEVER and self.keys["type"] != "term_insurance":
            date, amount = self.end, maturity_of(self.keys)
        elif self.start < failure < NEVER and self.keys["type"] != "pure_endowment":
            date = failure if self.continuous else min(each for each in self.benefit_dates if each > failure)
            amount = amount_in(self.keys, int(failure - self.start), self.ctx)
        else:
            return
        benefits[date] += amount
        expenses[date] += self.get("claim_expense", 0)

    def losses(self, premium):
        """(chance, {time from today: amount})."""
        for chance, *parts in self.outcomes():
            flows = Counter()
            for part, factor in zip(parts, (1, 1, -premium, premium), strict=True):
                for time, amount in part.items():
                    flows[self.number(time - self.today)] += factor * amount
            yield chance, {time: amount for time, amount in flows.items() if amount}

    def premiums(self, interest):
        """The net and the gross premium of a policy at issue."""
        product, totals = expected_product(interest, self.ctx), [0] * 4
        for chance, *parts in self.outcomes():
            for n, part in enumerate(parts):
                totals[n] += chance * sum(amount * product((self.number(time),)) for time, amount in part.items())
        benefits, expenses, income, commission = totals
        return (benefits / income, (benefits + expenses) / (income - commission)) if income else (math.nan, math.nan)


def value(interest, contract, lives, term, duration=0, order=3, pricing=None):
    """Every statistic. `pricing` has the rate and the lives of that basis."""
    net, gross = Policy(contract, lives, term).premiums(interest)
    premium = contract.get("premium", 0)
    if premium == "pricing":
        gross = Policy(contract, pricing[1], term).premiums({"model": "fixed", "rate": pricing[0]})[1]
    policy = Policy(contract, lives, term, duration)
    product, listed = (
        expected_product(interest, policy.ctx),
        list(policy.losses(gross if isinstance(premium, str) else premium)),
    )
    raw = [sum(chance * raw_moment(product, flows, n) for chance, flows in listed) for n in range(1, order + 1)]
    result, expected, by_year = from_raw(raw), Counter(), Counter()
    for chance, flows in listed:
        for time, amount in flows.items():
            expected[time] += chance * amount
            by_year[math.ceil(time - 1e-12)] += chance * amount
    if not policy.continuous or len(expected) < 200:
        conditional = raw_moment(product, expected, 2)
        result |= {"investment_variance": conditional - raw[0] ** 2, "insurance_variance": raw[1] - conditional}
    result = {name: float(each) for name, each in (result | {"net_premium": net, "gross_premium": gross}).items()}
    return result | {"cash_flow": [float(by_year[year]) for year in range(math.ceil(policy.end - policy.today) + 1)]}
