"""Text files and specs, however they were saved."""

import pytest

import lifecube as lc
from lifecube.inputs.tabular.text import decode

SPEC = """\
title = "Rente für Männer"

[interest]
model = "fixed"
rate = 0

[mortality]
table = 'tables\\own.csv'

[grid]
age = 40

[contracts.x]
type = "whole_life_annuity"
"""


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_spec_saved_on_windows(tmp_path, encoding, line_end):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables" / "own.csv").write_bytes(b"age,qx\r\n40,0.25\r\n41,1\r\n")
    (tmp_path / "spec.toml").write_bytes(SPEC.replace("\n", line_end).encode(encoding))
    cube = lc.Grid.from_file(tmp_path / "spec.toml").compute()
    assert (cube.attrs["title"], float(cube.x_mean)) == ("Rente für Männer", 1.75)


@pytest.mark.parametrize("data", [b"a\rb\r", b"a\r\r\nb\r\r\n", b"a\nb\n\x1a", b"a\n\xef\xbb\xbfb\n\0\0"])
def test_line_ends_and_leftover_marks(data):
    assert decode(data, "file") == "a\nb\n"


def test_a_stray_byte_does_not_garble_a_unit():
    assert decode("qx (‰)\n".encode() + b"\xa9 Own", "file") == "qx (‰)\n© Own"


@pytest.mark.parametrize("data", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"\x01" * 100, b"\xff\xfea\0\0\xd8b"])
def test_what_is_not_text_is_refused(data):
    with pytest.raises(lc.LifecubeError, match="file is not a text file"):
        decode(data, "file")
