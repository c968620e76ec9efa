"""Whatever a file holds, our own parsers end in a result or an InputError."""

import json
import random
import re
from contextlib import suppress

import pytest
from pyproj import CRS

from geoplan import InputError
from geoplan.io.geometry.positions import read_layer
from geoplan.io.project.file import load_project
from geoplan.io.project.sources import Source

RING = [[1, 52], [1.01, 52], [1.01, 52.01], [1, 52]]
SHAPES = [{"type": "Polygon", "coordinates": [RING]}, {"type": "Point", "coordinates": RING[1]}]
GOOD = {
    "a.geojson": json.dumps(
        {
            "type": "FeatureCollection",
            "crs": {"type": "name", "properties": {"name": "EPSG:4326"}},
            "features": [
                {"type": "Feature", "id": n, "properties": {"m": n or None}, "geometry": shape}
                for n, shape in enumerate(SHAPES)
            ],
        }
    ),
    "a.kml": '<?xml version="1.0" encoding="UTF-8"?><kml><Folder><name>F</name><Placemark>'
    '<ExtendedData><Data name="m"><value>3</value></Data></ExtendedData><Polygon><outerBoundaryIs>'
    "<LinearRing><coordinates>1,52 1.01,52 1.01,52.01 1,52</coordinates></LinearRing>"
    "</outerBoundaryIs></Polygon></Placemark><Placemark><Point><coordinates>1,52,0</coordinates>"
    "</Point></Placemark></Folder></kml>",
    "a.toml": 'format = 2\ncrs = "EPSG:27700"\n[area]\nbounds = [0, 0, 9, 9]\n[sites]\n'
    'file = "a.csv"\nencoding = "cp1250"\nwhere = { band = [3] }\n[radio]\nmin_rsrp_dbm = -120\n'
    'terrain = [{ file = "a.tif" }]\n[demand]\nprofile = [0.5, 1]\n[equipment.pico]\ncost = 1\n',
}
ODD = ["null", "true", "[]", "{}", "[[]]", '""', "-1", "1e999", "nan", "NaN", "inf", "9" * 5000]
ODD += ['"geometry"', '"\\ud800"', '"\\u0000"', "[" * 2000, "1979-05-27", '"Feature"', '"crs"', ""]
TOKEN = re.compile(r'"[^"]*"|\[[^\[\]]*\]|\{[^{}]*\}|[\w.]+')


def mutated(text, rng):
    if rng.random() < 0.1:
        return rng.randbytes(rng.randrange(200))
    for _ in range(rng.randint(1, 2)):
        spans = [found.span() for at in range(len(text)) if (found := TOKEN.match(text, at))]
        whole = [found.span() for found in TOKEN.finditer(text)]
        start, end = rng.choice(spans if rng.random() < 0.3 else whole)
        new = rng.choice(ODD) if rng.random() < 0.7 else text[slice(*rng.choice(whole))]
        text = text[:start] + new + text[end:]
        if len(text) > 2000:
            break
    content = bytearray(text.encode())
    if rng.random() < 0.2:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content[: rng.randrange(len(content))] if rng.random() < 0.1 else content)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", GOOD)
def test_mutations_end_in_a_result_or_an_input_error(inputs, write, name):
    def read(content):
        path = write(content, name)
        if name.endswith(".toml"):
            return load_project(path, {})
        return read_layer(Source(file=path), "area", inputs, CRS(27700))

    assert read(GOOD[name])
    rng, n_read = random.Random(0), 0
    for _ in range(150):
        with suppress(InputError):
            n_read += bool(read(mutated(GOOD[name], rng)))
    assert 0 < n_read < 150
