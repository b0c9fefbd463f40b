import numpy as np
import pytest

from lifecube.inputs.files import Files
from lifecube.inputs.life_tables.loading import Loader


@pytest.fixture
def read(saved):
    """The ultimate q_x that a file's content is read as, by age."""

    def rates_in(content, **keys):
        loader = Loader(Files())
        rates = loader.load({"table": saved(content), **keys}).rates.ultimate
        loader.check_all_used()
        return {int(age): float(rates[age]) for age in np.flatnonzero(~np.isnan(rates))}

    return rates_in
