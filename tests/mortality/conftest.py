"""Fixtures that write a table, read it, and value a life on it."""

import numpy as np
import pytest
from helpers import values

import lifecube as lc
from lifecube.inputs.files import Files
from lifecube.inputs.life_tables.loading import Loader


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes, and gives the file's name."""

    def save(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return str(path)

    return save


@pytest.fixture
def read(saved):
    """The ultimate q_x that a file's content is read as, by age."""

    def rates_in(content, **keys):
        loader = Loader(Files())
        rates = loader.load({"table": saved(content), **keys}).rates.ultimate
        loader.check_all_used()
        return {int(age): float(rates[age]) for age in np.flatnonzero(~np.isnan(rates))}

    return rates_in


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
