import logging
import threading
from types import SimpleNamespace

import pandas as pd
import pytest

import geoplan
from geoplan.cli.terminal import running
from geoplan.compute import progress


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now_s=0, monotonic=lambda: clock.now_s)
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.setattr(progress, "_FIRST_LINE_S", 2)
    monkeypatch.setattr(progress, "_TICK_S", 3600)
    return clock


def count(clock, n_seconds):
    with progress.task("Planning"), progress.task("Counting", n_seconds) as advance:
        for _ in range(n_seconds):
            clock.now_s += 1
            advance()


def test_off_a_terminal_long_work_prints_a_few_plain_lines_and_short_work_none(clock, capsys):
    with running():
        count(clock, 1)
        count(clock, 40)
    count(clock, 40)
    lines = [f"[{n} s] Planning: Counting ({n} of 40)\n" for n in (2, 4, 8, 16, 26, 36)]
    assert capsys.readouterr() == ("", "".join(lines))


def test_one_long_step_is_logged_too(clock, caplog, monkeypatch):
    monkeypatch.setattr(progress, "_TICK_S", 0.001)
    heard = threading.Event()
    caplog.set_level(logging.INFO, "geoplan")
    monkeypatch.setattr(caplog.handler, "flush", heard.set)
    with progress.task("Solving"):
        clock.now_s = 7
        assert heard.wait(60)
    assert caplog.messages == ["[7 s] Solving"]


def test_a_question_and_its_saving_are_stages(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(progress, "_FIRST_LINE_S", 0)
    monkeypatch.setattr(progress, "_LONGEST_GAP_S", 0)
    caplog.set_level(logging.INFO, "geoplan")
    area = {"bounds": [400_000, 300_000, 400_400, 300_400], "pixel_m": 50}
    sites = pd.DataFrame([{"x": 400_100, "y": 300_100}])
    plan = geoplan.deploy(crs="EPSG:27700", sites=sites, area=area, deploy={"max_sites": 1})
    plan.save(tmp_path / "out", report=False)
    assert "Running deploy: Placing sites (1 of 1)" in caplog.text
    assert "Writing the results: Writing rasters" in caplog.text
