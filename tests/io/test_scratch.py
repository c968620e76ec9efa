import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import geoplan
from geoplan import InputError
from geoplan.io.scratch import Scratch

WORKING = """
import sys
from geoplan.compute.termination import clean_exit
from geoplan.io.scratch import Scratch

with clean_exit():
    scratch = Scratch()
    (scratch.path / "tile").write_text("data")
    print(scratch.path, flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Another process at work, and its folder."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with subprocess.Popen(
        [sys.executable, "-S", "-c", WORKING],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        yield process, Path(process.stdout.readline().strip())


@pytest.mark.skipif(sys.platform == "win32", reason="it ends a process at once")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_run_that_is_told_to_stop_cleans_up(run, tmp_path, name):
    number = signal.Signals[name]
    if signal.getsignal(number) == signal.SIG_IGN:
        pytest.skip("the tests run under nohup")
    run[0].send_signal(number)
    assert run[0].wait() == 128 + number
    assert not list(tmp_path.iterdir())


def test_the_next_run_removes_a_killed_runs_folder_and_no_other(run, tmp_path):
    process, folder = run
    (tmp_path / "geoplan-notes").mkdir()
    with Scratch() as first, Scratch():
        assert first.is_dir()
        assert (folder / "tile").read_text() == "data"
    process.kill()
    process.wait()
    assert folder.is_dir()
    Scratch().remove()
    assert [path.name for path in tmp_path.iterdir()] == ["geoplan-notes"]


def test_work_that_cannot_fit_is_refused_at_once(tmp_path):
    scratch = Scratch(tmp_path)
    scratch.require(1)
    with pytest.raises(InputError, match="MB are needed"):
        scratch.require(2 * shutil.disk_usage(tmp_path).total)


def test_a_zip_that_cannot_be_unpacked_blames_the_temporary_folder(tmp_path, full_disk):
    (tmp_path / "sites.csv").write_text("site,lat,lon\nA,52,1\n")
    geoplan.import_sites(tmp_path / "sites.csv").save(tmp_path / "gis/sites.gpkg")
    packed = shutil.make_archive(tmp_path / "sites", "zip", tmp_path / "gis")
    with pytest.raises(InputError, match="set TMPDIR"), full_disk(4096):
        geoplan.import_sites(packed)
