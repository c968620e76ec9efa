"""No input reaches the network, here a port of this machine that listens and never answers."""

import json
import select
import socket
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pyogrio
import pytest
import rasterio
from pyproj import CRS
from rasterio.env import get_gdal_config
from rasterio.transform import Affine

from geoplan import InputError
from geoplan.io.project.sources import RasterSource, Source
from geoplan.io.rasters.terrain import find_tiles, warp_tiles
from geoplan.io.tables.sources import read_table
from geoplan.model.grid import Grid
from tests.hills import write_tile

BOUNDS = (400_000, 300_000, 400_200, 300_200)
PLACED = Affine(50, 0, 400_000, 0, -50, 300_200)
FRAME = "<SRS>EPSG:27700</SRS><GeoTransform>400000,50,0,300200,0,-50</GeoTransform>"


def vrt(name, source='<SimpleSource><SourceFilename relativeToVRT="1">{}</SourceFilename>'):
    band = f'<VRTRasterBand dataType="Float32" band="1">{source.format(name)}</SimpleSource>'
    return f'<VRTDataset rasterXSize="4" rasterYSize="4">{FRAME}{band}</VRTRasterBand></VRTDataset>'


def ogr_vrt(name, layer="a"):
    source = f'<SrcDataSource relativeToVRT="1">{name}</SrcDataSource>'
    return (
        f'<OGRVRTDataSource><OGRVRTLayer name="{layer}">{source}</OGRVRTLayer></OGRVRTDataSource>'
    )


def gml(schema):
    return f"""<?xml version="1.0"?><wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs"
    xmlns:gml="http://www.opengis.net/gml" xmlns:m="urn:m" xsi:schemaLocation="urn:m {schema}"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><gml:featureMember><m:a><m:n>7</m:n><m:at>
    <gml:Point><gml:coordinates>1,52</gml:coordinates></gml:Point></m:at></m:a></gml:featureMember>
    </wfs:FeatureCollection>"""


WCS = "<WCS_GDAL><ServiceURL>@/wcs?</ServiceURL><CoverageName>a</CoverageName></WCS_GDAL>"
WMS = '<GDAL_WMS><Service name="TiledWMS"><ServerUrl>@/wms?</ServerUrl><TiledGroupName>a'
WMS += "</TiledGroupName></Service></GDAL_WMS>"
OVERVIEWS = '<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">@/o.tif</MDI>'
LINKED = {"type": "FeatureCollection", "crs": {"type": "link", "properties": {"href": "@/crs"}}}
LINKED = json.dumps(LINKED | {"features": []})
INCLUDING = '<schema xmlns="http://www.w3.org/2001/XMLSchema"><include schemaLocation="@/b.xsd"/>'
#: The first file of each is the one that the project names. "@" is the server.
RASTERS = {
    "url": {"a.vrt": vrt("@/a.tif")},
    "other suffix": {"a.tif": vrt("/vsicurl/@/a.tif")},
    "nested": {"a.vrt": vrt("b.dat"), "b.dat": vrt("@/a.tif")},
    "attribute": {"a.vrt": vrt("@/a.tif", '<SimpleSource sourcefilename="{}">')},
    "inline": {"a.vrt": vrt(WCS.replace("<", "&lt;"))},
    "wcs": {"a.tif": WCS},
    "wms as a source": {"a.vrt": vrt("b.xml"), "b.xml": WMS},
    "zipped": {"a.zip": {"in/a.vrt": vrt("../b.dat"), "b.dat": WCS}},
    "mask": {"good.tif": None, "good.tif.msk": WCS},
    "overviews": {"good.tif": None, "good.tif.aux.xml": OVERVIEWS + "</Metadata></PAMDataset>"},
}
LAYERS = {
    "vrt": {"a.vrt": ogr_vrt("@/a.geojson")},
    "other suffix": {"a.gpkg": ogr_vrt("b.dat"), "b.dat": ogr_vrt("/vsicurl/@/a.geojson")},
    "zipped": {"a.zip": {"a.gml": ogr_vrt("@/a.geojson")}},
    "as a geodatabase": {"a.zip": {"a.gdbtable": ogr_vrt("@/a.geojson")}},
    "wfs": {"a.gml": "<OGRWFSDataSource><URL>@/wfs</URL></OGRWFSDataSource>"},
    "linked crs": {"a.vrt": ogr_vrt("b.json"), "b.json": LINKED},
    "padded json": {"a.dat": " " * 1100 + LINKED},
    "included schema": {"a.gml": gml("a.xsd"), "a.xsd": INCLUDING + "</schema>"},
}


@pytest.fixture
def server(monkeypatch):
    monkeypatch.delenv("GEOPLAN_ALLOW_NETWORK", raising=False)
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener


def was_called(server):
    return bool(select.select([server], [], [], 0)[0])


@pytest.fixture
def lay(inputs, server):
    def lay(files):
        url = f"http://127.0.0.1:{server.getsockname()[1]}"
        write_tile(inputs.folder / "good.tif", np.full((4, 4), 7), PLACED)
        for name, content in files.items():
            if isinstance(content, dict):
                with zipfile.ZipFile(inputs.folder / name, "w") as archive:
                    for member, text in content.items():
                        archive.writestr(member, text.replace("@", url))
            elif content:
                (inputs.folder / name).write_text(content.replace("@", url))
        return next(iter(files))

    return lay


def ground(inputs, name):
    tiles = find_tiles([RasterSource(file=name)], "radio.terrain", inputs, BOUNDS, CRS(27700))
    return warp_tiles(tiles, Grid.covering(BOUNDS, 50), CRS(27700))


def rows(inputs, name):
    return read_table(Source(file=name), "area", inputs).frame


@pytest.mark.parametrize(
    ("read", "files"),
    [pytest.param(ground, files, id=f"raster, {name}") for name, files in RASTERS.items()]
    + [pytest.param(rows, files, id=f"layer, {name}") for name, files in LAYERS.items()],
)
def test_a_file_that_leads_to_a_server_is_refused(inputs, server, lay, read, files):
    with pytest.raises(InputError, match="GEOPLAN_ALLOW_NETWORK"):
        read(inputs, lay(files))
    assert not was_called(server)


def test_the_user_may_allow_it(inputs, server, lay, monkeypatch):
    monkeypatch.setenv("GEOPLAN_ALLOW_NETWORK", "1")
    with pytest.raises(InputError, match="cannot be read"):
        ground(inputs, lay(RASTERS["url"]))
    assert was_called(server)


def test_a_database_s_virtual_table_is_not_opened(inputs, server):
    table = f"VIRTUAL TABLE v USING VirtualOGR('http://127.0.0.1:{server.getsockname()[1]}/a.json')"
    with closing(sqlite3.connect(inputs.folder / "a.sqlite")) as database, database:
        database.execute("PRAGMA writable_schema = 1")
        row = ("table", "v", "v", 0, f"CREATE {table}")
        database.execute("INSERT INTO sqlite_master VALUES (?, ?, ?, ?, ?)", row)
    with pytest.raises(InputError):
        rows(inputs, "a.sqlite")
    assert not was_called(server)


def test_links_that_are_not_needed_are_not_followed(inputs, server, lay, recwarn):
    schema = "@/wfs?SERVICE=WFS&amp;VERSION=1.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=m:a"
    link = "<NetworkLink><Link><href>@/b.kml</href></Link></NetworkLink>"
    mark = "<Placemark><name>7</name><Point><coordinates>1,52</coordinates></Point></Placemark>"
    kml = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{link}{mark}</Document></kml>'
    for name, text in {"a.gml": gml(schema), "a.kml": kml, "a.xml": kml}.items():
        assert rows(inputs, lay({name: text})).geometry.iloc[-1].y == 52
    assert not was_called(server)
    assert pyogrio.get_gdal_config_option("GML_DOWNLOAD_SCHEMA") is None
    if pyogrio.__gdal_version__ >= (3, 12):
        assert not any("GML_DOWNLOAD" in str(warning.message) for warning in recwarn)


@pytest.mark.parametrize("read", [ground, rows])
@pytest.mark.parametrize("prefix", ["", "/vsicurl/"])
def test_a_url_is_no_path(inputs, server, read, prefix):
    with pytest.raises(InputError, match="is a URL"):
        read(inputs, f"{prefix}http://127.0.0.1:{server.getsockname()[1]}/a.tif")
    assert not was_called(server)


def test_a_crs_may_not_name_a_grid_on_a_server(inputs, server, lay):
    crs = f"+proj=longlat +ellps=airy +nadgrids=http://127.0.0.1:{server.getsockname()[1]}/a.tif"
    with pytest.raises(ValueError, match="GEOPLAN_ALLOW_NETWORK"):
        Source(file="a.csv", crs=crs)
    with rasterio.open(inputs.folder / lay({"good.tif": None}), "r+") as dataset:
        dataset.update_tags(source="http://127.0.0.1/about")
    assert (ground(inputs, "good.tif") == 7).all()
    assert not was_called(server)


def test_local_mosaics_work_and_leave_gdal_as_it_was(inputs, lay):
    lay({"a.vrt": vrt("b.vrt"), "b.vrt": vrt("good.tif"), "a.csv": "n\n7\n8\n,\n"})
    with zipfile.ZipFile(inputs.folder / "tiles.zip", "w") as archive:
        archive.write(inputs.folder / "good.tif", "good.tif")
    zipped = lay({"z.vrt": vrt(f"/vsizip/{inputs.folder}/tiles.zip/good.tif")})
    assert (ground(inputs, "a.vrt") == 7).all()
    assert (ground(inputs, zipped) == 7).all()
    assert rows(inputs, lay({"c.vrt": ogr_vrt("a.csv")})).n.tolist()[:2] == ["7", "8"]
    assert get_gdal_config("CPL_VSIL_CURL_ALLOWED_FILENAME") is None
