"""Cubes made by hand from formulas with known answers, and a way to run commands on them."""

import json
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

from lifecube.cli import main
from lifecube.outputs.lazy import lazy_variable

RATE = {"units": "year-1", "display": "percent"}


def make_cube(amount=1.0):
    """Annuities-due under a constant force of theta + age / 2000 − sigma², with one cell that has no value."""
    cube = xr.Dataset(
        coords={
            "theta": ("theta", np.arange(2, 9) / 100, {"long_name": "force of interest", "symbol": "θ"} | RATE),
            "sigma": ("sigma", [0.01, 0.05, 0.1], {"long_name": "volatility", "symbol": "σ"} | RATE),
            "age": ("age", np.arange(30, 70, 10, dtype="int32"), {"long_name": "age at entry", "units": "year"}),
            "term": ("term", np.array([10, 20, 30], dtype="int32"), {"long_name": "term", "units": "year"}),
            "table": "soa:5",
            "pension_amount": amount,
        }
    )
    force = cube.theta + 0 * cube.sigma + cube.age / 2000 - cube.sigma**2
    mean = amount * np.expm1(-force * cube.term) / np.expm1(-force)
    variables = {
        "pension_mean": mean,
        "pension_variance": (mean * (0.1 + cube.sigma)) ** 2,
        "pension_skewness": (1 - mean / 10 / amount).where(mean < mean.max()),
        "bond_mean": np.exp(-cube.theta * cube.term),
    }
    types = {"pension": "life_annuity", "bond": "zero_coupon_bond"}
    for name, values in variables.items():
        contract, statistic = name.split("_")
        attrs = {"long_name": f"{statistic} of {contract}", "units": "1", "contract": contract, "method": "exact"}
        cube[name] = values.dims, values.values, attrs | {"statistic": statistic, "contract_type": types[contract]}
    spec = {
        "interest": {"model": "independent", "theta": cube.theta.values.tolist(), "sigma": [0.01, 0.05, 0.1]},
        "mortality": {"table": "soa:5"},
        "grid": {"age": [30, 40, 50, 60], "term": [10, 20, 30], "statistics": ["mean", "variance", "skewness"]},
        "contracts": {
            "pension": {"type": "life_annuity", "amount": amount},
            "bond": {"type": "zero_coupon_bond", "statistics": ["mean"]},
        },
    }
    sources = [{"name": "1958 CSO", "label": "soa:5", "sha256": "ab" * 32, "note": ""}]
    return cube.assign_attrs(
        title="Annuities",
        lifecube_format=1,
        lifecube_version="0.1.0",
        lifecube_spec=json.dumps(spec),
        lifecube_sources=json.dumps(sources),
    )


@pytest.fixture
def cube():
    return make_cube()


@pytest.fixture
def doubled():
    return make_cube(amount=2.0)


@pytest.fixture
def cube_file(cube, tmp_path):
    cube.to_netcdf(tmp_path / "cube.nc")
    return tmp_path / "cube.nc"


@pytest.fixture
def scenarios():
    """Text labels that a careless program would split, run or typeset."""
    labels = ["base", "=1+1", 'low, "flat"', "+100bp", "$x^$ \x1b[2J"]
    coords = {"scenario": labels, "age": [30, 40], "theta": ("scenario", [0.04, 0.05, np.nan, 0.05, 0.03], RATE)}
    values = np.arange(10.0).reshape(5, 2) / 7
    return xr.Dataset({"a_mean": (("scenario", "age"), values)}, coords, {"title": "=2+2 $^$", "lifecube_format": 1})


@pytest.fixture
def watched(cube):
    """The cube, with a list of how many cells each read took."""
    reads = []

    def watch(variable):
        def fetch(key):
            reads.append(variable[key].size)
            return variable[key].values

        return lazy_variable(variable.sizes, fetch, variable.attrs)

    return cube.assign({name: watch(cube[name].variable) for name in cube.data_vars}), reads


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.formatwarning", None)  # The command replaces it; this puts it back afterwards.

    def command(*words):
        monkeypatch.setattr(sys, "argv", ["lifecube", *map(str, words)])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=ending.value.code, out=out, err=err)

    return command
