"""Premiums, expenses, lapses, policy values and two lives, against known values and a full listing of outcomes."""

import csv
import json
import random

import numpy as np
import pytest
from helpers import PUBLISHED, REFERENCE, compute, values
from random_policies import AR1, CIR, FIRST, SPOUSE, STRESSED, assert_like_listing, by_reference, random_policy

import lifecube as lc

LISTED = json.loads((REFERENCE / "listed_values.json").read_text("utf-8"))
TABLES = {
    "sult": {"table": "sult"},
    "sult_udd": {"table": "sult", "fractional": "udd"},
    "ilt": {"law": "makeham", "A": 0.0007, "B": 5e-5, "c": 10**0.04},
}
BASES = {"spouse": SPOUSE, "pricing": {"rate": 0.04, **STRESSED}}


@pytest.mark.parametrize(("spec", "expected"), LISTED)
def test_listed_values(spec, expected):
    cube = lc.Grid.from_dict(spec | {"grid": spec["grid"] | {"statistics": list(expected)}}).compute()
    for name, value in expected.items():
        floor = {"mean": expected.get("std", 0), "investment_variance": 1e-6 * expected.get("variance", 0)}.get(name, 0)
        assert cube[f"x_{name}"].values == pytest.approx(np.array(value), rel=1e-9, abs=1e-9 * floor), name


def test_published_figures():
    def keys(text):
        pairs = (each.split("=") for each in text.split())
        return {name: value if value[0].isalpha() else json.loads(value) for name, value in pairs}

    with (PUBLISHED / "policies.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 178
    for row in rows:
        names = ("mean", "variance", "std", "moment2", "net_premium", "gross_premium")
        found = values(
            lc.Fixed(rate=float(row["rate"])),
            keys(row["contract"]),
            TABLES[row["table"]],
            [name for name in names if name in row["quantity"]],
            pricing={"rate": row["pricing_rate"]} if row["pricing_rate"] else None,
            **keys(row["grid"]),
        )
        assert eval(row["quantity"], found) == pytest.approx(float(row["printed"]), abs=float(row["tolerance"])), row


@pytest.mark.filterwarnings("ignore:.*have no value")
@pytest.mark.parametrize("seed", range(36))
def test_random_policies_among_other_ages_and_terms(seed):
    contract, policy = random_policy(random.Random(seed))
    interest, order = CIR if seed % 3 == 0 else AR1, 4 if seed % 4 == 0 and contract.get("frequency", 1) < 3 else 3
    statistics = ["mean", "variance", "skewness", "kurtosis"][:order]
    statistics += ["investment_variance", "insurance_variance", "net_premium", "gross_premium", "cash_flow"]
    grid = policy | {"age": [60, 60.25, 61], "term": [1, 2, 3]}
    cube = compute(interest, contract, FIRST, statistics, **BASES, **grid).sel(age=policy["age"], term=policy["term"])
    assert_like_listing(cube, by_reference(interest, contract, policy, order), 1e-10)


PREMIUMS = {"amount": 100, "premium": "pricing", "premium_frequency": 2, "renewal_expense": 3, "lapse": 0.2}


@pytest.mark.parametrize(
    ("interest", "keys", "duration", "order"),
    [
        (CIR, {"type": "endowment", "surrender_refund": 0.5, "claim_expense": 2, **PREMIUMS}, 0.5, 4),
        (CIR, {"type": "term_insurance", "life_status": "last_survivor", **PREMIUMS}, 0, 3),
        (AR1, {"type": "endowment", "life_status": "joint", "premium": "equivalence"}, 1, 3),
        (AR1, {"type": "life_annuity", "deferral": 1, "guaranteed_years": 0.5, **PREMIUMS}, 0, 2),
        (AR1, {"type": "life_annuity", "survivor_share": 0.6, "life_status": "single"}, 0, 2),
    ],
)
def test_continuous_payments_on_lives_with_different_birthdays(interest, keys, duration, order):
    contract = keys | {"timing": "continuous"}
    policy = {"age": 60.25, "spouse_age": 56.6, "term": 1 + ("annuity" not in keys["type"]), "duration": duration}
    statistics = [*["mean", "variance", "skewness", "kurtosis"][:order], "gross_premium", "cash_flow"]
    cube = compute(interest, contract, FIRST, statistics, **BASES, **policy)
    assert_like_listing(cube, by_reference(interest, contract, policy, order), 1e-7)
