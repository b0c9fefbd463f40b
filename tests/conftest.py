"""Fixtures that write life tables and histories of rates, for the readers and for what is built on them."""

import numpy as np
import pytest
from helpers import values

import lifecube as lc


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes, and gives the file's name."""

    def save(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return str(path)

    return save


@pytest.fixture
def annuity():
    """The mean of a whole-life annuity-due."""

    def mean(table, age=40, rate=0.04, **keys):
        mortality = lc.table(table, **keys)
        return values(lc.Fixed(rate=rate), lc.WholeLifeAnnuity(), mortality, ["mean"], age=age)["mean"]

    return mean


@pytest.fixture
def xtbml():
    """XTbML from blocks of (description, {age: rate} or {age: {duration: rate}})."""

    def cells(rates):
        return "<Axis>" + "".join(f'<Y t="{place}">{rate}</Y>' for place, rate in rates.items()) + "</Axis>"

    def block(description, rates, second_axis):
        axes, body = '<AxisDef id="Age"/>', cells(rates)
        if isinstance(next(iter(rates.values())), dict):
            axes += f'<AxisDef id="{second_axis}"/>'
            body = "".join(f'<Axis t="{age}">{cells(row)}</Axis>' for age, row in rates.items())
        about = f"<ScalingFactor>0</ScalingFactor><TableDescription>{description}</TableDescription>{axes}"
        return f"<Table><MetaData>{about}</MetaData><Values>{body}</Values></Table>\n"

    def document(*blocks, name="Own table", kind="Insured Lives Mortality", second_axis="Duration"):
        about = f"<ContentType>{kind}</ContentType><TableName>{name}</TableName>"
        tables = "".join(block(*each, second_axis) for each in blocks)
        opening = '<?xml version="1.0" encoding="utf-8"?>\n<XTbML>'
        return f"{opening}<ContentClassification>{about}</ContentClassification>\n{tables}</XTbML>\n"

    return document


@pytest.fixture(scope="session")
def bills():
    """US three-month Treasury bills from 1959 to 2009, in per cent, by year and quarter."""
    from statsmodels.datasets import macrodata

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
