"""The kinds of file, the keys that each takes, and which kind a file looks like."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from lifecube.common.errors import LifecubeError
from lifecube.common.parameters import RATE_UNITS, Parameter, name_or_position
from lifecube.inputs import lapses
from lifecube.inputs.curves.curve_columns import turned_upright
from lifecube.inputs.curves.maturities import coded_years, is_maturity_heading
from lifecube.inputs.histories.dates import meanings
from lifecube.inputs.histories.history_options import DATE_ORDERS, HistoryOptions
from lifecube.inputs.life_tables import age_rows, headings, mortality_section
from lifecube.inputs.life_tables.sources import scale_choices, table_choices
from lifecube.inputs.soa import errata
from lifecube.inputs.soa.documents import Document
from lifecube.inputs.tabular.choices import Choice, Choices
from lifecube.inputs.tabular.columns import matching
from lifecube.inputs.tabular.table import Table
from lifecube.models.contracts.portfolio import Portfolio
from lifecube.models.interest.curve import CURVE_PARAMETERS

_OF_A_BOOK = re.compile(r"(?i)^type$|policy.?(id|no|number|count|term)|point.?id|sum.?(as|in)sured|^amount|^count$")
_PLACES = (
    Parameter("sheet", "sheet of the workbook", kind="text", convert=name_or_position),
    Parameter("cells", "range to read", kind="text"),
)


@dataclass(frozen=True)
class Kind:
    """`opening` is the first lines of its section in a spec, with {} for the file's name."""

    noun: str
    opening: str
    parameters: tuple[Parameter, ...]
    choices: Callable[[Mapping[str, Choice]], Choices]


def _of_mortality(*names: str) -> tuple[Parameter, ...]:
    return tuple(parameter for parameter in mortality_section.PARAMETERS if parameter.name in names)


KINDS = {
    "table": Kind(
        "a life table",
        "[mortality]\ntable = {}",
        _of_mortality(*mortality_section.TABLE_KEYS, "fractional", "valuation_year"),
        lambda given: table_choices(given, "mortality"),
    ),
    "curve": Kind(
        "a yield curve",
        '[interest]\nmodel = "hjm"\nsigma = 0  # Your volatility\ncurve = {}',
        CURVE_PARAMETERS[1:],
        lambda given: Choices(given, "interest", "curve"),
    ),
    "history": Kind(
        "a history of rates",
        "lifecube fit {}",
        (
            *_PLACES,
            Parameter("column", "column of rates", kind="text", convert=name_or_position),
            Parameter("unit", "unit of the rates", kind="text", choices=tuple(RATE_UNITS)),
            Parameter("dates", "order of day, month and year", kind="text", choices=DATE_ORDERS),
            Parameter("frequency", "rates a year", kind="integer"),
        ),
        HistoryOptions,
    ),
    "improvement": Kind(
        "an improvement scale",
        "# Under [mortality], beside a table, base_year and valuation_year\nimprovement = {}",
        _of_mortality(*mortality_section.SCALE_KEYS),
        lambda given: scale_choices(given, "mortality"),
    ),
    "lapses": Kind(
        "rates of lapse",
        "[contracts.NAME.lapse]\nfile = {}",
        lapses.PARAMETERS[1:],
        lambda given: Choices(given, "lapse", "file"),
    ),
    "book": Kind(
        "a book of policies",
        '[contracts.book]\ntype = "portfolio"\nfile = {}',
        (*_PLACES, *(parameter for parameter in Portfolio.parameters if parameter.name in ("columns", "defaults"))),
        lambda given: Choices(given, "contracts.book", "file"),
    ),
}


def kind_by_keys(keys: Mapping[str, object]) -> str:
    """The kind that alone takes one of these keys, or ""."""
    for key in keys:
        takers = [name for name, kind in KINDS.items() if any(each.name == key for each in kind.parameters)]
        if len(takers) == 1:
            return takers[0]
    return ""


def kind_by_content(content: Document | Table, column: Choice | None) -> str:
    """What a file looks like, or the chosen `column` of it."""
    if isinstance(content, Document):
        kind = errata.kind_of(content)
        return "improvement" if kind == errata.SCALE else "lapses" if kind in errata.LAPSES else "table"
    table = content
    chosen = [] if column is None else matching(table, column, table.columns)
    if any(map(_OF_A_BOOK.search, table.headings)) and not any(map(headings.symbol_of, table.headings)):
        return "book"
    if any(map(headings.is_age, table.headings + table.captions)) or _has_ages_along(table):
        rates = chosen or [c for c in table.columns if not headings.is_age(table.headings[c])]
        titled = any(map(headings.is_scale, table.remarks[:1])) and not any(map(headings.quantity_of, table.headings))
        named = all(any(map(headings.is_scale, table.heading_texts(c))) for c in rates)
        return "improvement" if titled or named else "table"
    if any(map(headings.is_another_exit, table.headings)):
        return "lapses"
    if _has_maturities_along(table):
        return "history" if chosen and isinstance(column, str) and not meanings(column) else "curve"
    if any(table.holds(c, coded_years) for c in table.columns[:20]):
        return "table" if table.holds(0, headings.age_in) and _is_long_in_years(table) else "curve"
    if any(table.holds(c, meanings) for c in table.columns[:2]) and not any(map(headings.symbol_of, table.headings)):
        return "history"
    if any(map(headings.quantity_of, table.headings)) and not any(map(is_maturity_heading, table.headings)):
        return "table"
    return "table" if not any(table.headings) and _is_long_in_years(table) else "curve"


def _has_ages_along(table: Table) -> bool:
    top = table.rows_read.cells[:10]
    return any(headings.is_age(row[0]) and age_rows.ages_along(row) for row in top)


def _has_maturities_along(table: Table) -> bool:
    try:
        return turned_upright(table) is not None
    except LifecubeError:
        return True


def _is_long_in_years(table: Table) -> bool:
    """Ages start at 0 or late, and maturities at about 1."""
    first = headings.age_in(table.texts(0)[0])
    return first is not None and (first == 0 or first >= 10)
