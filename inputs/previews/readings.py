"""What each kind of file comes to once it is read: its values, and figures that a person can judge."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lifecube.common.arrays import Floats
from lifecube.common.errors import LifecubeError, bad_value
from lifecube.common.parameters import reject_unknown
from lifecube.inputs.curves.curve_file import curve_in
from lifecube.inputs.files import Files
from lifecube.inputs.histories.history_file import history_in
from lifecube.inputs.histories.history_options import HistoryOptions
from lifecube.inputs.lapses import lapse_rates
from lifecube.inputs.life_tables import scales, soa_tables, user_tables
from lifecube.inputs.policies.book_reading import BookRows
from lifecube.inputs.policies.policy_file import policy_table
from lifecube.inputs.policies.policy_keys import check_columns, policy_keys
from lifecube.inputs.previews.book_totals import book_totals
from lifecube.inputs.previews.contents import ends
from lifecube.inputs.soa.documents import Document
from lifecube.inputs.tabular.choices import Choice, Choices
from lifecube.inputs.tabular.table import Table
from lifecube.models.fitting.history import FREQUENCIES
from lifecube.mortality.life_table import extent


@dataclass(frozen=True)
class Outcome:
    """`values`, such as q_x, stand beside `labels`, such as ages. `names` says what the two are."""

    names: tuple[str, str]
    labels: Sequence[float | str]
    values: Floats
    figures: list[str]


def outcome_of(kind: str, content: Document | Table, choices: Choices, given: Mapping[str, Choice]) -> Outcome:
    if kind == "table":
        return _life_table(content, choices, given)
    if kind == "improvement":
        return _scale(content, choices)
    if kind == "lapses":
        return _lapses(content, choices)
    if isinstance(content, Document):
        raise LifecubeError(f"{content.label} is in the SOA's format, which holds no {kind}.")
    return _history(content, choices) if isinstance(choices, HistoryOptions) else _curve(content, choices)


def book_outcome(data: bytes, name: str, given: Mapping[str, object], choices: Choices) -> Outcome:
    columns, declared = check_columns(given.get("columns", {}), "columns"), policy_keys()
    if not isinstance(defaults := given.get("defaults", {}), Mapping):
        raise bad_value("defaults", defaults, "expected keys and their values, as in defaults.type=endowment.")
    reject_unknown(defaults, declared, "defaults", "a policy")
    checked = {key: declared[key].check(value, f"defaults.{key}") for key, value in defaults.items()}
    groups, bad = BookRows.read(policy_table(data, name, columns, choices), columns, choices, Files()).groups(checked)
    if not bad.good.all():
        raise bad.error()
    totals, figures = book_totals(groups)
    return Outcome(("figure", "total"), list(totals), np.array(list(totals.values())), figures)


def _life_table(content: Document | Table, choices: Choices, given: Mapping[str, Choice]) -> Outcome:
    if isinstance(content, Document):
        table = soa_tables.life_table(content, choices)
    else:
        table = user_tables.life_table(content, choices)
    year = int(given.get("valuation_year", table.first_year))
    first, last = table.entry_ages
    rates = table.ultimate if extent(table.ultimate)[0] >= 0 or table.select is None else table.select[:, 0]
    ages = np.flatnonzero(~np.isnan(rates))
    name = "q_x" if table.select is None else "Ultimate q_x" if rates is table.ultimate else "First-year q_x"
    if table.by_year is not None:
        name += " in the last year"
    figures = [f"{name} by age: {ends([f'{age}: {rates[age]:.6g}' for age in ages])}"]
    for age in dict.fromkeys([first, min(max(first, 65), last)]):
        years, until = table.life_expectancy(age, year)
        figures.append(f"Expectation of life at {age}: {years:.2f} years" + (f", up to age {until}" if until else ""))
    if closing := table.closing_note(bool(given.get("close"))):
        figures.append(f"The table {closing}")
    return Outcome(("age", "qx"), ages.tolist(), rates[ages], figures)


def _scale(content: Document | Table, choices: Choices) -> Outcome:
    scale = scales.from_document(content) if isinstance(content, Document) else scales.from_table(content, choices)
    ages, rates = scale.first_age + np.arange(len(scale.rates)), scale.rates[:, -1]
    row = int(np.abs(ages - 65).argmin())
    when = f" from {scale.first_year + scale.rates.shape[1] - 1}" if scale.rates.shape[1] > 1 else ""
    fall = f"At age {ages[row]}{when}, q_x falls by {rates[row]:.2%} a year, or {1 - (1 - rates[row]) ** 10:.1%} in ten"
    return Outcome(("age", "improvement"), ages.tolist(), rates, [fall])


def _lapses(content: Document | Table, choices: Choices) -> Outcome:
    rates = lapse_rates(content, choices)
    years = list(range(1, len(rates) + 1))
    figures = [
        f"Lapses by policy year: {ends([f'{year}: {rate:.2%}' for year, rate in zip(years, rates, strict=True)])}",
        f"Without deaths, {np.prod(1 - rates):.1%} are still in force after {len(rates)} years",
    ]
    return Outcome(("policy_year", "lapse"), years, rates, figures)


def _curve(table: Table, choices: Choices) -> Outcome:
    curve = curve_in(table, choices)
    maturities, last = np.array(curve.maturities), curve.maturities[-1]
    times = np.unique([1, 10, 30] if last >= 30 else maturities[[0, len(maturities) // 2, -1]]).astype(float)
    rates = ", ".join(f"{rate:.3%} at {t:.4g}" for t, rate in zip(times, curve.zero_rates(times), strict=True))
    figures = [f"Effective yearly zero rates: {rates} years"]
    return Outcome(("maturity", "zero_rate"), maturities.tolist(), curve.zero_rates(maturities), figures)


def _history(table: Table, options: HistoryOptions) -> Outcome:
    history = history_in(table, options)
    rates, span = history.rates, f", {history.dates[0]} to {history.dates[-1]}" if history.dates else ""
    figures = [
        f"{len(rates):,} {FREQUENCIES[history.frequency]} rates{span}",
        f"The lowest is {rates.min():.2%}, the mean {rates.mean():.2%} and the highest {rates.max():.2%}",
    ]
    return Outcome(("date", "rate"), history.dates or history.places, rates, figures)
