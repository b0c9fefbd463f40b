import numpy as np
import pytest
from statsmodels.datasets import macrodata


@pytest.fixture(scope="session")
def bills():
    """US three-month Treasury bills from 1959 to 2009, in per cent, by year and quarter."""
    return macrodata.load_pandas().data.set_index(["year", "quarter"])["tbilrate"]


@pytest.fixture(scope="session")
def percents():
    """72 rates to two decimals, which revert plainly enough to give no warning."""
    noise = np.random.default_rng(1).normal(size=73)
    return np.round(5 + 0.6 * noise[1:] + 0.3 * noise[:-1], 2)


@pytest.fixture
def write(tmp_path):
    def save(*lines, name="rates.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return save
