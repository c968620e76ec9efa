import runpy

import numba
import pytest

SOURCE = "from geoplan.compute.jit import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Define a kernel afresh, as a new process would."""
    (tmp_path / "kernels.py").write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return lambda: runpy.run_path(str(tmp_path / "kernels.py"))["twice"]


def test_a_kernel_runs_with_nowhere_to_cache_it(load, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").write_text("a file, which stops even root")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    assert load()(21) == 42
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_full_disk_or_a_damaged_cache_costs_only_a_compilation(load, tmp_path, full_disk):
    with full_disk(2000):
        assert load()(21) == 42
    assert not list(tmp_path.rglob("*.nbi"))
    load()(21)
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    assert load()(21) == 42
    cached = load()
    assert (cached(21), cached.stats.cache_hits.total()) == (42, 1)
