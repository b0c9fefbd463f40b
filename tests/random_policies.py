"""Short policies with random keys, on steep tables, so that every way of ending has weight."""

import numpy as np
from helpers import rates
from reference.policies import value as listed_value

FIRST = rates(60, 0.05, 0.11, 0.16, 0.2, 0.27, 0.33, 0.4, 0.5, 1)
SPOUSE = rates(55, 0.09, 0.07, 0.13, 0.22, 0.18, 0.3, 0.35, 0.45, 1) | {"fractional": "constant_force"}
STRESSED = rates(60, 0.06, 0.12, 0.2, 0.25, 0.3, 0.35, 0.45, 0.6, 1)
AR1 = {"model": "ar1", "theta": 0.05, "sigma": 0.04, "phi": 0.7, "delta0": 0.03}
CIR = {"model": "cir", "theta": 0.06, "kappa": 0.3, "sigma": 0.15, "delta0": 0.04}


def random_policy(random, continuous=False, two_lives=None):
    """The contract's keys, and the policy's ages, term and duration."""

    def perhaps(chance=0.5, **keys):
        contract.update(keys if random.random() < chance else {})

    kind = random.choice(["life_annuity"] * 3 + ["endowment", "term_insurance"] + ["pure_endowment"] * (not continuous))
    contract, term = {"type": kind, "amount": 100.0}, random.choice([1, 2] if continuous else [1, 2, 3])
    perhaps(0.8 if kind == "life_annuity" else 0.3, deferral=random.choice([1, 1.5] if continuous else [0.5, 1, 2]))
    if continuous:
        contract["timing"] = "continuous"
    elif kind != "pure_endowment":
        perhaps(frequency=random.choice([2, 3]))
        perhaps(0.5 * (kind == "life_annuity"), timing="immediate")
    perhaps(0.4 * (kind != "pure_endowment"), **random.choice([{"growth": 0.1}, {"increase": 15.0}]))
    if random.random() < 0.5 if two_lives is None else two_lives:
        statuses = ["joint", "last_survivor"] + ["single", "single", "joint", "reversionary"] * (kind == "life_annuity")
        contract["life_status"] = status = random.choice(statuses)
        perhaps((status == "single") + 0.7 * (status == "joint" and kind == "life_annuity"), survivor_share=0.6)
    if kind == "life_annuity" and contract.get("life_status") != "reversionary":
        perhaps(guaranteed_years=random.choice([1, 2]))
    perhaps(0.7, premium=random.choice([20.0, "pricing", "equivalence"]))
    perhaps(1 if kind == "life_annuity" and "deferral" not in contract else 0.3, premium_term=random.choice([1, 2]))
    perhaps(premium_frequency=2)
    perhaps(initial_expense=4.0, initial_commission=0.3, renewal_commission=0.05)
    perhaps(renewal_expense=3.0, expense_growth=0.05)
    perhaps(0.5 * (kind != "life_annuity"), claim_expense=2.0)
    perhaps(0.6, lapse=random.choice([0.15, {"by_year": [0.3, 0.1]}]))
    if "lapse" in contract:
        perhaps(surrender_value=random.choice([7.0, {"by_year": [2.0, 9.0]}]))
        perhaps(surrender_refund=0.5)
    start, each = contract.get("deferral", 0), contract.get("premium_frequency", 1)
    boundaries = [n / each for n in range(int((start + term) * each) + 1)]
    durations = [
        t for t in boundaries if continuous or t <= start or (t - start) * contract.get("frequency", 1) % 1 == 0
    ]
    ages = {"age": random.choice([60, 61, 60.25]), "spouse_age": random.choice([55, 56.6])}
    return contract, ages | {"term": term, "duration": random.choice([0, random.choice(durations)])}


def by_reference(interest, contract, policy, order=3):
    spouse = [(SPOUSE, policy["spouse_age"])] * ("life_status" in contract)
    lives, priced = ([(table, policy["age"]), *spouse] for table in (FIRST, STRESSED))
    return listed_value(interest, contract, lives, policy["term"], policy["duration"], order, (0.04, priced))


def assert_like_listing(cube, expected, tolerance):
    """What can cross 0 is judged beside its natural scale."""
    scales = {"mean": expected["std"], "cash_flow": 10, "skewness": 1, "kurtosis": 1}
    for variable, found in cube.data_vars.items():
        name = variable.removeprefix("x_")
        value = np.array(expected[name])
        if name == "cash_flow":
            value = np.pad(value, (0, len(found) - len(value)))
        scale = scales.get(name, 1e-3 * expected["variance"] * ("variance" in name)) + 1e-9
        np.testing.assert_allclose(found, value, tolerance, tolerance * scale, err_msg=name)
