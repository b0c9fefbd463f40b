"""What a fit prints, and that it builds as it stands."""

import subprocess
import sys
import tomllib

import numpy as np
import pytest
from helpers import run
from scipy.signal import lfilter

import lifecube as lc

pytestmark = pytest.mark.filterwarnings("ignore:The series may not revert", "ignore:theta lies outside")

MODELS = [("ar1", None), ("ar2", None), ("arp", 1), ("arp", 3), ("vasicek", None), ("cir", None)]


def bond_prices(interest):
    contracts = {"bond": {"type": "zero_coupon_bond"}}
    return lc.Grid(interest=interest, contracts=contracts, term=10, statistics=["mean"]).compute().bond_mean


@pytest.mark.parametrize("ranges", [False, True])
@pytest.mark.parametrize(("model", "order"), MODELS)
def test_the_block_and_the_object_are_one_section_with_a_value_in_every_cell(bills, model, order, ranges):
    fitted = lc.fit(bills, model, order=order, ranges=ranges)
    assert tomllib.loads(str(fitted)) == {"interest": dict(fitted)}
    prices = bond_prices(fitted)
    assert np.isfinite(prices).all()
    assert set(prices.dims) - {"term"} == (set(fitted.estimates) if ranges else set())
    for name, value in fitted.estimates.items():
        assert np.median(fitted[name]) == pytest.approx(value, 5e-6)
        assert f"# standard error {fitted.standard_errors[name]:.3g}" in str(fitted)


@pytest.mark.parametrize(("model", "order"), MODELS)
def test_ranges_from_short_and_barely_reverting_histories_are_valid(model, order):
    rng, valid = np.random.default_rng(5), 0
    for slope in (-0.9, 0.3, 0.9, 1) * 5:
        rates = 0.04 * np.exp(lfilter([1], [1, -slope], rng.normal(0, 0.2, 16)))
        try:
            fitted = lc.fit(rates, model, order=order, ranges=True, unit="decimal")
        except lc.LifecubeError:
            continue
        assert not np.isnan(bond_prices(tomllib.loads(str(fitted))["interest"])).any()
        valid += 1
    assert valid >= 5


def test_an_axis_spans_two_standard_errors_unless_it_says_that_it_was_cut(bills, percents):
    fitted = lc.fit(percents, "ar2", ranges=True)
    for name, value in fitted.estimates.items():
        assert fitted[name] == pytest.approx(value + fitted.standard_errors[name] * np.arange(-2, 3), 5e-6)
    assert "cut" not in str(fitted)

    fitted = lc.fit(bills, "vasicek", ranges=True)
    kappa, error = fitted.estimates["kappa"], fitted.standard_errors["kappa"]
    assert kappa < 2 * error
    assert fitted["kappa"][::2] == pytest.approx([kappa / 10, kappa, kappa + 2 * error], 5e-6)
    assert [line.split()[0] for line in str(fitted).splitlines() if "cut" in line] == ["kappa"]


def test_the_model_forecasts_as_the_regression_does(bills):
    """A one-year bond is priced by next year's force, which is normal with the regression's mean and variance."""
    forces = np.log1p(bills.to_numpy() / 100)
    design = np.column_stack([np.ones(len(forces) - 8), forces[4:-4], forces[:-8]])
    coefficients, (squares,), *_ = np.linalg.lstsq(design, forces[8:])
    mean, variance = coefficients @ [1, forces[-1], forces[-5]], squares / len(design)
    grid = lc.Grid(interest=lc.fit(bills, "ar2"), contracts={"bond": lc.ZeroCouponBond()}, term=1)
    cube = grid.compute()
    assert -np.log(cube.bond_mean.item()) == pytest.approx(mean - variance / 2, 1e-4)
    assert np.log1p(cube.bond_variance.item() / cube.bond_mean.item() ** 2) == pytest.approx(variance, 1e-4)


def test_the_command_prints_the_block_apart_from_its_warnings(bills, tmp_path):
    bills.to_frame().assign(other=1.5).to_csv(tmp_path / "bills.csv")
    done = run("fit", "bills.csv", "--model", "arp", "--order", 2, "--ranges", "--column", "tbilrate", cwd=tmp_path)
    assert done.returncode == 0
    assert tomllib.loads(done.stdout)["interest"] == dict(lc.fit(bills, "arp", order=2, ranges=True))
    assert done.stderr.startswith("Warning: The series may not revert")


def test_help_needs_no_numerics():
    code = "import sys, lifecube.cli.fit; sys.exit(bool({'xarray', 'numba', 'lifecube.fitting'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)
