import json
from itertools import count
from pathlib import Path

import pytest

from geoplan import InputError
from geoplan.io.export.publish import publish

EARLIER, LATER = ["a.csv", "before/b.tif"], ["a.csv", "after/c.tif"]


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
@pytest.mark.parametrize("moved", [False, True])
@pytest.mark.parametrize("nth", range(6))
def test_a_failure_at_any_move_changes_nothing(out, monkeypatch, nth, moved, failure, raised):
    rename, calls = Path.rename, count()

    def failing(source, target):
        fails = next(calls) == nth
        if moved or not fails:
            rename(source, target)
        if fails:
            raise failure

    before = contents(out.parent)
    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(raised):
        publish(out, results("later", LATER), overwrite=True)
    assert contents(out.parent) == before


def test_a_file_cannot_be_the_folder(out):
    with pytest.raises(InputError, match="this is a file, not a folder"):
        publish(out / "notes.txt/sub", results("later", LATER), overwrite=True)
