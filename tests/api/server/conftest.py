import shutil
import tomllib

import pytest
import xarray as xr
from serving import TOKEN, Service, bond, wait_for

import lifecube as lc
from lifecube import examples


@pytest.fixture(scope="session")
def stock(tmp_path_factory):
    """A folder, not served, with the demo and two versions of a small cube."""
    folder = tmp_path_factory.mktemp("stock")
    specs = {"demo": tomllib.loads(examples.text("demo")), "one": bond(1), "two": bond(2)}
    for name, spec in specs.items():
        lc.build(lc.Grid.from_dict(spec), folder / f"{name}.nc")
    return folder


@pytest.fixture(scope="session")
def demo(stock):
    """As plain xarray reads it."""
    return xr.load_dataset(stock / "demo.nc")


@pytest.fixture(scope="session")
def running_service(tmp_path_factory, stock):
    home = tmp_path_factory.mktemp("service")
    (home / "served").mkdir()
    shutil.copy(stock / "demo.nc", home / "served")
    with Service(home / "served", home / "log") as service:
        yield service


@pytest.fixture
def service(running_service):
    """It serves the demo and nothing else, and must log no fault."""
    logged = running_service.log.stat().st_size
    yield running_service
    wait_for(lambda: not running_service.leftovers())
    for path in running_service.folder.iterdir():
        if path.name != "demo.nc":
            wait_for(lambda path=path: _removed(path))
    assert "Traceback" not in running_service.log.read_bytes()[logged:].decode()


def _removed(path):
    try:
        path.unlink()
    except PermissionError:  # On Windows, until the service has let go of it.
        return False
    return True


@pytest.fixture(scope="session")
def guarded(tmp_path_factory):
    """A service with a token, on an empty folder."""
    with Service(tmp_path_factory.mktemp("guarded"), tmp_path_factory.mktemp("log") / "log", TOKEN) as service:
        yield service
