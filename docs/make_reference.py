"""Writes reference.md from the declarations of the parameters. Run it when a test says that the page is out of date."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from lifecube.common.errors import shown
from lifecube.common.parameters import Parameter
from lifecube.grids.spec.grid_section import GRID_PARAMETERS
from lifecube.inputs.life_tables.mortality_section import PARAMETERS as MORTALITY_PARAMETERS
from lifecube.models.contracts import CONTRACTS
from lifecube.models.interest import MODELS
from lifecube.models.statistics.declarations import STATISTICS, statistics_of

PAGE = Path(__file__).with_name("reference.md")
_UNITS = {"1": "", "year": "years", "year-1": "per year", "year2": "years²"}
_KINDS = {"flag": "true or false", "function": "a function, from Python", "integer": "whole"}
_STRUCTURE = """| Key | Where | Meaning |
|---|---|---|
| `title` | At the top | The cube's title |
| `folder` | At the top | What file names are relative to, in place of the spec's folder |
| `scenarios` | `[interest]`, `[mortality]`, `[spouse]`, `[pricing]` | Named sets of that section's keys |
| `scenario_axis` | Beside `scenarios` | The name of their dimension, by default `scenario` |
| `statistics` | `[grid]`, or a contract | By default `mean`, `variance` and `skewness` |"""
_MORTALITY = "`[spouse]` takes the same keys. So does `[pricing]`, beside its effective yearly `rate`\n"
_MORTALITY += "of interest and a contract's lapses, expenses and commissions."


def words(parameter: Parameter) -> str:
    others = [*parameter.choices * (parameter.kind != "text"), *dict(parameter.synonyms)]
    return f"or {', '.join(others)}" if others else ""


def table(parameters: Iterable[Parameter]) -> str:
    rows = ["| Key | Meaning | Unit | Values | Default |", "|---|---|---|---|---|"]
    for each in parameters:
        values = ", ".join(
            filter(None, (_KINDS.get(each.kind), each.range, "or by year" if each.by_year else "", words(each)))
        )
        default = "required" if each.required else "" if each.default is None else f"`{shown(each.default)}`"
        rows.append(f"| `{each.name}` | {each.meaning} | {_UNITS[each.unit]} | {values} | {default} |")
    return "\n".join(rows) if len(rows) > 2 else "It has no options."


def page() -> str:
    parts = [
        "# Reference",
        "Every key of a [spec](specs.md). `python docs/make_reference.py` writes this page from the code.",
        _STRUCTURE,
        "## Interest",
        "[Interest models](models.md) gives the equations, and says which keys go together.",
    ]
    for name, model in MODELS.items():
        parts += [f'### `model = "{name}"`, or `lc.{model.__name__}`', table(model.parameters)]
    parts += ["## Mortality", _MORTALITY, table(MORTALITY_PARAMETERS), "## Grid", table(GRID_PARAMETERS)]
    meanings = (f"| `{name}` | {each.meaning.format('value')} |" for name, each in STATISTICS.items())
    parts += ["## Statistics", "\n".join(["| Name | Meaning |", "|---|---|", *meanings]), "## Contracts"]
    for name, contract in CONTRACTS.items():
        statistics = ", ".join(f"`{each}`" for each in statistics_of(contract()))
        parts += [
            f'### `type = "{name}"`, or `lc.{contract.__name__}`',
            table(contract.parameters),
            f"Statistics: {statistics}.",
        ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
