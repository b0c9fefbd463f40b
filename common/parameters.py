"""Parameter declarations. Validation, netCDF attributes, the JSON schema and the reference docs all come from these."""

from __future__ import annotations

import inspect
import math
import numbers
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol, runtime_checkable

from lifecube.common.errors import LifecubeError, bad_value, suggest
from lifecube.common.key_advice import advise_on_key

MAX_YEARS = 150
RATE_UNITS = {"decimal": 0, "percent": 2, "basis_points": 4}  # Of interest rates, as powers of ten.


@runtime_checkable
class Inline(Protocol):
    """A value that is richer than a number or a word, such as a table held in memory. It must be hashable."""

    @property
    def label(self) -> str:
        """What a cube's coordinate shows for it."""

    def to_spec(self) -> Any:
        """Plain data that the same parameter reads back as an equal value."""


@dataclass(frozen=True)
class ByYear:
    """One value for each year from the first. The last goes on."""

    values: tuple[float, ...]

    @property
    def label(self) -> str:
        return "by year: " + ", ".join(f"{value:.12g}" for value in self.values)

    def to_spec(self) -> Any:
        return {"by_year": list(self.values)}


@dataclass(frozen=True)
class Function:
    """A function given from Python. A stored spec can only name it."""

    call: Callable[..., Any]

    @property
    def label(self) -> str:
        return str(getattr(self.call, "__name__", type(self.call).__name__))

    def to_spec(self) -> Any:
        return {"python_function": self.label}


@dataclass(frozen=True)
class Parameter:
    """One key of a spec.

    `low` and `high` are included in the range unless `above` or `below` is set. `percent` marks a rate, which plots
    show as a percentage, and `money` an amount. `convert(value, key)` replaces the check of `kind`, and returns a
    float, a string or an `Inline`. With `axis` false a list is one value, not a dimension. A number also takes the
    words in `choices`, and `synonyms` are words that stand for values. Scenarios that differ in an option that
    `moves_dates` cannot share their payment dates and probabilities, so they are valued apart.
    """

    name: str
    meaning: str
    unit: str = "1"
    kind: Literal["number", "integer", "text", "flag", "file", "function"] = "number"
    default: float | str | bool | None = None
    required: bool = False
    low: float = -math.inf
    high: float = math.inf
    above: bool = False
    below: bool = False
    choices: tuple[str, ...] = ()
    symbol: str = ""
    percent: bool = False
    money: bool = False
    rate_advice: str = ""  # Follows the refusal of a percentage.
    by_year: bool = False
    axis: bool = True
    moves_dates: bool = False
    synonyms: tuple[tuple[str, float | str], ...] = ()
    convert: Callable[[Any, str], Any] | None = None

    def check(self, value: Any, key: str) -> Any:
        """One value in its checked form: a float, a bool, a string or an `Inline`."""
        if self.convert:
            return self.convert(value, key)
        if isinstance(value, str) and self.synonyms:
            value = dict(self.synonyms).get("_".join(value.lower().replace("-", " ").split()), value)
        if self.by_year and isinstance(value, Mapping) and set(value) == {"by_year"}:
            return ByYear(self.numbers(value["by_year"], f"{key}.by_year"))
        if self.kind in ("number", "integer"):
            return self._number_or_word(value, key)
        if self.kind == "flag":
            if not isinstance(value, bool):
                raise bad_value(key, value, "expected true or false.")
            return value
        if self.kind == "function":
            if not callable(value):
                raise bad_value(key, value, "expected a function, which can only be given from Python.")
            return Function(value)
        return self._text(value, key)

    def _number_or_word(self, value: Any, key: str) -> float | str:
        words = (*self.choices, *dict(self.synonyms))
        if isinstance(value, str) and value in self.choices:
            return value
        if words and isinstance(value, str) and value.strip()[:1].isalpha():
            raise bad_value(key, value, f"expected a number or a word. {suggest(value, words)}")
        if isinstance(value, float) and value == math.inf == dict(self.synonyms).get("inf"):
            return value
        return self.number(value, key)

    def number(self, value: Any, key: str) -> float:
        """One number within the range."""
        if isinstance(value, str) and "%" in value and (self.money or self.unit == "year"):
            raise bad_value(
                key, value, f"this is {'an amount' if self.money else 'in years'}, not a percentage.{self.rate_advice}"
            )
        number = parse_number(value, key, self.money or self.kind == "integer" or self.unit == "year")
        if self.kind == "integer" and number != round(number):
            raise bad_value(key, value, "expected a whole number.")
        if not self.holds(number):
            meant_percent = self.percent and not isinstance(value, str) and self.holds(number / 100)
            hint = f' For {number:g} per cent, write "{number:g}%" or {number / 100:g}.' if meant_percent else ""
            raise bad_value(key, value, f"must be {self.range}.{hint}")
        return number

    def numbers(self, values: Any, key: str) -> tuple[float, ...]:
        """A list with one number for each year."""
        if not getattr(getattr(values, "index", None), "is_monotonic_increasing", True):
            raise LifecubeError(f"{key}: the Series is not in the order of its index. Sort it by year.", key)
        values = values.tolist() if hasattr(values, "tolist") else values
        if not isinstance(values, list | tuple | range) or not 0 < len(values) <= MAX_YEARS:
            raise bad_value(key, values, f"expected a list of 1 to {MAX_YEARS} numbers, one for each year.")
        return tuple(self.number(value, key) for value in values)

    @property
    def range(self) -> str:
        """The valid values, in words."""
        if self.kind == "text":
            return ", ".join(self.choices)
        low = f"{'above' if self.above else 'at least'} {self.low:.12g}" if math.isfinite(self.low) else ""
        high = f"{'below' if self.below else 'at most'} {self.high:.12g}" if math.isfinite(self.high) else ""
        return " and ".join(bound for bound in (low, high) if bound)

    @property
    def attributes(self) -> dict[str, str]:
        """The netCDF attributes of its coordinate."""
        optional = {
            "units": self.unit if self.kind in ("number", "integer") else "",
            "symbol": self.symbol,
            "display": "percent" if self.percent else "",
        }
        return {"long_name": self.meaning} | {name: text for name, text in optional.items() if text}

    def holds(self, number: Any) -> Any:
        """Whether a number is valid, or which of an array's are."""
        low = number > self.low if self.above else number >= self.low
        high = number < self.high if self.below else number <= self.high
        return low & high & (number % 1 == 0) if self.kind == "integer" else low & high

    def _text(self, value: Any, key: str) -> str:
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        if self.choices and not (isinstance(value, str) and value in self.choices):
            raise bad_value(key, value, f"not known. {suggest(value, (*self.choices, *dict(self.synonyms)))}")
        if not isinstance(value, str) or not value:
            raise bad_value(
                key, value, f"expected {'the name of a file' if self.kind == 'file' else 'text'} in quotes."
            )
        return value


def parse_number(value: Any, key: str, plain: bool = False) -> float:
    """A finite number, given as one or as text such as "4%". `plain` says that it is no rate."""
    try:
        if isinstance(value, str):
            text = value.strip().replace("−", "-")
            # Decimal, so that "4.1%" is the same float as 0.041.
            number = float(Decimal(text[:-1].strip()).scaleb(-2) if text.endswith("%") else Decimal(text))
        elif isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
            number = float(value)
        else:
            raise InvalidOperation
    except (ArithmeticError, ValueError):
        example = "12 or 100000, without separators" if plain else '0.04 or "4%"'
        raise bad_value(key, value, f"expected a number, such as {example}.") from None
    if not math.isfinite(number):
        raise bad_value(key, value, "expected a finite number.")
    return number


def name_or_position(value: Any, key: str) -> float | str:
    """What picks a sheet, a column or a part."""
    if isinstance(value, str) and value.strip():
        return str(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and 1 <= float(value) < 1e9 and value % 1 == 0:
        return float(value)
    raise bad_value(key, value, "expected a name in quotes, or a position counted from 1.")


def reject_unknown(keys: Iterable[object], known: Iterable[str], section: str, owner: str) -> None:
    """Refuse the first key that `owner` does not take, and suggest the nearest."""
    known = list(known)
    for name in keys:
        if name not in known:
            key = f"{section}.{name}" if section else str(name)
            raise LifecubeError(f"{key}: {owner} takes no such key. {advise_on_key(str(name), known)}", key)


SCENARIO_KEYWORDS = (
    Parameter("scenarios", "named sets of these keywords, as a dict of dicts", kind="text"),
    Parameter("scenario_axis", "name of the scenarios' dimension", kind="text", default="scenario"),
)


def show_keywords(maker: Any, section: type[Section], skipped: Collection[str] = ()) -> None:
    """Put a section's keywords, with their meanings, into the signature and the help() of a class or a function."""
    found = inspect.signature(section.__init__ if maker is section else maker).parameters.values()
    named = [each for each in found if each.name != "self" and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    declared = [each for each in (*section.parameters, *section.other_keywords) if each.name not in skipped]
    keywords = {each.name: each.replace(annotation=each.empty) for each in named}
    for each in declared:
        keywords.setdefault(
            each.name, inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default)
        )
    if section.open_ended() or any(each.kind == "function" for each in declared):
        keywords["more"] = inspect.Parameter("more", inspect.Parameter.VAR_KEYWORD)
    maker.__signature__ = inspect.Signature(list(keywords.values()))
    listed = "".join(f"\n    {each.name}: {each.meaning}" for each in declared)
    maker.__doc__ = f"{inspect.cleandoc(maker.__doc__ or '')}\n\nKeywords:{listed}"


class Section:
    """One part of a spec as a Python object. It holds its arguments as given, and a Grid checks them."""

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    # Its keywords that are no parameters, and so no axes.
    other_keywords: ClassVar[tuple[Parameter, ...]] = ()

    def __init_subclass__(cls) -> None:
        if hasattr(cls, "parameters"):
            show_keywords(cls, cls)

    @classmethod
    def open_ended(cls) -> bool:
        """Whether its keywords go on without end, as phi1, phi2, … do."""
        return False

    def __init__(self, *unnamed: Any, **given: Any) -> None:
        if unnamed:
            raise TypeError(
                f"{type(self).__name__} takes keywords only: {', '.join(each.name for each in self.parameters)}."
            )
        self.given = {name: value for name, value in given.items() if value is not None}

    if not TYPE_CHECKING:  # Type checkers have the names from signatures.pyi.

        def __getattr__(self, name: str) -> Any:
            """A parameter as it was given, or else its default."""
            defaults = {parameter.name: parameter.default for parameter in self.parameters}
            values = defaults | vars(self).get("given", {})
            if name not in values:
                raise AttributeError(f"{type(self).__name__} has no parameter {name}.")
            return values[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *(parameter.name for parameter in self.parameters), *self.given})

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in self.given.items())})"
