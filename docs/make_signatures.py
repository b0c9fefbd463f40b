"""Writes the typed signatures from the declarations of the parameters. Run it when a test says that they are old."""

from __future__ import annotations

import textwrap
from pathlib import Path

import lifecube as lc
from lifecube.common.parameters import Parameter, Section
from lifecube.inputs.life_tables.mortality_section import Mortality

PAGE = Path(__file__).parent.parent / "api" / "signatures.pyi"
_HEAD = '''"""What type checkers and editors see of the constructors. docs/make_signatures.py writes this file."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, Protocol, TypeAlias, overload

{imports}

class _Array(Protocol):
    def __array__(self) -> Any: ...

# One value, or a list, a range or an array of them.
_Number: TypeAlias = float | str | Sequence[object] | Mapping[str, object] | _Array | None
_Text: TypeAlias = str | Sequence[object] | Mapping[str, object] | _Array | None
_Flag: TypeAlias = bool | Sequence[object] | Mapping[str, object] | _Array | None
_Any: TypeAlias = _Number | PathLike[str]
_Function: TypeAlias = Callable[..., object]
'''
_TYPES = {"number": "_Number", "integer": "_Number", "text": "_Text", "flag": "_Flag", "function": "_Function | None"}


def keyword(parameter: Parameter) -> str:
    return f"{parameter.name}: {'_Any' if parameter.convert else _TYPES.get(parameter.kind, '_Any')} = ..."


def docstring(thing: object) -> str:
    return textwrap.indent(f'"""{thing.__doc__}\n"""', "    ")


def definition(name: str, arguments: list[str], result: str, body: str = " ...") -> str:
    return f"def {name}(\n" + "".join(f"    {each},\n" for each in arguments) + f") -> {result}:{body}"


def constructors(section: type[Section], skipped: tuple[str, ...] = ()) -> str:
    """A model that is given a function also takes any keyword that the function names."""
    parameters = [each for each in (*section.parameters, *section.other_keywords) if each.name not in skipped]
    more = ["**more: _Number"]
    forms = [["self", "*", *map(keyword, parameters), *more * section.open_ended()]]
    for function in (each for each in parameters if each.kind == "function"):
        others = (keyword(each) for each in parameters if each is not function)
        forms.append(["self", "*", f"{function.name}: _Function", *others, *more])
    return "\n".join(("@overload\n" if len(forms) > 1 else "") + definition("__init__", form, "None") for form in forms)


def stub(section: type[Section]) -> str:
    members = [f"{each.name}: Any" for each in section.parameters]
    members.append(constructors(section, ("table", "law") if issubclass(section, Mortality) else ()))
    if section.open_ended() or any(each.kind == "function" for each in section.parameters):
        members.append("def __getattr__(self, name: str) -> Any: ...")
    body = textwrap.indent("\n".join(members), "    ")
    return f"class {section.__name__}({module_of(section)}.{section.__name__}):\n{docstring(section)}\n\n{body}\n"


def module_of(thing: type) -> str:
    return thing.__module__.rpartition(".")[2]


def page() -> str:
    exported = (getattr(lc, name) for name in lc.__all__)
    sections = [each for each in exported if isinstance(each, type) and issubclass(each, Section)]
    modules = sorted({each.__module__ for each in sections})
    imports = "\n".join("from {} import {}".format(*name.rsplit(".", 1)) for name in modules)
    keywords = [keyword(each) for each in (*Mortality.parameters, *Mortality.other_keywords) if each.name != "table"]
    arguments = ["source: _Any = ...", "*", "age: _Number = ...", *keywords]
    table = definition("table", arguments, f"{module_of(Mortality)}.Mortality", "\n" + docstring(lc.table))
    return "\n".join([_HEAD.format(imports=imports), *map(stub, sections), table]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
