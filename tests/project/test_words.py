"""One word for one thing, in the code and in its map."""

import ast
import re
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


def test_the_map_of_the_code_names_what_is_there():
    text = (ROOT / "CONTRIBUTING.md").read_text("utf-8")
    places = re.findall(r"`(\w+)[\w.]*` in\s+`([\w/]+\.py)`", text)
    assert len(places) > 15
    for name, file in places:
        path = ROOT / file if (ROOT / file).exists() else ROOT / "models" / file
        assert re.search(rf"^(class|def) {name}\b", path.read_text("utf-8"), re.MULTILINE), name
    folders = [path.name for path in (ROOT / "models").iterdir() if (path / "__init__.py").exists()]
    assert [name for name in folders if f"| `{name}/` |" not in text] == []
