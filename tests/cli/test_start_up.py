"""What keeps a command quick to start, checked without a clock."""

import subprocess
import sys
from pathlib import Path

import numba
import pytest

import geoplan
from geoplan.workflows.first_run import calls

ROOT = Path(geoplan.__file__).parents[1]
EXAMPLE = ROOT / "data" / "example" / "example.toml"
QUESTIONS = {"calibrate", "candidates", "compare", "dimension", "operate", "rollout", "tune"}
#: Slow to load, and of no use to these runs.
UNUSED = {"highspy", "networkx", "openpyxl", "xlrd", "scipy.optimize", "scipy.signal"}
#: The other process draws the charts, and a cached kernel needs no compiler.
SPARED = {"matplotlib", "numba.np.polynomial"}
SCRIPT = """
import atexit, os, sys
os.environ.pop("NUMBA_NUM_THREADS", None)
os.sched_getaffinity = lambda _: {0, 1}
atexit.register(lambda: print(*sys.modules))
from geoplan.cli import main
main()
"""


@pytest.fixture(
    scope="module", params=[pytest.param("coverage", marks=pytest.mark.thorough), "deploy"]
)
def question(request, tmp_path_factory):
    """A question that has been asked here, so that its kernels are in the cache."""
    ask = getattr(geoplan, request.param)
    result = ask(EXAMPLE, area={"pixel_m": 100}, deploy={"max_sites": 1})
    result.save(tmp_path_factory.mktemp("out"), report=False)
    return request.param


def test_a_command_loads_only_what_it_uses(question, tmp_path):
    line = [sys.executable, "-c", SCRIPT, question, EXAMPLE, "--out", tmp_path]
    line += ["--set", "area.pixel_m=100", "--set", "deploy.max_sites=1"]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, check=True)
    loaded = set(done.stdout.split())
    assert f"geoplan.workflows.{question}.page" in loaded
    others = {f"geoplan.workflows.{name}" for name in QUESTIONS}
    assert sorted(loaded & (UNUSED | SPARED | others)) == []


def test_what_a_first_run_compiles_ahead_is_what_it_calls(question):
    called = [call for call in calls(question) if call[0].signatures]
    assert len(called) >= len(calls(question)) - 1  # a search that solves loads needs no bounds
    for kernel, *arguments in called:
        assert tuple(map(numba.typeof, arguments)) in kernel.signatures, kernel
