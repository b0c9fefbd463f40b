import pytest

import lifecube as lc
from lifecube.common import memory

VERSION_2 = {
    "own": "0::/jobs/one\n",
    "jobs/memory.max": "9000000",
    "jobs/memory.current": "7000000",
    "jobs/memory.stat": "anon 6000000\ninactive_file 1000000\n",
    "jobs/one/memory.max": "max",
}
VERSION_1 = {
    "own": "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n",
    "memory/memory.limit_in_bytes": "9000000",
    "memory/memory.usage_in_bytes": "7000000",
    "memory/memory.stat": "inactive_file 5\ntotal_inactive_file 1000000\n",
}


@pytest.mark.parametrize("files", [VERSION_2, VERSION_1], ids=["cgroup2", "cgroup1"])
def test_compute_keeps_to_a_containers_limit(files, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, "ascii")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "own")
    assert memory.free_memory() == 9_000_000 - 7_000_000 + 1_000_000
    interest = lc.Fixed(theta={"start": 0, "stop": 0.1, "num": 10_000})
    with pytest.raises(lc.LifecubeError, match="of memory is free"):
        lc.Grid(interest=interest, contracts={"b": lc.ZeroCouponBond()}, term=list(range(1, 61))).compute()
