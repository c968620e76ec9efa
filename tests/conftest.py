import gc
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Seeded, and with no deadline: the first example may have to compile a kernel.
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=10,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=60)
settings.load_profile("quick")

# The libraries' and the compiler's objects are millions, and sweeping them often is slow.
gc.set_threshold(50_000, 20, 20)


@pytest.fixture(scope="session")
def real_data():
    """The folder of third-party data beside the checkout. Its licences keep it out of this one."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("there is no real data beside the checkout")
    return folder


@pytest.fixture(autouse=True)
def _no_progress_lines(monkeypatch):
    """Keep what a command prints the same on a slow machine."""
    monkeypatch.setattr("geoplan.compute.progress._FIRST_LINE_S", float("inf"))


@pytest.fixture(autouse=True)
def _no_compile_notice(monkeypatch):
    """Keep what a command prints the same, whichever test first needs a kernel."""
    monkeypatch.setattr("geoplan.compute.progress.compiling", lambda: None)


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Keep the tests' links out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEOPLAN_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def full_disk():
    """A block in which no file can grow past a number of bytes."""
    resource = pytest.importorskip("resource", reason="Windows has no such limit")

    @contextmanager
    def limited(n_bytes):
        usual = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, usual[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)

    return limited
