"""The README and the docs run as they are written.

On each page, Python blocks and the lifecube lines of sh blocks run in order in one folder. A block that follows a file
name in backticks and a colon is saved as that file.
"""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from helpers import ROOT
from typer.testing import CliRunner

from lifecube.cli import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:`([\w.-]+\.\w+)`:\n\n)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def blocks(page):
    return [
        (name, kind, text)
        for name, kind, text in BLOCK.findall(page.read_text("utf-8"))
        if name or kind in ("python", "sh")
    ]


def run_line(line):
    command, _, target = line.partition(" > ")
    words = shlex.split(command, comments=True)
    assert words[0] == "lifecube"
    result = CliRunner().invoke(app, words[1:], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    if target:
        Path(target).write_text(result.stdout, "utf-8")
    for written in re.findall(r" -o (\S+)", command):
        assert Path(written).exists()


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for name, kind, text in blocks(page):
        if name:
            Path(name).write_text(text, "utf-8")
        elif kind == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            for line in text.splitlines():
                run_line(line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text("utf-8")] == []


@pytest.mark.parametrize("script", sorted((ROOT / "docs").glob("make_*.py")), ids=lambda script: script.name)
def test_the_references_are_up_to_date(script):
    maker = runpy.run_path(script)
    assert maker["PAGE"].read_text("utf-8") == maker["page"](), f"Run: python docs/{script.name}"
