import errno
import html
import json
import re
import shutil

import pytest
from typer.testing import CliRunner

import geoplan
from geoplan.cli import app
from geoplan.workflows.result import Result

QUESTIONS = ["coverage", "candidates", "deploy", "dimension", "operate"]


def run(folder, *flags):
    return CliRunner().invoke(app, ["demo", "--out", str(folder), *flags])


@pytest.fixture(scope="module")
def results():
    return geoplan.demo()


@pytest.fixture(scope="module")
def index(results, tmp_path_factory):
    return results.save(tmp_path_factory.mktemp("demo"))


@pytest.fixture
def no_computing(monkeypatch):
    monkeypatch.setattr(geoplan, "demo", lambda: pytest.fail("the demo was computed"))


def test_the_index_leads_to_every_answer_and_needs_no_network(index):
    page = html.unescape(index.read_text("utf-8"))
    targets = re.findall(r'(?:href|src)="([^"]*)"', page)
    links = {target for target in targets if not target.startswith("data:")}
    assert all((index.parent / link).is_file() for link in links)
    assert len({target for target in targets if target.startswith("data:image")}) == len(QUESTIONS)
    for question in QUESTIONS:
        summary = json.loads((index.parent / question / "summary.json").read_text("utf-8"))
        assert summary["headline"] in page
        assert f"{question}/report.html" in links


def test_the_command_replaces_its_own_index_and_prints_its_path_last(
    results, index, tmp_path, monkeypatch
):
    monkeypatch.setattr(geoplan, "demo", lambda: results)
    (tmp_path / "index.html").write_bytes(index.read_bytes()[:1000])
    done = run(tmp_path, "--overwrite")
    assert done.exit_code == 0
    assert done.stdout.splitlines()[-1] == str(tmp_path / "index.html")
    assert (tmp_path / "index.html").read_bytes() == index.read_bytes()


@pytest.mark.usefixtures("no_computing")
@pytest.mark.parametrize("name", ["index.html", "operate/report.html"])
def test_a_page_of_the_users_is_never_replaced(results, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("<h1>My notes on the geoplan demo</h1>")
    done = run(tmp_path, "--overwrite")
    assert done.exit_code == 2
    assert "geoplan did not write it" in done.stderr
    with pytest.raises(geoplan.InputError, match="geoplan did not write it"):
        results.save(tmp_path, overwrite=True)
    assert [path.read_text()[:6] for path in tmp_path.rglob("*.*")] == ["<h1>My"]


@pytest.mark.usefixtures("no_computing")
@pytest.mark.parametrize("earlier", ["index.html", "operate/summary.json"])
def test_earlier_results_are_refused_before_computing(index, tmp_path, earlier):
    (tmp_path / earlier).parent.mkdir(exist_ok=True)
    shutil.copy(index.parent / earlier, tmp_path / earlier)
    done = run(tmp_path)
    assert done.exit_code == 2
    assert "--overwrite" in done.stderr


@pytest.mark.usefixtures("no_computing")
def test_a_file_is_not_a_destination(tmp_path):
    (tmp_path / "notes").write_text("mine")
    done = run(tmp_path / "notes", "--overwrite")
    assert done.exit_code == 2
    assert "not a folder" in done.stderr


def test_a_failure_in_the_last_answer_saves_none(results, tmp_path, monkeypatch):
    def write(result, folder, **_):
        if result is results.operate:
            raise OSError(errno.ENOSPC, "No space left on device")
        (folder / "summary.json").write_text("{}")

    monkeypatch.setattr(Result, "_write", write)
    with pytest.raises(geoplan.InputError, match="No space left"):
        results.save(tmp_path / "demo")
    assert not list(tmp_path.iterdir())
