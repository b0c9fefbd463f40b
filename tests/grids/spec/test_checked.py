"""An error names the key, the value and what would work, and comes before any work."""

import copy
import random

import pytest
from helpers import run

import lifecube as lc

GOOD = {
    "interest": {"model": "ar1", "theta": 0.06, "sigma": 0.01, "phi": 0.5, "delta0": 0.04},
    "mortality": {"table": "soa:5"},
    "grid": {"age": 40, "term": [5, 10]},
    "contracts": {"a": {"type": "life_annuity"}},
}
BAD = [
    ("interest.thetta", 0.06, "Did you mean theta"),
    ("interest.theta", 6, 'write "6%"'),
    ("interest.theta", "six", "expected a number"),
    ("interest.theta", float("nan"), "finite"),
    ("interest.theta", True, "expected a number"),
    ("interest.theta", None, "missing"),
    ("interest.theta", [], "empty"),
    ("interest.theta", [0.01, "1%"], "twice"),
    ("interest.theta", {"start": 0.02, "stop": 0.08}, "Add step or num"),
    ("interest.theta", {"start": 0.08, "stop": 0.02, "step": 0.01}, "do not lead"),
    ("interest.theta", {"start": 0, "stop": 0.1, "step": 1e-12}, "limit is 100,000"),
    ("interest.sigma", -0.01, "at least 0"),
    ("interest.phi", 1, "not stationary"),
    ("interest.phi", [0.5, 1], "phi = 1 yields no valid cell"),
    ("interest.model", "vasicec", "Did you mean vasicek"),
    ("mortality.table", "soa:999999", "999999"),
    ("mortality.table", "missing.csv", "no file"),
    ("grid.age", 105, "yields no valid cell"),
    ("grid.age", None, "missing"),
    ("grid.term", 151, "at most 150"),
    ("grid.term", 2.5, "whole number of periods"),
    ("grid.statistics", ["meen"], "Did you mean mean"),
    ("contracts.a.type", "annuity", "life_annuity"),
    ("contracts.a.increase", "3%", "use growth"),
    ("contracts.a.amount", {"start": "90%", "stop": "110%", "num": 3}, "not a percentage"),
    ("contracts.a.amount", "100,000", "without separators"),
    ("mortality", "sult", r"lc\.table"),
    ("contracts.a.frequency", 366, "at most 365"),
    ("contracts.a.frequency", 1.5, "whole number"),
    ("contracts.a.deferral", 145, "limit of 150 years"),
    ("contracts.a.schedule", [1, 2, 3], "too short"),
    ("contracts.a.maturity_amount", 2, "no such key"),
    ("contracts.a.term", 10, r"belongs under \[grid\]"),
    ("contracts.a.statistics", ["net_premium"], "without a deferral"),
    ("contracts.a.statistics", ["hedge_units"], "does not fit"),
]


def changed(changes):
    spec = copy.deepcopy(GOOD)
    for key, value in changes.items():
        *path, last = key.split(".")
        section = spec
        for name in path:
            section = section[name]
        section[last] = value
    return spec


@pytest.mark.parametrize(("key", "value", "message"), BAD, ids=[f"{key}={value}" for key, value, _ in BAD])
def test_the_error_names_the_key_and_the_cause(key, value, message):
    with pytest.raises(lc.LifecubeError, match=message) as caught:
        lc.Grid.from_dict(changed({key: value}))
    assert caught.value.key == key
    assert key.split(".")[-1] in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contracts.a.increase": 1, "contracts.a.growth": 0.02}, "exclude each other"),
        ({"interest.shock_sigma": 0.01}, "only one of sigma and shock_sigma"),
        (
            {"interest.model": "ar2", "interest.phi": None, "interest.phi1": 0.5, "interest.phi2": 0},
            "delta_lag1 is missing",
        ),
        ({"contracts.a.timing": "continuous", "grid.statistics": ["kurtosis"]}, "would take hours"),
        ({"grid.statistics": ["portfolio_std"]}, "portfolio_size is missing"),
        ({"contracts.a": {"type": "whole_life_annuity", "guaranteed_years": 70, "schedule": [1] * 65}}, "too short"),
        ({"contracts.a": {"type": "whole_life_annuity", "guaranteed_years": 140, "deferral": 20}}, "limit of 150"),
        (
            {
                "contracts.a": {
                    "type": "annuity_certain",
                    "statistics": ["covariance"],
                    "amount": {"dims": ["term"], "values": [1, 2]},
                }
            },
            "amount varies with term",
        ),
        ({"mortality": None}, r"needs a section \[mortality\]"),
    ],
)
def test_keys_that_do_not_go_together(changes, message):
    with pytest.raises(lc.LifecubeError, match=message):
        lc.Grid.from_dict(changed(changes))


def test_any_mangled_spec_gives_a_cube_or_a_lifecube_error():
    draw = random.Random(3)
    keys = [key for key, _, _ in BAD] + ["interest", "grid", "contracts", "title", "interest.scenarios", "contracts.b"]
    junk = [
        None,
        True,
        -1,
        0,
        3,
        1e308,
        10**400,
        "",
        "x",
        "5%",
        [],
        [[]],
        [None],
        [1, "a"],
        {},
        {"a": {}},
        {"start": 1},
    ]
    junk += [{"by_year": 3}, {"dims": 1}, {"dims": ["a"], "values": [1, 2]}, {"start": "a", "stop": []}, b"x", object()]
    refused = 0
    for _ in range(400):
        try:
            lc.Grid.from_dict(changed({draw.choice(keys): draw.choice(junk)})).compute()
        except lc.LifecubeError:
            refused += 1
    assert 200 < refused < 400


def test_a_cube_larger_than_memory_is_refused():
    many = {"start": 0, "stop": 0.09, "num": 20_000}
    grid = lc.Grid.from_dict(changed({"interest.theta": many, "interest.delta0": many, "grid.age": list(range(80))}))
    with pytest.raises(lc.LifecubeError, match="of memory is free"):
        grid.compute(allow_slow=True)


def test_work_of_hours_says_so_and_why_before_it_starts():
    many = {"start": 0.1, "stop": 0.9, "num": 100}
    interest = {"model": "cir", "theta": 0.05, "kappa": many, "sigma": many, "delta0": 0.03}
    spec = changed(
        {"interest": interest, "contracts.a.frequency": 12, "grid.term": 40, "grid.statistics": ["kurtosis"]}
    )
    with pytest.raises(lc.LifecubeError, match=r"would take hours.* fourth moment, a sum over every four of 480"):
        lc.Grid.from_dict(spec).compute()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[interest]\ntheta = 4%", "needs quotes"),
        ("#" * 1_000_001, "limit is 1 MB"),
        ("title = 'x'", "[interest]"),
        ('{"title": "a", "title": "b"}', "twice"),
    ],
    ids=["syntax", "size", "empty", "repeated key"],
)
def test_the_command_exits_2_without_a_traceback(text, message, tmp_path):
    (tmp_path / "spec.toml").write_text(text, "utf-8")
    result = run("build", "spec.toml", cwd=tmp_path)
    assert result.returncode == 2
    assert message in result.stderr
    assert "Traceback" not in result.stderr
