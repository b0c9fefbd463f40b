"""Models, lives and contracts that between them use every parameter and option."""

from helpers import rates

CIR = {"theta": 0.06, "kappa": 0.3, "sigma": 0.2, "delta0": 0.03}
LEVEL = {"level0": 0.08, "level_kappa": 0.15}
STATE = {"state0": 0.04, "state_kappa": 0.2, "state_sigma": 0.3}
PULLS = {
    "level_on_rate": 0.3,
    "level_on_state": 0.5,
    "state_on_rate": 0.1,
    "state_on_level": 0.2,
    "state_on_state": 0.3,
}
MODELS = {
    "fixed": {"model": "fixed", "rate": 0.05},
    "independent": {"model": "independent", "theta": 0.05, "sigma": 0.1},
    "by_year": {
        "model": "independent",
        "theta": {"by_year": [0.02, -0.01, 0.06]},
        "sigma": {"by_year": [0.1, 0, 0.04]},
    },
    "ar1": {"model": "ar1", "theta": 0.06, "sigma": 0.08, "phi": -0.6, "delta0": 0.02},
    "ar1 stationary": {"model": "ar1", "theta": 0.06, "sigma": 0.05, "phi": 0.7},
    "ar1 unit root": {"model": "ar1", "theta": 0.06, "shock_sigma": 0.02, "phi": 1, "delta0": 0.03},
    "ar2 complex": {"model": "ar2", "theta": 0.04, "sigma": 0.06, "phi1": 0.9, "phi2": -0.6},
    "ar2 repeated, known": {
        "model": "ar2",
        "theta": 0.04,
        "sigma": 0.06,
        "phi1": 1,
        "phi2": -0.25,
        "delta0": 0.07,
        "delta_lag1": 0.01,
        "first_year": "known",
    },
    "ar3": {
        "model": "arp",
        "theta": 0.04,
        "shock_sigma": 0.03,
        "phi1": 0.4,
        "phi2": -0.3,
        "phi3": 0.35,
        "delta0": 0.07,
        "delta_lag1": 0.01,
        "delta_lag2": 0.05,
    },
    "ar4 stationary": {
        "model": "arp",
        "theta": 0.04,
        "sigma": 0.05,
        "phi1": 0.4,
        "phi2": -0.3,
        "phi3": 0.2,
        "phi4": 0.1,
    },
    "car1": {"model": "car1", "theta": 0.05, "sigma": 0.06, "phi": 0.4, "delta0": 0.09},
    "car1 stationary": {"model": "car1", "theta": 0.05, "sigma": 0.06, "phi": 0.1},
    "car2 real": {"model": "car2", "theta": 0.05, "sigma": 0.06, "a1": -3, "a2": -1},
    "car2 complex": {"model": "car2", "theta": 0.05, "sigma": 0.06, "a1": -0.5, "a2": -0.6},
    "car2 repeated": {"model": "car2", "theta": 0.05, "sigma": 0.06, "a1": -2, "a2": -1},
    "vasicek": {"model": "vasicek", "theta": 0.05, "kappa": 0.5, "sigma": 0.08, "delta0": -0.01},
    "vasicek, no reversion": {"model": "vasicek", "theta": 0.05, "kappa": 0, "sigma": 0.05, "delta0": 0.02},
    "hjm": {"model": "hjm", "theta": 0.03, "shift": 0.01, "sigma": 0.06, "kappa": 0.4},
    "cir": {"model": "cir", **CIR},
    "cir at zero": {"model": "cir", **CIR, "sigma": 0.5, "delta0": 0},
    "cir_brownian": {"model": "cir_brownian", **CIR},
    "cir_brownian long run": {"model": "cir_brownian", **CIR, "drift": "long_run"},
    "cir2_brownian": {"model": "cir2_brownian", **CIR, **LEVEL},
}
FACTOR_MODELS = {
    "cir2": {"model": "cir2", **CIR, **LEVEL, "level_sigma": 0.4},
    "cir3": {"model": "cir3", **CIR, **LEVEL, **STATE},
    "dynamic_mean": {"model": "dynamic_mean", **CIR, **LEVEL, **STATE, **PULLS, "level_sigma": 0.4},
}
TABLE = rates(60, 0.02, 0.11, 0.3, 0.55, 1)
LAW = {"law": "makeham", "A": 0.004, "B": 3e-4, "c": 1.1}
DISCRETE = [
    {"type": "zero_coupon_bond", "amount": 100, "deferral": 0.5},
    {"type": "annuity_certain", "timing": "immediate", "growth": 0.03},
    {"type": "annuity_certain", "frequency": 2, "deferral": 1.25, "increase": -0.2},
    {"type": "life_annuity"},
    {"type": "life_annuity", "timing": "immediate", "deferral": 1, "guaranteed_years": 2, "schedule": [1, 3, 0.5]},
    {"type": "life_annuity", "frequency": 3, "deferral": 0.5, "guaranteed_years": 1, "amount": 12, "growth": 0.1},
    {"type": "whole_life_annuity", "timing": "immediate", "increase": 1},
    {"type": "whole_life_annuity", "deferral": 2, "guaranteed_years": 5},
    {"type": "term_insurance", "frequency": 12, "deferral": 0.25, "schedule": [3, 2, 1]},
    {"type": "whole_life_insurance", "frequency": 2, "growth": 0.02, "deferral": 1},
    {"type": "pure_endowment", "amount": 5, "deferral": 1},
    {"type": "endowment", "amount": 2, "increase": 1, "maturity_amount": 7},
    {"type": "endowment", "frequency": 4},
]
CONTINUOUS = [
    {"type": "annuity_certain", "increase": 0.5},
    {"type": "life_annuity", "deferral": 0.5, "guaranteed_years": 1, "growth": 0.1},
    {"type": "whole_life_annuity"},
    {"type": "term_insurance", "deferral": 0.5, "schedule": [1, 4]},
    {"type": "whole_life_insurance", "increase": 1},
    {"type": "endowment", "maturity_amount": 2},
]
