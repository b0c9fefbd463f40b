"""One word for one thing."""

import ast
from collections import Counter

from helpers import ROOT

SOURCE = [
    path
    for name in ("api", "common", "grids", "inputs", "models", "mortality", "outputs")
    for path in (ROOT / name).rglob("*.py")
]


def test_no_two_classes_have_one_name():
    statements = (each for path in SOURCE for each in ast.parse(path.read_text("utf-8")).body)
    names = Counter(each.name.lstrip("_") for each in statements if isinstance(each, ast.ClassDef))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []
