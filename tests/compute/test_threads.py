import threading
import time

import numba
import pytest

from geoplan.compute.threads import parallel_map


def test_a_failure_is_raised_only_once_no_thread_is_still_at_work(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    begun, ended = threading.Event(), []

    def work(chunk):
        if chunk == "fails":
            begun.wait()
            raise KeyError(chunk)
        begun.set()
        time.sleep(0.05)
        ended.append(chunk)

    with pytest.raises(KeyError):
        parallel_map(work, ["fails", "writes"])
    assert ended == ["writes"]
