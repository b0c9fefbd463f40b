import os
import subprocess
import sys
import tomllib

import jsonschema_rs
import pytest
from serving import bond

import lifecube as lc
from lifecube import examples
from lifecube.grids.spec.schema import spec_schema

SPECS = jsonschema_rs.validator_for(spec_schema())
ARP = {"model": "arp", "theta": "4%", "sigma": 0.01, "phi1": 0.3, "phi2": [0.1, 0.2], "phi3": 0.1}
BY_CASE = {"dims": ["case"], "coords": {"case": ["a", "b"]}, "values": [0.02, 0.04]}
SCENARIOS = {"theta": 0.04, "scenarios": {"a": {"model": "fixed"}, "b": {"model": "independent", "sigma": 0.01}}}


@pytest.mark.parametrize("name", examples.titles())
def test_the_examples_fit(name):
    SPECS.validate(tomllib.loads(examples.text(name)))


@pytest.mark.parametrize(
    "changes",
    [
        {"interest": ARP},
        {"interest": SCENARIOS},
        {"interest": {"model": "fixed", "theta": BY_CASE}},
        {"interest": {"model": "independent", "theta": {"by_year": [0.01, "2%"]}, "sigma": 0}},
        {"interest": {"model": ["vasicek", "cir"], "theta": 0.04, "kappa": 0.2, "sigma": 0.01, "delta0": 0.03}},
        {"contracts": {"a": {"type": "annuity_certain", "schedule": list(range(1, 11)), "statistics": "mean"}}},
    ],
    ids=str,
)
def test_what_lifecube_takes_fits(changes):
    lc.Grid.from_dict(bond(**changes))
    SPECS.validate(bond(**changes))


@pytest.mark.parametrize(
    "changes",
    [
        {"titel": "x"},
        {"interest": {"model": "fixed", "thetta": 0.04}},
        {"interest": {"model": "fixed", "theta": 6}},
        {"interest": {"model": "fixed", "theta": "high"}},
        {"interest": {"model": "fixed", "theta": {"start": 0}}},
        {"interest": {"model": "fixed", "theta": 0.04, "kappa": 1}},
        {"interest": {"model": "cir", "theta": 0.04}},
        {"interest": ARP | {"phi0": 0.1}},
        {"interest": SCENARIOS | {"thetta": 1}},
        {"mortality": {"table": "soa:5", "fractional": "linear"}},
        {"grid": {"term": []}},
        {"contracts": {}},
        {"contracts": {"1st": {"type": "zero_coupon_bond"}}},
        {"contracts": {"a": {"type": "zero_coupon_bond", "statistics": ["net_premium"]}}},
    ],
    ids=str,
)
def test_mistakes_do_not_fit(changes):
    with pytest.raises(lc.LifecubeError):
        lc.Grid.from_dict(bond(**changes))
    assert not SPECS.is_valid(bond(**changes))


def test_the_routes_are_the_public_ones(service):
    paths = service.get("/openapi.json").json()["paths"]
    assert {path: sorted(methods) for path, methods in paths.items()} == {
        "/health": ["get"],
        "/cubes": ["get"],
        "/cubes/{name}": ["get", "post"],
        "/cubes/{name}/slice": ["get"],
        "/cubes/{name}/solve": ["get"],
        "/cubes/{name}/sensitivity": ["get"],
        "/jobs/{id}": ["delete", "get"],
    }


def test_schemathesis_finds_no_fault(service, tmp_path):
    """Most reads name a real cube, or nearly all would end as 404."""
    settings = """
        [dictionaries.cubes]
        values = ["demo"]
        [[operations]]
        include-method = "GET"
        parameters = { "path.name" = { dictionary = "cubes", probability = 0.8 } }
    """
    (tmp_path / "schemathesis.toml").write_text(settings, "utf-8")
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    options = ["--seed", "1", "--max-examples", "15", "--phases", "fuzzing", "--checks", checks]
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json", *options]
    environment = os.environ | {"NO_PROXY": "127.0.0.1", "PYTHONUTF8": "1"}
    result = subprocess.run(
        [*command, "--suppress-health-check", "all", "--request-timeout", "240"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Tested: 9" in result.stdout
