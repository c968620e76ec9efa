import pytest

from geoplan.io.inputs import Inputs


@pytest.fixture
def inputs(tmp_path):
    return Inputs(tmp_path)


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file in the project's folder, and return its path."""

    def write(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write
