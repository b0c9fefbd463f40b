"""What some of the SOA's tables are, where their own metadata misleads or is silent.

Tables are known by their names, so that a downloaded copy is read as the bundled one is.
"""

from __future__ import annotations

import re

from lifecube.inputs.soa.documents import Document

LIVES = "life table"
SCALE = "improvement scale"
LAPSES = ("lapse table", "premium persistency table")

_KINDS = {
    "projection scale": SCALE,
    "termination voluntary": LAPSES[0],
    "premium persistency": LAPSES[1],
    "claim incidence": "claim incidence table",
    "claim termination": "claim termination table",
    "claim cost (in disability)": "claim cost table",
    "disability recovery": "disability recovery table",
    "adb, ad&d": "accidental death table",
    "selection factors": "table of selection factors",
    "remarriage": "remarriage table",
}
_FILED_AS_LIVES = {
    r"Table S-6: 1956 RRB Railway Remarriage": "remarriage table",
    r"KPMGGL 95-97 \w+ Adjustment Factors": "table of adjustment factors",
    r"Scale MP-2014-Factoring out factors": "table of adjustment factors",
}
_UNUSABLE = {
    r"2006 Group Term Life Mortality Tables": "holds monthly rates for groups of ages, not yearly rates for each age",
    r"Craig.s Impaired Life Table": "numbers its rows from 1, though its description says that they start at age 10",
    r"Australian Mortality Improvement Factors": "holds negative changes in q, not rates of improvement",
    r"AV. 2005 R Lamda Trend": "holds the λ of a damped exponential trend, not yearly rates of improvement",
}
_OMITTED = {r"^AM92$": {(91, 1): 0.110052, (17, 2): 0.0006, (18, 2): 0.000594}, r"^IML92$": {(17, 1): 0.000587}}


def kind_of(document: Document) -> str:
    """What the table is, in words. A file that names no kind has "", and is taken for what it is given as."""
    if filed := _look_up(_FILED_AS_LIVES, document):
        return filed
    kind = document.kind.casefold()
    if re.search(r"mortality|cso|life", kind):
        return LIVES
    return _KINDS.get(kind, kind and f"table of {kind}")


def why_unusable(document: Document) -> str:
    return _look_up(_UNUSABLE, document)


def is_by_attained_age(document: Document) -> bool:
    """Whether a row of select rates holds q[x−t]+t, for one attained age, rather than q[x]+t.

    The CMI's 92 series does, and says so in each description but AM92's. Its 00 series has the same shape and is by
    entry age: read the other way, its select rates would be above the ultimate ones.
    """
    described = document.description + document.blocks[0].description
    return document.name == "AM92" or bool(re.search(r"q ?\[x ?[-−–] ?t\] ?\+ ?t", described))


def omitted_rates(document: Document) -> dict[tuple[int, int], float]:
    """Rates that the CMI's own workbook of the 92 series has and the SOA's copy lacks, by attained age and years since
    entry. The last such year is the ultimate one.
    """
    return next((rates for name, rates in _OMITTED.items() if re.search(name, document.name)), {})


def has_ultimate_by_entry_age(document: Document) -> bool:
    """Whether the ultimate rate in row x is the one that follows the select period of [x]."""
    return document.name.startswith("1975-80 Mortality Tables with Manulife Extensions")


def has_misprinted_survivors(document: Document) -> bool:
    """Whether l_x rises somewhere through a known misprint, and the other ages are still of use."""
    return bool(re.match(r"Halley.s Breslau Table", document.name))


def _look_up(patterns: dict[str, str], document: Document) -> str:
    return next((answer for pattern, answer in patterns.items() if re.match(pattern, document.name)), "")
