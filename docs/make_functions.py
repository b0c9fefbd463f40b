"""Writes functions.md from the signatures and docstrings. Run it when a test says that the page is out of date."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path

import lifecube as lc
from lifecube.models.contracts import CONTRACTS
from lifecube.models.interest import MODELS

PAGE = Path(__file__).with_name("functions.md")
_WIDTH = 110


def usage(name: str, function: Callable[..., object]) -> str:
    """The call without its types, which the text explains better."""
    signature = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    call = name + str(signature.replace(parameters=plain, return_annotation=signature.empty)).replace("'", '"')
    lines = textwrap.fill(call, _WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    return f"```text\n{lines}\n```"


def explanation(thing: object) -> str:
    """The docstring, with each line such as `unit: what it is` as an item of a list."""
    text = inspect.cleandoc(thing.__doc__ or "")

    def listed(paragraph: str) -> str:
        item = re.compile(r"^ *([a-z_]\w*(?:, \w+)*): ", re.MULTILINE)
        paragraph = paragraph.removeprefix("Keywords:\n")
        if not item.match(paragraph):
            return paragraph
        return item.sub(lambda found: "- " + ", ".join(f"`{name}`" for name in found[1].split(", ")) + ": ", paragraph)

    return "\n\n".join(map(listed, text.split("\n\n")))


def members(owner: type, prefix: str) -> Iterator[str]:
    for name, member in vars(owner).items():
        is_class_method = isinstance(member, classmethod)
        if not name.startswith("_") and (is_class_method or inspect.isfunction(member)) and member.__doc__:
            yield usage(f"{f'lc.{owner.__name__}' if is_class_method else prefix}.{name}", getattr(owner, name))
            yield explanation(member)


def result(function: Callable[..., object]) -> Iterator[str]:
    """What the function gives, if that is a class of lifecube's own."""
    kind = vars(inspect.getmodule(function)).get(str(inspect.signature(function).return_annotation))
    if inspect.isclass(kind) and is_dataclass(kind):
        names = (f"`{each.name}`" for each in fields(kind) if not each.name.startswith("_"))
        yield f"It gives a `{kind.__name__}`, with the attributes {', '.join(names)}."
        yield explanation(kind)
        yield from members(kind, "result")


def page() -> str:
    in_specs = {each.__name__ for each in (*MODELS.values(), *CONTRACTS.values())}
    errors = [lc.LifecubeError, lc.LifecubeWarning]
    names = [name for name in lc.__all__ if name not in in_specs and getattr(lc, name) not in errors]
    parts = [
        "# Python functions",
        "What `import lifecube as lc` gives. `python docs/make_functions.py` writes this page from the code.",
        ", ".join(f"[{name}](#{name.lower()})" for name in names),
    ]
    for name in names:
        thing = getattr(lc, name)
        parts += [f"## {name}", usage(f"lc.{name}", thing), explanation(thing)]
        parts += members(thing, name.lower()) if inspect.isclass(thing) else result(thing)
    parts += [
        "## Interest models and contracts",
        "Each takes the keys of its section of a spec as keywords. The [reference of keys](reference.md) lists them.",
        textwrap.fill(", ".join(f"`lc.{name}`" for name in lc.__all__ if name in in_specs), _WIDTH),
        "## Errors and warnings",
        "\n".join(f"- `lc.{each.__name__}`: {explanation(each)}" for each in errors),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
