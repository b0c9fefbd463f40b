import importlib.util
import sys

import pytest

SOURCE = "from lifecube.models.numerics.compiling import kernel\n\n@kernel\ndef double(x):\n    return 2 * x\n"


def load(name, folder, monkeypatch):
    spec = importlib.util.spec_from_file_location(name, folder / f"{name}.py")
    monkeypatch.setitem(sys.modules, name, module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("left", [0, 40], ids=["emptied", "cut short"])
def test_a_damaged_cache_costs_one_compilation(tmp_path, monkeypatch, damaged, left):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "doubling.py").write_text(SOURCE, "utf-8")

    def is_loaded_from_the_cache():
        module = load("doubling", tmp_path, monkeypatch)
        assert module.double(1.5) == 3
        return bool(module.double.stats.cache_hits)

    assert not is_loaded_from_the_cache()
    (path,) = tmp_path.rglob(damaged)
    path.write_bytes(path.read_bytes()[:left])
    assert [is_loaded_from_the_cache() for _ in range(2)] == [False, True]


@pytest.mark.parametrize("decorator", ["kernel", "inline"])
@pytest.mark.parametrize("call", ["scale(x)", "scaling.scale(x)"])
def test_a_kernel_follows_changes_in_the_files_that_it_imports(tmp_path, monkeypatch, decorator, call):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    imports = "from lifecube.models.numerics.compiling import inline, kernel\n"
    caller = f"import scaling\nfrom scaling import OFFSET, scale\n@kernel\ndef outer(x):\n    return {call} + OFFSET\n"
    (tmp_path / "calling.py").write_text(imports + caller, "utf-8")

    def run(expression, offset):
        called = f"OFFSET = {offset}\n@{decorator}\ndef scale(x):\n    return {expression}\n"
        (tmp_path / "scaling.py").write_text(imports + called, "utf-8")
        load("scaling", tmp_path, monkeypatch)
        outer = load("calling", tmp_path, monkeypatch).outer
        return outer(10.0), bool(outer.stats.cache_hits)

    assert run("2 * x", 0) == (20, False)
    assert run("2 * x", 0) == (20, True)
    assert run("3 * x", 0) == (30, False)
    assert run("3 + x", 0) == (13, False)
    assert run("3 + x", 1) == (14, False)
