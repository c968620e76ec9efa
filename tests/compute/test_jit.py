import importlib
import os
import runpy

import numba
import numpy as np
import pytest

from geoplan.compute import aside
from geoplan.compute.jit import compile_aside, inlined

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


def test_a_kernel_that_is_compiled_aside_comes_from_the_cache(load, tmp_path, monkeypatch):
    (tmp_path / "kernels.py").rename(tmp_path / "kernels_aside.py")
    for name in ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    twice = importlib.import_module("kernels_aside").twice
    with aside.allowed():
        compile_aside(twice, 0)
        aside.submit("os:getpid").result()  # calls are made in order
    assert (twice(21), twice.stats.cache_hits.total()) == (42, 1)


def test_a_helper_may_not_return_an_array_since_it_counts_no_references():
    @inlined
    def both(values):
        return values, 1

    with pytest.raises(TypeError, match="both returns an array"):
        numba.njit(lambda values: both(values))(np.ones(2))
