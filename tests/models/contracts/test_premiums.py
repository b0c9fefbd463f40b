"""Every leg says what kind of payment it is."""

import numpy as np

import lifecube as lc
from lifecube.common.scenarios import with_defaults


def kinds(contract, **keys):
    given = {name: each if isinstance(each, str) else np.array([[each]], float) for name, each in keys.items()}
    options = with_defaults(contract.parameters, given, 1)
    return [[leg.kind for leg in policy.legs] for policy in (contract.outgo(options), contract.premiums(options))]


def test_those_of_an_insurance():
    costs = {"initial_expense": 5, "claim_expense": 1, "initial_commission": 0.5}
    outgo, income = kinds(lc.Endowment(), lapse=0.1, surrender_value=3, surrender_refund=0.5, **costs)
    assert outgo == ["death", "maturity", "surrender", "expense", "expense", "expense"]
    assert income == ["premium", "commission", "surrender"]


def test_a_survivors_expenses_stay_expenses():
    outgo, income = kinds(lc.LifeAnnuity(), survivor_share=0.5, renewal_expense=2)
    assert outgo == ["annuity", "spouse", "expense", "expense"]
    assert income == ["premium"]
