"""A contract needs only its legs."""

from collections import Counter

import mpmath
import pytest
from helpers import assert_agrees, values
from reference import valuing
from reference.catalogue import LAW, MODELS

import lifecube as lc
from lifecube.models.contracts import CONTRACTS
from lifecube.models.contracts.insurances import Insurance
from lifecube.models.contracts.legs import OnDeath, Stream
from lifecube.models.contracts.options import AMOUNT


class MoneyBack(Insurance):
    """Pays `amount` on death, and a fifth of it every five years to a survivor."""

    name = "money_back"
    parameters = (AMOUNT,)

    def benefits(self, options):
        return [OnDeath(options["amount"]), Stream(options["amount"] / 5, frequency=1 / 5, timing="immediate")]


@pytest.fixture(autouse=True)
def known(monkeypatch):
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
