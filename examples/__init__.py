"""Specs that run as they are."""

from __future__ import annotations

import tomllib
from importlib.resources import files

from lifecube.common.errors import LifecubeError, suggest


def titles() -> dict[str, str]:
    """Each example's title, by its name. The demo comes first."""
    names = [each.name.removesuffix(".toml") for each in files(__name__).iterdir() if each.name.endswith(".toml")]
    return {
        name: tomllib.loads(_read(name))["title"] for name in sorted(names, key=lambda name: (name != "demo", name))
    }


def text(name: str) -> str:
    name = name.removesuffix(".toml").replace("_", "-")
    if name not in titles():
        raise LifecubeError(f"There is no example {name}. {suggest(name, titles())}")
    return _read(name)


def _read(name: str) -> str:
    return files(__name__).joinpath(f"{name}.toml").read_text("utf-8")
