"""What a date's text can mean. Where it can mean several things, the rest of its column decides."""

from __future__ import annotations

import datetime
import re
from typing import NamedTuple

from lifecube.inputs.tabular.cells import words

# The key of a text's only meaning, which goes with any way of reading the other rows.
PLAIN = ""

_YEARS = range(1500, 2501)
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_TIME = re.compile(r"[ T]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([AP]M)? ?(Z|UTC|[-+]\d\d:?\d\d)?$", re.IGNORECASE)
_FILLERS = frozenset({"st", "nd", "rd", "th", "er", "de", "of", "fy", "年", "月", "日"})
# The months in a period, by the letter or the word that marks it.
_PERIODS = dict.fromkeys(("q", "qtr", "quarter", "quartal", "t", "k"), 3) | {"m": 1, "h": 6, "s": 6}
# In English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)


class Date(NamedTuple):
    """A year below 100 still lacks its century. `day` is 0 for a whole month, quarter or year."""

    year: int
    month: int = 1
    day: int = 0


def meanings(text: str) -> dict[str, Date]:
    """The dates that `text` could be, by the way of reading that gives each. Empty if it is no date."""
    text = re.sub(r"^(\d{4,})[.,]0+$", r"\1", _TIME.sub("", text.strip()))
    if len(text) > 40 or "%" in text or text.startswith("-"):
        return {}
    tokens = [token for word in words(text) for token in re.findall(r"[0-9]+|[^0-9]+", word) if token not in _FILLERS]
    numbers = [token for token in tokens if token[0] in "0123456789"]
    letters = [token for token in tokens if token not in numbers]
    if re.fullmatch(r"\d{4}[.,]\d+", text, re.ASCII):
        found = _year_with_decimals(int(text[:4]), text[5:])
    elif not letters:
        found = _from_numbers(numbers)
    elif len(letters) == 1 and letters[0] in _PERIODS:
        found = _from_period(_PERIODS[letters[0]], numbers)
    elif len(letters) == 1 and (month := month_number(letters[0])):
        found = _from_month_name(month, numbers)
    else:
        found = {}
    return {way: date for way, date in found.items() if _exists(date)}


def month_number(name: str) -> int | None:
    """The month that a name stands for, in full or cut to three letters or more."""
    start = "".join(words(name))
    months = [
        month
        for month, names in enumerate(_MONTH_NAMES, start=1)
        if len(start) >= 3 and any(each.startswith(start) for each in names.split())
    ]
    return months[0] if len(months) == 1 else None


def with_centuries(dates: list[Date]) -> list[Date]:
    """Give two-digit years the centuries that keep them closest together. Only their order and spacing matter."""
    short = sorted({date.year for date in dates if date.year < 100})
    if not short:
        return dates
    _, first = max(((year - short[index - 1]) % 100, year) for index, year in enumerate(short))
    start = first + (1900 if first > short[0] or first >= 50 else 2000)
    return [date._replace(year=start + (date.year - first) % 100) if date.year < 100 else date for date in dates]


def _from_numbers(numbers: list[str]) -> dict[str, Date]:
    values = [int(number) for number in numbers]
    match [len(number) for number in numbers]:
        case [4] if values[0] in _YEARS:
            return {PLAIN: Date(values[0])}
        case [5]:
            day = _EXCEL_EPOCH + datetime.timedelta(days=values[0])
            return {"Excel's day numbers": Date(day.year, day.month, day.day)}
        case [6] if values[0] // 100 in _YEARS:
            return {PLAIN: Date(*divmod(values[0], 100))}
        case [8] if values[0] // 10_000 in _YEARS and values[0] % 100:
            return {PLAIN: Date(values[0] // 10_000, *divmod(values[0] % 10_000, 100))}
        case [4, 1 | 2 | 4]:
            year, second = values
            financial = {"financial years": Date(year)} if second in (year + 1, (year + 1) % 100) else {}
            return {"months": Date(year, second)} | financial
        case [1 | 2, 4]:
            return {PLAIN: Date(values[1], values[0])}
        case [4, 1 | 2, 1 | 2]:
            return {PLAIN: Date(*values)}
        case [1 | 2, 1 | 2, 2 | 4]:
            a, b, c = values
            found = {"dmy": Date(c, b, a), "mdy": Date(c, a, b), "ymd": Date(a, b, c)}
            return {way: date for way, date in found.items() if date.day}
    return {}


def _year_with_decimals(year: int, digits: str) -> dict[str, Date]:
    """1959.25 is April as a fraction. 1959.1 can be January, or October as a spreadsheet shortens 1959.10."""
    # The tenth of a month allows for rounding, as in 1959.08 for February.
    found = {"fractions of a year": Date(year, int(float(f"0.{digits}") * 12 + 0.1) + 1)}
    if len(digits) <= 2:
        found |= {"months": Date(year, int(digits)), "hundredths": Date(year, int(digits.ljust(2, "0")))}
    if len(digits) == 1:
        found["quarters"] = Date(year, 3 * int(digits) - 2)
    return found


def _from_period(months: int, numbers: list[str]) -> dict[str, Date]:
    if len(numbers) != 2:
        return {}
    count, year = sorted(numbers, key=len)
    if len(year) not in (2, 4) or len(count) == len(year):
        return {}
    return {PLAIN: Date(int(year), (int(count) - 1) * months + 1)}


def _from_month_name(month: int, numbers: list[str]) -> dict[str, Date]:
    values = [int(number) for number in numbers]
    match [len(number) for number in numbers]:
        case [2 | 4]:
            return {PLAIN: Date(values[0], month)}
        case [1 | 2, 4]:
            return {PLAIN: Date(values[1], month, values[0])}
        case [4, 1 | 2]:
            return {PLAIN: Date(values[0], month, values[1])}
        case [1 | 2, 2]:
            year_last = Date(values[1], month, values[0])
            return {"dmy": year_last, "mdy": year_last, "ymd": Date(values[0], month, values[1])}
    return {}


def _exists(date: Date) -> bool:
    year = date.year + 2000 * (date.year < 100)
    try:
        datetime.date(year, date.month, date.day or 1)
    except (ValueError, OverflowError):
        return False
    return year in _YEARS
