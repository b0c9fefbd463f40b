"""What to suggest for a key that is not known. A guess by spelling must not lead to a key with another meaning."""

from __future__ import annotations

import re
from collections.abc import Collection
from difflib import SequenceMatcher

from lifecube.common.errors import listing

# Under each key, other words that people have for it.
_OTHER_WORDS = {
    "age": "entry_age issue_age age_at_entry",
    "age_gap": "age_difference",
    "age_shift": "shift setback age_rating age_adjustment",
    "amount": "sum_assured sum_insured face_amount benefit payment income",
    "deferral": "defer deferment deferred_years deferral_years",
    "delta0": "delta r0",
    "duration": "policy_year years_in_force",
    "frequency": "freq payments_per_year payment_frequency",
    "growth": "escalation indexation inflation increase_rate growth_rate",
    "guaranteed_years": "guarantee guarantee_period guarantee_years years_certain",
    "improvement": "scale improvement_scale",
    "lapse": "lapse_rate lapse_rates withdrawal",
    "life_status": "status joint_life",
    "maturity_amount": "maturity maturity_value survival_benefit",
    "phi": "phi1",
    "portfolio_size": "size policies",
    "premium": "annual_premium premium_amount",
    "premium_term": "premium_years premium_period",
    "probability": "confidence level",
    "rate": "interest interest_rate i",
    "sigma": "vol",
    "start_age": "retirement_age pension_age vesting_age from_age",
    "statistics": "stats",
    "survivor_share": "spouse_share spouse_percent reversion",
    "term": "years policy_term",
}
_ALIKE = 0.75


def advise_on_key(key: str, known: Collection[str]) -> str:
    """A sentence that offers the key that was meant, if that is clear, and lists the choices."""
    if not known:
        return "There is nothing to choose from."
    plain = "_".join(re.split(r"[-_\s]+", key[:100].strip().lower()))
    meant = [name for name in known if plain in _OTHER_WORDS.get(name, "").split()]
    misspelt = sorted((name for name in known if _misspelt(plain, name.lower())), key=lambda name: -_ratio(plain, name))
    guess = next((f"Did you mean {name}? " for name in meant + misspelt), "")
    return f"{guess}Choose from: {listing(known)}."


def _ratio(first: str, second: str) -> float:
    return SequenceMatcher(None, first, second).ratio()


def _misspelt(key: str, name: str) -> bool:
    """Each word must be nearly right, and a number quite right: phi2 is no phi, and premium_rate no premium_term."""
    if key.replace("_", "") == name.replace("_", ""):
        return True
    words, own, numbers = key.split("_"), name.split("_"), re.findall(r"\d+", key)
    if len(words) != len(own) or (numbers and numbers != re.findall(r"\d+", name)):
        return False
    return all(_ratio(word, other) >= _ALIKE for word, other in zip(words, own, strict=True))
