"""What the headings and the age cells of a user's life table mean, in the usual languages."""

from __future__ import annotations

import itertools
import re

from lifecube.inputs.tabular.cells import parse, words


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(words(text))


_AGE = _vocabulary(
    "age ages alter lebensalter altersjahr edad eta idade leeftijd ålder alder wiek věk ikä kor életkor yaş vârsta "
    "возраст вік ηλικία 年齢 年龄 年齡 연령 나이"
)
_YEAR = _vocabulary("year yr period jahr kalenderjahr année año anno ano jaar år rok vuosi год 年 cohort generation")
_SEX = _vocabulary("sex gender geschlecht sexe sexo sesso geslacht")
_TIME = _vocabulary("duration term dauer durée t k n")
_COUNTER = _vocabulary("no nr num number row line id index unnamed")
_POPULATIONS = _vocabulary(
    "male males men female females women unisex männer männlich frauen weiblich hommes femmes hombres mujeres "
    "maschi femmine mannen vrouwen smoker smokers nonsmoker nonsmokers"
)

# The symbols of a life table. Those other than q, l, m and p are not read.
_SYMBOL = re.compile(r"(?:10+ ?|[1n] ?)?(q|l|m|p|d|e|t|a|mu|μ|n|c|s|r|i|w) ?[xy](?:10+| ?\d)?")
_FOR_SEVERAL_YEARS = re.compile(r"[2-9] ?[qpm] ?x")
_QUANTITIES = {"q": "qx", "l": "lx", "m": "mx", "p": "px"}
# In order: the first stem that a heading holds decides.
_STEMS = (
    ("other", "expecta erwartung esperan speranza verwachting exposure force intensit improv lapse withdraw trend"),
    ("other", "personyears yearslived stationary hazard incidence surrender storno persistency"),
    ("mx", "central zentral sterbeziffer"),
    ("px", "survivalprob probabilityofsurviv survivalrate uberlebenswahrsch probabilitedesurvie overlevingskans"),
    ("lx", "surviv living alive lebende superviv sobreviv sopravviv overlevend"),
    ("qx", "probab wahrscheinlich mortal quotient sterftekans sterblich deathrate"),
    ("other", "deaths dying gestorben sterbefalle deces defunciones population"),
)
_OPEN = re.compile(r"\+|>|≥|\b(over|older|above|more|plus|mehr|alter|mas|mais|oltre|ouder)\b")


def is_age(heading: str) -> bool:
    found = words(heading)
    return found in (["x"], ["y"]) or (not _AGE.isdisjoint(found) and not quantity_of(heading))


def is_entry_age(heading: str) -> bool:
    return "[x]" in heading.casefold() or not {"issue", "iss", "entry", "selection"}.isdisjoint(words(heading))


def is_for_a_later_age(heading: str) -> bool:
    """Whether a heading holds a symbol such as l_x+1."""
    return bool(re.search(r"(?i)(?<![a-z])[qlmp][ _(\[{]*[xy](-\d+)?[ )\]}]*\+ ?\d", heading))


def is_year(heading: str) -> bool:
    found = words(heading)
    return len(found) <= 3 and not _YEAR.isdisjoint(found) and not is_age(heading) and not quantity_of(heading)


def is_sex(heading: str) -> bool:
    return not _SEX.isdisjoint(words(heading))


def is_counter(heading: str) -> bool:
    """Whether a column that counts from 0 or 1 under this heading may only number the rows, as pandas and R do."""
    return _COUNTER.issuperset(word for word in words(heading) if not word.isdigit())


def populations_in(heading: str) -> frozenset[str]:
    return _POPULATIONS.intersection(words(heading))


def is_duration(heading: str) -> bool:
    return "".join(words(heading)) in _TIME


def symbol_of(heading: str) -> str:
    """ "qx", "lx", "mx" or "px" if a heading holds that symbol, "other" for one such as e_x, or else ""."""
    found = words(heading)
    if found in (["mu"], ["μ"]) or _FOR_SEVERAL_YEARS.fullmatch(" ".join(found)):
        return "other"
    if found[:1] and found[0] in _QUANTITIES and (len(found) == 1 or found[0] == "q"):
        # A lone M heads males as often as central rates.
        return "" if found[0] == "m" else _QUANTITIES[found[0]]
    pairs = [f"{word} {after}" for word, after in itertools.pairwise(found)]
    symbols = [match[1] for text in found + pairs if (match := _SYMBOL.fullmatch(text))]
    return _QUANTITIES.get(symbols[0], "other") if symbols else ""


def quantity_of(heading: str) -> str:
    """As `symbol_of`, but words such as "probability of death" count too."""
    text = "".join(words(heading))
    by_words = (quantity for quantity, stems in _STEMS if any(stem in text for stem in stems.split()))
    return symbol_of(heading) or next(by_words, "")


def quantity_in_title(title: str) -> str:
    """What a title says that the whole file holds: "mx", "other", or "" if it does not say."""
    text = " ".join(words(title))
    # The second is how the Human Mortality Database heads its files of m_x.
    if re.search(r"^central (death|mortality) rates|death rates (period|cohort) \d+x\d+", text):
        return "mx"
    other = r"(mortality )?(improvement|projection) (scale|rate|factor)|(lapse|withdrawal|surrender) (rate|table)"
    return "other" if re.match(other, text) else ""


def age_in(text: str) -> float | None:
    """The age in a cell such as "40", "40 years", "40-41", "under 1" or "110+"."""
    if (number := parse(text)) is not None:
        return None if "%" in text else number
    if re.fullmatch(r"(<|under|unter|moins de|less than) ?1\b\D*", text.casefold()):
        return 0
    if group := age_group(text):
        return group[0] if group[1] == group[0] + 1 else None
    single = re.fullmatch(r"(?:[≤≥>]|[<>]=|age)? ?(\d{1,3})(?: ?\+| ?[*y歳岁]| [^\d]+)?", text.casefold())
    return int(single[1]) if single else None


def age_group(text: str) -> tuple[int, int] | None:
    """The ends of a group such as "5-9"."""
    match = re.fullmatch(r"(\d{1,3}) ?(?:[-–—]|to) ?(\d{1,3})", text)
    return (int(match[1]), int(match[2])) if match else None


def is_open_age(text: str) -> bool:
    """Whether a cell such as "85+" stands for all later ages too."""
    return bool(_OPEN.search(text) or _OPEN.search(" ".join(words(text)))) and parse(text) is None
