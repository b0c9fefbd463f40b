"""lifecube as a user gets it: installed outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, program

import lifecube as lc

SOURCES = ["api", "common", "examples", "grids", "inputs", "models", "mortality", "outputs"]


def succeed(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", check=False, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def source(tmp_path):
    for name in SOURCES:
        shutil.copytree(ROOT / name, tmp_path / "source" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path / "source")
    return tmp_path / "source"


def as_wheel(source):
    succeed(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
    return next((source / "dist").glob("*.whl"))


def as_git_url(source):
    git = [program("git"), "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        succeed(*git, *command)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packed", [as_wheel, as_git_url])
def test_the_demo_runs_beside_a_models_py(packed, source, tmp_path):
    site, work = tmp_path / "site", tmp_path / "work"
    succeed(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        site,
        packed(source),
    )
    installed = {
        path.relative_to(site / "lifecube") for path in (site / "lifecube").rglob("*.*") if path.suffix != ".pyc"
    }
    wanted = {
        path.relative_to(source / "api" if name == "api" else source)
        for name in SOURCES
        for path in (source / name).rglob("*.*")
    }
    assert installed == wanted
    work.mkdir()
    for name in ("models", "grids", "outputs"):
        (work / f"{name}.py").write_text("raise SystemExit('The wrong module')", "utf-8")
    options = {"cwd": work, "env": os.environ | {"PYTHONPATH": os.pathsep.join([str(work), str(site)])}}
    assert succeed(sys.executable, "-c", "import lifecube; print(lifecube.__file__)", **options).startswith(str(site))
    printed = succeed(next(site.glob("*/lifecube*")), "demo", **options)
    assert "11.68073" in printed
    assert "Try next" in printed
    assert (work / "demo.nc").exists()
    assert (work / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_help_imports_nothing_heavy():
    code = "import sys; from lifecube.cli import app; app(['--help'], standalone_mode=False); print(*sys.modules)"
    words = succeed(sys.executable, "-c", code).split()
    assert {"demo", "build", "slice", "fit", "serve"} <= set(words)
    assert not {"xarray", "numba", "numpy", "fastapi"} & set(words)


def test_the_public_names_stay():
    """A released name must work for ever, so one is added here on purpose."""
    released = """
        AR1 AR2 ARp AnnuityCertain AverageForce CAR1 CAR2 CIR CIR2 CIR2Brownian CIR3 CIRBrownian DynamicMean Endowment
        Fixed Gaussian Gompertz Grid HJM Independent LifeAnnuity LifecubeError LifecubeWarning Makeham Portfolio
        PureEndowment Stationary TermInsurance UnitLinked Vasicek WholeLifeAnnuity WholeLifeInsurance ZeroCouponBond
        build diff export fit open_cube plot read save select sensitivity solve table tables
    """
    assert sorted(lc.__all__) == released.split()
    assert all(callable(getattr(lc, name)) for name in lc.__all__)
