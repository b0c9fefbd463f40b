"""Writes commands.md from the commands' own help. Run it when a test says that the page is out of date."""

from __future__ import annotations

import inspect
import re
from pathlib import Path

from typer.core import TyperArgument, TyperCommand, TyperOption
from typer.main import get_group

from lifecube.cli import app

PAGE = Path(__file__).with_name("commands.md")


def spelling(parameter: TyperArgument | TyperOption) -> str:
    if isinstance(parameter, TyperArgument):
        return parameter.metavar or str(parameter.name).upper()
    if parameter.is_flag:
        return ", ".join(parameter.opts)
    return f"{', '.join(parameter.opts)} {parameter.metavar or str(parameter.name).upper()}"


def row(parameter: TyperArgument | TyperOption) -> str:
    meaning, *stated = re.split(r" *\[default: (.*)\]$", parameter.help or "")
    has_own = parameter.default is not None and parameter.default is not False
    default = "required" if parameter.required else stated[0] if stated else parameter.default if has_own else ""
    cells = [cell.replace("|", r"\|") for cell in (f"`{spelling(parameter)}`", meaning, str(default))]
    return f"| {' | '.join(cells)} |"


def section(name: str, command: TyperCommand) -> list[str]:
    shown = [each for each in command.params if isinstance(each, TyperArgument | TyperOption) and not each.hidden]
    shown.sort(key=lambda each: isinstance(each, TyperOption))
    words = [spelling(each) for each in shown if each.required or isinstance(each, TyperArgument)]
    usage = " ".join(["lifecube", name, *words, *(["[OPTIONS]"] if len(words) < len(shown) else [])])
    table = "\n".join(["| Argument | Meaning | Default |", "|---|---|---|", *map(row, shown)])
    return [f"## {name}", f"```text\n{usage}\n```", inspect.cleandoc(command.help or ""), *([table] if shown else [])]


def page() -> str:
    commands = get_group(app).commands
    parts = [
        "# Commands",
        "`lifecube COMMAND --help` prints the same. `python docs/make_commands.py` writes this page from the code.",
        "A command prints its result on standard output, and its notes and warnings on standard error. Bad input ends\n"
        "it with a message and the exit status 2.",
        ", ".join(f"[{name}](#{name})" for name in commands),
        *(part for name, command in commands.items() for part in section(name, command)),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
