import pytest

from tests.compat import record


@pytest.fixture(autouse=True)
def _workspace():
    with record.workspace():
        yield
