"""A contract needs only its legs."""

from collections import Counter

import mpmath
import numpy as np
import pandas as pd
import pytest
from helpers import assert_agrees, compute, values
from reference import valuing
from reference.catalogue import LAW, MODELS

import lifecube as lc
from lifecube.models.contracts import CONTRACTS
from lifecube.models.contracts.insurances import Insurance
from lifecube.models.contracts.legs import OnDeath, Stream
from lifecube.models.contracts.options import AMOUNT
from lifecube.models.contracts.premiums import PREMIUM_OPTIONS
from lifecube.models.statistics.declarations import statistics_of


class MoneyBack(Insurance):
    """Pays `amount` on death, and a fifth of it every five years to a survivor."""

    name = "money_back"
    parameters = (AMOUNT,)

    def benefits(self, options):
        return [OnDeath(options["amount"]), Stream(options["amount"] / 5, frequency=1 / 5, timing="immediate")]


class RegularMoneyBack(MoneyBack):
    name = "regular_money_back"
    parameters = (AMOUNT, *PREMIUM_OPTIONS)


@pytest.fixture(autouse=True)
def known(monkeypatch):
    monkeypatch.setitem(CONTRACTS, RegularMoneyBack.name, RegularMoneyBack)
    monkeypatch.setitem(CONTRACTS, MoneyBack.name, MoneyBack)


def listed(interest, age, term):
    product, alive = valuing.expected_product(interest), valuing.Life(LAW, age, mpmath.mp).survival
    outcomes, expected = [], Counter()
    for lived in range(term + 1):
        flows = {mpmath.mpf(year): 200 for year in range(5, lived + 1, 5)}
        death = {mpmath.mpf(lived + 1): 1000} if lived < term else {}
        outcomes.append((alive(lived) - alive(lived + 1) * (lived < term), flows | death))
        expected.update({time: outcomes[-1][0] * amount for time, amount in outcomes[-1][1].items()})
    raw = [sum(chance * valuing.raw_moment(product, flows, n) for chance, flows in outcomes) for n in (1, 2, 3, 4)]
    conditional = valuing.raw_moment(product, expected, 2)
    parts = {"investment_variance": conditional - raw[0] ** 2, "insurance_variance": raw[1] - conditional}
    return {name: float(value) for name, value in (valuing.from_raw(raw) | parts).items()}


@pytest.mark.parametrize("model", ["ar1", "vasicek", "cir"])
@pytest.mark.parametrize("term", [12, 15])
def test_it_has_every_moment_alone_and_in_a_book(model, term, tmp_path):
    expected = listed(MODELS[model], 60, term)
    assert_agrees(values(MODELS[model], MoneyBack(amount=1000), LAW, list(expected), age=60, term=term), expected)
    (tmp_path / "book.csv").write_text(f"type,age,term,amount\nmoney_back,60,{term},1000\n", "utf-8")
    statistics = ["mean", "investment_variance", "insurance_variance"]
    assert_agrees(values(MODELS[model], lc.Portfolio(file=tmp_path / "book.csv"), LAW, statistics), expected)


def at_fixed_interest(premium=0.0, rate=0.04, age=60, term=12):
    """The chances and the losses of its outcomes, and the value of a premium of 1 in each."""
    alive, years = valuing.Life(LAW, age, mpmath.fp).survival, np.arange(term + 1)
    v, chances = (1 + rate) ** -np.arange(term + 2.0), -np.diff([*map(alive, years), 0])
    income = np.cumsum(v[years] * (years < term))
    outgo = np.cumsum(200 * v[years] * (years % 5 == 0) * (years > 0)) + 1000 * v[years + 1] * (years < term)
    return chances, outgo - premium * income, income


@pytest.mark.parametrize("contract", [MoneyBack(amount=1000), RegularMoneyBack(amount=1000, premium="equivalence")])
def test_it_has_every_statistic_of_an_insurance(contract):
    statistics = statistics_of(lc.Endowment())
    cube = compute(MODELS["ar1"], contract, LAW, statistics, age=60, term=12, portfolio_size=[1, 50])
    assert all(np.isfinite(cube[f"x_{name}"]).all() for name in statistics)


@pytest.mark.parametrize("premium", [None, 30.0, "pricing", "equivalence"])
def test_its_premiums_and_its_tails_alone_and_in_a_book(premium):
    chances, outgo, income = at_fixed_interest()
    fair = chances @ outgo / (chances @ income)
    losses = at_fixed_interest(fair if isinstance(premium, str) else premium or 0)[1]
    order = np.argsort(losses)
    quantile = losses[order][np.searchsorted(np.cumsum(chances[order]), 0.93)]
    expected = {
        "mean": chances @ losses,
        "quantile": quantile,
        "cte": quantile + chances @ np.maximum(losses - quantile, 0) / 0.07,
        "exceedance": chances @ (losses > 500),
    }
    keys = {"type": "regular_money_back", "premium": premium} if premium else {"type": "money_back"}
    interest, grid = lc.Fixed(rate=0.04), {"pricing": {"rate": 0.04}, "probability": 0.93, "threshold": 500}
    premiums = {"net_premium": fair, "gross_premium": fair}
    found = values(interest, keys | {"amount": 1000}, LAW, [*expected, *premiums], age=60, term=12, **grid)
    assert {name: found[name] for name in expected | premiums} == pytest.approx(
        expected | premiums, rel=1e-10, abs=1e-10
    )
    if premium != "equivalence":
        book = lc.Portfolio(file=pd.DataFrame([{"age": 60, "term": 12, "amount": 1000}]), defaults=keys)
        found = values(interest, book, LAW, list(expected), **grid)
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-10, abs=1e-10)
