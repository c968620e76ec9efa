import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from geoplan import InputError
from geoplan.io.export.publish import publish, reserved
from geoplan.io.export.publish_files import check_files, publish_files

EARLIER, LATER = ["a.csv", "before/b.tif"], ["a.csv", "after/c.tif"]
#: The journal, three files out and three in. The last one commits.
N_MOVES = 7
SIGKILL = 9  # which Windows' `signal` lacks


def results(text, names):
    def write(folder):
        for name in names:
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)
        (folder / "summary.json").write_text(json.dumps({"generator": "geoplan", "files": names}))

    return write


def contents(folder):
    """Return every file's text, and True for every folder."""
    return {
        p.relative_to(folder).as_posix(): p.is_dir() or p.read_text() for p in folder.rglob("*")
    }


@pytest.fixture
def out(tmp_path):
    """A folder of earlier results, and the user's own notes."""
    publish(tmp_path / "out", results("earlier", EARLIER), overwrite=False)
    (tmp_path / "out/notes.txt").write_text("mine")
    return tmp_path / "out"


def test_earlier_results_need_overwrite(out):
    before = contents(out.parent)
    with pytest.raises(InputError, match="Pass --overwrite"):
        publish(out, results("later", LATER), overwrite=False)
    assert contents(out.parent) == before


def test_overwrite_replaces_all_of_geoplans_files_and_no_others(out):
    publish(out, results("later", LATER), overwrite=True)
    found = contents(out)
    assert json.loads(found.pop("summary.json"))["files"] == LATER
    assert found == {"a.csv": "later", "after": True, "after/c.tif": "later", "notes.txt": "mine"}


@pytest.mark.parametrize("name", ["a.csv", "summary.json"])
def test_a_users_file_of_the_same_name_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("[]")
    with pytest.raises(InputError, match=f"{name} would be replaced, and geoplan did not write it"):
        publish(tmp_path, results("later", LATER), overwrite=True)
    assert contents(tmp_path) == {name: "[]"}


def test_a_file_outside_the_folder_stays_though_the_summary_lists_it(out):
    results("mine", ["../keep.txt"])(out)
    publish(out, results("later", ["new.csv"]), overwrite=True)
    assert (out.parent / "keep.txt").read_text() == "mine"


FAILURES = [(OSError(28, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)]


@pytest.mark.parametrize(("failure", "raised"), [*FAILURES, (ValueError(), ValueError)])
@pytest.mark.parametrize("name", ["out", "not/yet/there"])
def test_a_failure_while_writing_changes_nothing(out, name, failure, raised):
    def write(folder):
        results("later", LATER)(folder)
        raise failure

    before = contents(out.parent)
    with pytest.raises(raised):
        publish(out.parent / name, write, overwrite=True)
    assert contents(out.parent) == before


@pytest.mark.parametrize(("failure", "raised"), FAILURES)
@pytest.mark.parametrize(("nth", "moved"), [divmod(n, 2) for n in range(2 * N_MOVES - 1)])
def test_a_failure_at_any_move_changes_nothing(out, monkeypatch, nth, moved, failure, raised):
    rename, calls = Path.replace, count()

    def failing(source, target):
        fails = next(calls) == nth
        if moved or not fails:
            rename(source, target)
        if fails:
            raise failure

    before = contents(out.parent)
    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(raised):
        publish(out, results("later", LATER), overwrite=True)
    assert contents(out.parent) == before


def test_a_file_cannot_be_the_folder(out):
    with pytest.raises(InputError, match="this is a file, not a folder"):
        publish(out / "notes.txt/sub", results("later", LATER), overwrite=True)


#: Saves later results, and signals itself just after its nth move.
STOPPED = """
import itertools, json, os, pathlib, sys
from geoplan.io.export.publish import publish
from geoplan.io.export.publish_files import publish_files

out, nth, signal = pathlib.Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
replace, calls = os.replace, itertools.count()

def stopping(*paths):
    replace(*paths)
    if next(calls) >= nth:
        os.kill(os.getpid(), signal)

def write(new):
    (new / "after").mkdir()
    for name in (names := ["a.csv", "after/c.tif"]):
        (new / name).write_text("later")
    (new / "summary.json").write_text(json.dumps({"generator": "geoplan", "files": names}))

os.replace = stopping
if out.is_dir():
    publish(out, write, overwrite=True)
else:
    later = lambda new: new.write_text("later")
    publish_files({out.with_name("aside.csv"): later, out: later}, overwrite=True)
"""


def stop(out, nth, number):
    if sys.platform == "win32" and number != SIGKILL:
        pytest.skip("Windows ends a process at once, whatever the signal")
    line = [sys.executable, "-S", "-c", STOPPED, out, str(nth), str(int(number))]
    return abs(subprocess.run(line, cwd=Path(__file__).parents[3], check=False).returncode)


def text(value):
    return lambda path: path.write_text(value)


@pytest.mark.parametrize(
    ("nth", "number"),
    [*((n, SIGKILL) for n in range(N_MOVES)), (4, signal.SIGTERM), (6, signal.SIGTERM)],
)
def test_a_stopped_swap_leaves_the_old_results_or_the_new(out, nth, number):
    whole = contents(out)
    if nth == N_MOVES - 1:
        publish(out.parent / "new", results("later", LATER), overwrite=False)
        whole = contents(out.parent / "new") | {"notes.txt": "mine"}
    assert stop(out, nth, number) == {signal.SIGTERM: 143, SIGKILL: SIGKILL}[number]
    if number == SIGKILL:
        with pytest.raises(InputError, match="holds earlier results"):
            publish(out, results("third", LATER), overwrite=False)
    assert contents(out) == whole


def test_a_run_that_is_killed_while_mending_is_mended_in_turn(out):
    before = contents(out)
    assert [stop(out, nth, SIGKILL) for nth in (5, 0, 1)] == [SIGKILL] * 3
    with reserved(out, overwrite=True):
        pass
    assert contents(out) == before


@pytest.mark.parametrize("nth", [3, 5])
def test_what_the_user_saved_after_a_kill_is_kept(out, nth):
    before = contents(out)
    stop(out, nth, SIGKILL)
    (out / "a.csv").write_text("my own work")
    with pytest.raises(InputError, match=r"a\.csv: it is in the way"):
        publish(out, results("later", LATER), overwrite=True)
    (out / "a.csv").rename(out / "work.csv")
    with reserved(out, overwrite=True):
        pass
    assert contents(out) == before | {"work.csv": "my own work"}


@pytest.mark.parametrize(("nth", "left"), [(1, "earlier"), (2, "earlier"), (3, "later")])
def test_a_killed_swap_of_single_files_leaves_a_matching_pair(tmp_path, nth, left):
    for name in ("aside.csv", "cells.csv"):
        (tmp_path / name).write_text("earlier")
    stop(tmp_path / "cells.csv", nth, SIGKILL)
    assert (tmp_path / "cells.csv").read_text() == left
    check_files([tmp_path / "cells.csv"], overwrite=True)
    assert contents(tmp_path) == {"aside.csv": left, "cells.csv": left}


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_second_run_to_one_folder_is_refused(tmp_path, overwrite):
    with reserved(tmp_path / "out", overwrite=False), ThreadPoolExecutor() as other:
        (tmp_path / "link").symlink_to("out")
        second = other.submit(publish, tmp_path / "link", results("2", LATER), overwrite=overwrite)
        assert "another run is writing there" in str(second.exception())
        publish(tmp_path / "out", results("1", LATER), overwrite=False)
    assert (tmp_path / "out/a.csv").read_text() == "1"


def test_a_second_run_to_one_file_is_refused_and_one_to_its_neighbour_is_not(tmp_path):
    def first(new):
        with ThreadPoolExecutor() as other:
            same, beside = (
                other.submit(publish_files, {tmp_path / name: text("2")}, overwrite=False)
                for name in "ab"
            )
        assert "another run is writing there" in str(same.exception())
        assert beside.exception() is None
        new.write_text("1")

    publish_files({tmp_path / "a": first}, overwrite=False)
    assert contents(tmp_path) == {"a": "1", "b": "2"}
