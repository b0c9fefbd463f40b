import json

import numpy as np
import pytest
import xarray as xr

import lifecube as lc
from lifecube.outputs.wording import label_texts


def along(labels, **attrs):
    spec = {"interest": {"theta": list(labels)}}
    coords = {"theta": ("theta", list(labels), attrs)}
    return xr.Dataset(
        {"v": ("theta", np.arange(len(labels), dtype=float))}, coords, {"lifecube_spec": json.dumps(spec)}
    )


@pytest.mark.parametrize(
    ("labels", "texts"),
    [
        ([0.0312345, 0.0394732, 0.05], ["3.12%", "3.95%", "5%"]),
        ([0.0394732, 0.0394911, 0.0395], ["3.947%", "3.949%", "3.95%"]),
        ([0.03125, 0.0399987, 0.99995], ["3.125%", "3.9999%", "99.995%"]),
        ([-0.0000123456], ["-0.00123%"]),
    ],
)
def test_a_label_shows_only_the_digits_that_tell_it_apart(labels, texts):
    cube = along(labels, display="percent")
    assert label_texts(cube, "theta") == texts
    assert [label_texts(cube.isel(theta=n), "theta")[0] for n in range(len(labels))] == texts


def test_an_amount_keeps_its_cents():
    assert label_texts(along([123456, 1234.56789]), "theta") == ["123456", "1234.57"]


@pytest.mark.parametrize("display", ["percent", ""])
def test_any_label_can_be_typed_as_it_is_shown(display):
    random = np.random.default_rng(1)
    for spread in 10.0 ** np.arange(-9, 3):
        labels = [float(f"{label:.12g}") for label in 0.04 + spread * random.normal(size=12)]
        cube = along(labels, display=display)
        assert [lc.select(cube, theta=text).theta.item() for text in label_texts(cube, "theta")] == labels


def test_a_shown_label_ends_a_range_but_does_not_capture_other_numbers():
    cube = along([0.03, 0.0394732, 0.05], display="percent")
    assert lc.select(cube, theta="3.95%:").v.values.tolist() == [1, 2]
    assert lc.select(cube, theta="3.947%").v == 1
    assert lc.select(cube, theta="3.95%", interpolate=True).theta == 0.0395
    assert lc.select(cube.isel(theta=1), theta="3.95%", interpolate=True).v == 1
    for wanted in ("4%", "3.9%", "3.948%"):
        with pytest.raises(lc.LifecubeError, match=r"neighbours are .*3\.95%"):
            lc.select(cube, theta=wanted)


def test_diff_sees_the_digits_that_are_not_shown():
    a, b = (along([label], display="percent").isel(theta=0) for label in (0.0394732, 0.0394733))
    assert lc.diff(a, b).assumptions.loc["theta"].tolist() == ["3.94732%", "3.94733%"]
