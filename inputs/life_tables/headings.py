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
_TIME = _vocabulary("duration durations dur term dauer durée t k n policyyear polyear selectyear policyduration")
_COUNTER = _vocabulary("no nr num number row line id index unnamed")
_POPULATIONS = _vocabulary(
    "male males men female females women unisex männer männlich frauen weiblich hommes femmes hombres mujeres "
    "maschi femmine mannen vrouwen smoker smokers nonsmoker nonsmokers"
)

# The symbols of a life table. Those other than q, l, m, p and μ are not read.
_SYMBOL = re.compile(r"(?:10+ ?|[1n] ?)?(q|l|m|p|d|e|t|a|mu|μ|n|c|s|r|i|w) ?[xy](?:10+| ?\d)?")
_FOR_SEVERAL_YEARS = re.compile(r"[2-9] ?([qpm]) ?x")
_QUANTITIES = {"q": "qx", "l": "lx", "m": "mx", "p": "px", "mu": "force", "μ": "force"}
_FORCE = re.compile(r"forces? of mortality|mortality (force|intensit)|sterbeintensit|^hazard( rates?)?$|^force$")
_SCALE = re.compile(
    r"improv|trend|(projection|reduction) (scale|factor)|^scale\b|^(aa|bb) ?([xy]|(fe)?males?)?$|^g2[xy]?\b"
)
_DEATHS = re.compile(r"deaths?|dying|died|\bn?d ?[xy]\b|^d$|gestorben|sterbefalle|deces|defunciones")
_OTHER_EXITS = re.compile(r"withdraw|lapse|surrender|retire|disab|invalid|storno|ill health|exits|\b[wir] ?x\b|^w$")
# In order: the first stem that a heading holds decides.
_STEMS = (
    ("other", "expecta erwartung esperan speranza verwachting exposure force intensit improv lapse withdraw trend"),
    ("other", "personyears yearslived stationary hazard incidence surrender storno persistency"),
    ("other", "anteil faktor ubersterblich excessmortality"),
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


def is_attained_age(heading: str) -> bool:
    return not {"attained", "att"}.isdisjoint(words(heading))


def is_for_a_later_age(heading: str) -> bool:
    """Whether a heading holds a symbol such as l_x+1."""
    return bool(re.search(r"(?i)(?<![a-z])[qlmp][ _(\[{]*[xy](-\d+)?[ )\]}]*\+ ?\d", heading))


def is_year(heading: str) -> bool:
    found = words(heading)
    if is_age(heading) or is_duration(heading) or heading_year(heading):
        return False
    return len(found) <= 3 and not _YEAR.isdisjoint(found) and not quantity_of(heading)


def heading_year(heading: str) -> int | None:
    """The calendar year that a heading such as "2020", "Year 2020" or "2037+" is."""
    match = re.fullmatch(r"(?i)(?:[≤≥<>= ]*|x|year ?)([12]\d{3})(\.0)? ?\+?", heading)
    return int(match[1]) if match else None


def speaks_of_birth_years(text: str) -> bool:
    pattern = r"years? of birth|birth (years?|cohorts?)|geburtsjahr|jahrgang|^(cohort|generation)$|cohort \dx\d"
    return bool(re.search(pattern, " ".join(words(text))))


def is_scale(heading: str) -> bool:
    """Whether a heading names rates of improvement."""
    return bool(_SCALE.search(" ".join(words(heading))))


def is_deaths(heading: str) -> bool:
    return bool(_DEATHS.search(" ".join(words(heading)))) and quantity_of(heading) in ("", "other")


def is_another_exit(heading: str) -> bool:
    """Whether a heading names a way of leaving other than death."""
    return bool(_OTHER_EXITS.search(" ".join(words(heading))))


def is_for_several_years(heading: str) -> bool:
    """Whether a heading is a symbol such as ₅q_x."""
    return bool(_FOR_SEVERAL_YEARS.fullmatch(" ".join(words(heading))))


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
    """ "qx", "lx", "mx", "px" or "force" if a heading holds that symbol, "other" for one such as e_x, or else ""."""
    found = words(heading)
    if several := _FOR_SEVERAL_YEARS.fullmatch(" ".join(found)):
        return _QUANTITIES[several[1]]
    if found[:1] and found[0] in _QUANTITIES and (len(found) == 1 or found[0] == "q"):
        # A lone M heads males as often as central rates.
        return "" if found[0] == "m" else _QUANTITIES[found[0]]
    pairs = [f"{word} {after}" for word, after in itertools.pairwise(found)]
    symbols = [match[1] for text in found + pairs if (match := _SYMBOL.fullmatch(text))]
    return _QUANTITIES.get(symbols[0], "other") if symbols else ("force" if {"mu", "μ"} & {*found} else "")


def quantity_of(heading: str) -> str:
    """As `symbol_of`, but words such as "probability of death" count too."""
    text = "".join(words(heading))
    by_words = (quantity for quantity, stems in _STEMS if any(stem in text for stem in stems.split()))
    if symbol := symbol_of(heading):
        return symbol
    if is_scale(heading):
        return "other"
    return "force" if _FORCE.search(" ".join(words(heading))) else next(by_words, "")


def is_vague(heading: str) -> bool:
    """Whether a heading, such as "death rate", is said of central rates and forces as well as of probabilities."""
    return not symbol_of(heading) and not re.search("probab|wahrscheinlich|quotient|kans", "".join(words(heading)))


def quantity_in_title(title: str) -> str:
    """What a title says that the whole file holds: "mx", "force", "px", "other", or "" if it does not say."""
    text = " ".join(words(title))
    # The Human Mortality Database ends each title with the likes of "(period 1x1)".
    if re.search(r"^central (death|mortality) rates|death rates (period|cohort) \d+x\d+", text):
        return "mx"
    other = r"(mortality )?(improvement|projection) (scale|rate|factor)|(lapse|withdrawal|surrender) (rate|table)"
    if re.match(rf"{other}|scale (aa|bb|g2?|mp)\b", text):
        return "other"
    if re.search(r"\b(deaths|exposure to risk|life expectancy|population size) (period|cohort|1 year)", text):
        return "other"
    if re.search(r"\bq ?[xy]\b|probabilit\w+ of (death|dying)|death probabilit|from|derived|based on", text):
        return ""
    if re.match(r"(life expectancy|expectation of life) (at|by)|number of deaths", text) and "table" not in text:
        return "other"
    if re.search(r"central (death |mortality )?rates?|\bm ?x\b", text):
        return "mx"
    return "force" if _FORCE.search(text) else "px" if re.search(r"\bp ?x\b", text) else ""


def age_in(text: str) -> float | None:
    """The age in a cell such as "40", "40 years", "40-41", "under 1" or "110+"."""
    if (number := parse(text)) is not None:
        return None if "%" in text else number
    if re.fullmatch(r"(<|under|unter|moins de|less than) ?1\b\D*", text.casefold()):
        return 0
    if group := age_group(text):
        return group[0] if group[1] == group[0] + 1 else None
    single = re.fullmatch(r"(?:[≤≥>]|[<>]=|age_?)? ?(\d{1,3})(?: ?\+| ?[*y歳岁]| [^\d]+)?", text.casefold())
    return int(single[1]) if single else None


def age_group(text: str) -> tuple[int, int] | None:
    """The ends of a group such as "5-9"."""
    match = re.fullmatch(r"(\d{1,3}) ?(?:[-–—]|to|bis) ?(\d{1,3})(?: [^\d]+)?", text)
    return (int(match[1]), int(match[2])) if match else None


def is_open_age(text: str) -> bool:
    """Whether a cell such as "85+" stands for all later ages too."""
    return bool(_OPEN.search(text) or _OPEN.search(" ".join(words(text)))) and parse(text) is None
