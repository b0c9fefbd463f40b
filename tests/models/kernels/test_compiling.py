import importlib.util
import sys

import pytest

SOURCE = "from lifecube.models.kernels.compiling import kernel\n\n@kernel\ndef double(x):\n    return 2 * x\n"


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("left", [0, 40], ids=["emptied", "cut short"])
def test_a_damaged_cache_costs_one_compilation(tmp_path, monkeypatch, damaged, left):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "doubling.py").write_text(SOURCE, "utf-8")

    def is_loaded_from_the_cache():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        monkeypatch.setitem(sys.modules, "doubling", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        assert module.double(1.5) == 3
        return bool(module.double.stats.cache_hits)

    assert not is_loaded_from_the_cache()
    (path,) = tmp_path.rglob(damaged)
    path.write_bytes(path.read_bytes()[:left])
    assert [is_loaded_from_the_cache() for _ in range(2)] == [False, True]
