import os

import pytest

from geoplan.compute import aside
from geoplan.report import charts


@pytest.fixture
def allowed(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    return aside.allowed()


def test_nothing_goes_aside_unless_a_second_core_is_allowed(monkeypatch):
    assert aside.submit("os:getpid") is None
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    with aside.allowed():
        assert aside.submit("os:getpid") is None


def test_one_process_answers_whatever_it_prints_and_ends_with_the_block(allowed):
    with allowed:
        assert not aside.is_running()
        assert aside.submit("builtins:print", "noise").result() is None
        child = aside.submit("os:getpid").result()
        unfinished = [aside.submit("time:sleep", 1000) for _ in range(2)]
    assert child != os.getpid()
    assert not any(map(aside.has_done, unfinished))
    if hasattr(os, "WNOHANG"):  # which Windows lacks
        with pytest.raises(ChildProcessError):
            os.waitpid(child, os.WNOHANG)


def test_a_chart_is_the_same_drawn_aside_or_here_after_the_process_has_failed(allowed):
    def chart():
        return charts.by_count("Gain", "Sites", "%", [0.0, 2.0, 3.0], [2.5])

    here = chart().url()
    with allowed, pytest.MonkeyPatch.context() as patch:
        charts.prepare()
        patch.setattr(aside, "call", None)
        assert chart().url() == here
        patch.undo()
        assert not aside.has_done(aside.submit("math:sqrt", -1))
        assert chart().url() == here
