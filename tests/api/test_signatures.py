"""The constructors, as mypy and help() see them."""

import inspect
import re
import subprocess
import sys

import pytest

import lifecube as lc

SCRIPT = """\
import numpy as np
import lifecube as lc

model = lc.AR1(theta=[0.03, "4%"], sigma=np.array([0.01]), phi={"start": 0, "stop": 0.9, "num": 4})
print(model.theta, lc.ARp(theta=0.04, sigma=0.01, phi1=0.5, phi2=0.1).phi2)
lc.HJM(theta=0.04, volatility=lambda t, u, scale: scale, scale=0.01)
lc.Endowment(amount=range(3), premium="pricing", lapse={"by_year": [0.1]}, statistics=["mean"])
lc.Grid(interest=model, mortality=lc.table("sult", multiplier=1.1), contracts={})
lc.AR1(thetaa=1)  # wrong
lc.Endowment(guaranteed_years=5)  # wrong
lc.table("sult", multiplyer=1)  # wrong
lc.HJM(theta=0.04, sigmaa=0.01)  # wrong
print(model.thetaa)  # wrong
"""


def test_mypy_finds_the_wrong_keywords_in_a_users_script(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT, "utf-8")
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "script.py"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False).stdout
    wrong = {n for n, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("wrong")}
    assert {int(line) for line in re.findall(r"^script.py:(\d+): error", printed, re.MULTILINE)} == wrong, printed


@pytest.mark.parametrize(
    ("maker", "keyword", "meaning"),
    [
        (lc.AR1, "theta", "long-run force of interest"),
        (lc.Endowment, "maturity_amount", "benefit on survival"),
        (lc.table, "age_shift", "years added to the age"),
        (lc.Makeham, "multiplier", "factor on the yearly rates"),
    ],
)
def test_help_shows_each_keyword_with_its_meaning(maker, keyword, meaning):
    assert keyword in inspect.signature(maker).parameters
    assert f"{keyword}: {meaning}" in maker.__doc__


def test_parameters_read_back():
    assert lc.AR1(theta=[0.03, 0.04]).theta == [0.03, 0.04]
    assert lc.Endowment().amount == 1
    with pytest.raises(AttributeError, match="no parameter thetaa"):
        _ = lc.AR1(theta=0.04).thetaa
