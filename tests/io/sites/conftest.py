import pytest

from geoplan.io.project.radio import RadioSettings
from geoplan.io.project.sources import SiteSource
from geoplan.io.sites.database import load_sites


@pytest.fixture
def cells_of(write, inputs):
    """Read some lines as a site table."""

    def cells_of(*lines, radio=None, **source):
        source = SiteSource(file=write("\n".join(lines)), **source)
        return load_sites(source, inputs, None, radio or RadioSettings()).table.frame

    return cells_of


@pytest.fixture
def mast(cells_of):
    """Read some lines as cells that all stand at one place."""
    return lambda header, *rows, **source: cells_of(
        f"lat,lon,{header}", *(f"48.2,16.4,{row}" for row in rows), **source
    )


@pytest.fixture
def warned(inputs):
    return lambda: " ".join(inputs.notes.warnings)
