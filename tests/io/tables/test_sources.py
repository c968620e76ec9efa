import datetime as dt
import gzip
import io
import zipfile

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from pyproj import CRS

from geoplan import InputError
from geoplan.io.geometry.area import pixels_of
from geoplan.io.geometry.positions import read_layer
from geoplan.io.project.demand import DemandSettings, TrafficProfileSource
from geoplan.io.project.radio import RadioSettings
from geoplan.io.project.sources import Source
from geoplan.io.sites.database import read_sites
from geoplan.io.tables import archives, limits
from geoplan.io.tables.sources import open_table
from geoplan.io.traffic.demand import read_demand
from geoplan.io.traffic.profile import read_traffic_profile

ROWS = pd.DataFrame(
    {
        "site_id": ["007", "Café"],
        "lon": [-0.125, -0.12],
        "lat": [51.5, 51.505],
        "height_m": [30.5, 20],
        "time": ["2024-03-18T00:00:00+01:00", "2024-03-18T12:00:00+01:00"],
        "users": [10, 40],
    }
)
POINTS = gpd.GeoDataFrame(
    ROWS.drop(columns=["lon", "lat"]), geometry=gpd.points_from_xy(ROWS.lon, ROWS.lat), crs=4326
)
FORMS = ["csv", "tsv", "csv.gz", "csv.zip", "xlsx", "xlsx.zip", "geojson", "geojson.gz", "gpkg"]
FORMS += ["shp", "shp.zip", "kml", "kmz", "parquet", "geoparquet"]
BNG = CRS(27700)


def placemark(row):
    data = "".join(f'<Data name="{n}"><value>{row[n]}</value></Data>' for n in POINTS.columns[:-1])
    point = f"<Point><coordinates>{row.lon},{row.lat},0</coordinates></Point>"
    return f"<Placemark><ExtendedData>{data}</ExtendedData>{point}</Placemark>"


def kml(body):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def save(folder, form):
    path = folder / f"rows.{form}"
    inner, _, outer = form.rpartition(".")
    if outer == "gz":
        path.write_bytes(gzip.compress(save(folder, inner).read_bytes()))
    elif outer in ("zip", "kmz"):
        save(folder, inner or "kml")
        parts = {f"data/{part.name}": part.read_bytes() for part in folder.iterdir()}
        path.write_bytes(zipped(parts | {"readme.txt": "Hi", "__MACOSX/._rows.csv": "x"}))
    elif form in ("csv", "tsv"):
        ROWS.to_csv(path, index=False, sep="," if form == "csv" else "\t")
    elif form == "xlsx":
        ROWS.to_excel(path, index=False)
    elif form == "kml":
        body = (f"<Folder><name>F{n}</name>{placemark(r)}</Folder>" for n, r in ROWS.iterrows())
        path.write_text(kml("".join(body)), "utf-8")
    elif "parquet" in form:
        (ROWS.set_index("time") if form == "parquet" else POINTS).to_parquet(path)
    else:
        POINTS.to_file(path)
    return path


@pytest.fixture
def read(inputs):
    return lambda path, **keys: open_table(Source(file=path, **keys), "sites", inputs)


@pytest.mark.parametrize("form", FORMS)
def test_every_container_serves_sites_candidates_demand_and_traffic(tmp_path, inputs, form):
    path = save(tmp_path, form)
    cells = read_sites(Source(file=path), inputs, BNG, RadioSettings()).frame.to_crs(4326)
    assert cells["site_id"].tolist() == ["007", "Café"]
    assert cells["height_m"].tolist() == [30.5, 20]
    assert cells.get_coordinates().to_numpy() == pytest.approx(ROWS[["lon", "lat"]], abs=1e-7)

    mounts = read_layer(Source(file=path), "candidates.feasible", inputs, BNG).frame
    assert mounts.distance(POINTS.to_crs(BNG), align=False).max() < 0.01

    area = shapely.box(529_000, 178_000, 532_000, 181_000)
    settings = DemandSettings(file=path, column="users")
    users = read_demand(settings, "demand", inputs, area, pixels_of(area, 100), BNG).users
    assert sorted(users[users > 0]) == pytest.approx([10, 40])

    assert read_traffic_profile(TrafficProfileSource(file=path), inputs).level[
        [0, 12]
    ].tolist() == [0.25, 1]


@pytest.mark.parametrize("form", [form for form in FORMS if form not in ("csv", "tsv")])
def test_a_file_cut_short_is_refused(tmp_path, inputs, form):
    path = save(tmp_path, form)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="rows"):
        read_sites(Source(file=path), inputs, BNG, RadioSettings())


def workbook(folder, rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_a_sheet_is_read_as_it_is_shown(tmp_path, read):
    def dress(sheet):
        sheet["A5"].number_format = "0000"
        sheet.merge_cells("A5:A6")
        sheet.parent.create_sheet("Empty")

    almost_one = dt.datetime(2024, 3, 18, 0, 59, 59, 990_000)
    rows = [["Our sites"], [], ["id", "height", "built"], [None, "m"], [7, 30.5, almost_one]]
    table = read(workbook(tmp_path, [*rows, [None, 20], ["Total", 50.5]], dress))
    assert table.text("id").to_dict() == {5: "0007", 6: "0007"}
    assert table.numbers("height_m").tolist() == [30.5, 20]
    assert table.text("built")[5] == "2024-03-18 01:00:00"
    assert table.n_read == 3


def test_one_of_several_sheets_must_be_chosen(tmp_path, read):
    def add(sheet):
        other = sheet.parent.create_sheet("Cells")
        other["A1"], other["A2"] = "n", 2

    path = workbook(tmp_path, [["n"], [1]], add)
    with pytest.raises(InputError, match=r"sites\.layer to one of its sheets: Sheet, Cells"):
        read(path)
    assert read(path, layer="cells").numbers("n").tolist() == [2]


def test_a_formula_with_no_result_is_not_taken_for_a_blank(tmp_path, read):
    with pytest.raises(InputError, match="cell B2: its formula was never calculated"):
        read(workbook(tmp_path, [["id", "height_m"], ["a", "=10+20"]]))


def test_kml_folders_are_all_read_unless_one_is_chosen(tmp_path, read, inputs):
    path = save(tmp_path, "kml")
    assert read(path).text("folder").tolist() == ["F0", "F1"]
    assert "F0, F1" in inputs.notes.assumptions[0]
    assert read(path, layer="F1").text("site_id").to_dict() == {2: "Café"}


def test_kml_that_gdal_wrote_keeps_its_fields_and_holes(tmp_path, read):
    ring = shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2)
    shapes = [ring, shapely.MultiPolygon([ring, shapely.box(5, 5, 6, 6)])]
    zones = gpd.GeoDataFrame({"users": [5, 6]}, geometry=shapes, crs=4326)
    zones.to_file(tmp_path / "zones.kml", driver="KML")
    table = read(tmp_path / "zones.kml")
    assert table.numbers("users").tolist() == [5, 6]
    assert shapely.equals(table.frame.geometry.to_numpy(), shapes).all()


def test_kml_with_decimal_commas_is_refused(write, read):
    mark = "<Placemark><Point><coordinates>0,12,51,5</coordinates></Point></Placemark>"
    with pytest.raises(InputError, match="placemark 1: its coordinates cannot be read"):
        read(write(kml(mark), "a.kml"))


@pytest.mark.parametrize(("encoding", "n_warnings"), [("utf-8", 0), ("cp1252", 1)])
def test_a_shapefile_that_names_no_code_page(tmp_path, read, inputs, encoding, n_warnings):
    POINTS.to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    assert read(tmp_path / "a.shp").text("site_id")[2] == "Café"
    assert len(inputs.notes.warnings) == n_warnings


def test_one_of_several_tables_in_a_zip_must_be_chosen(write, read):
    path = write(zipped({"a.csv": "n\n1\n", "b.csv": "n\n2\n"}), "two.zip")
    with pytest.raises(InputError, match="one of its tables: a, b"):
        read(path)
    assert read(path, layer="b").numbers("n").tolist() == [2]


def test_a_filter_sees_chunks_and_rows_keep_their_numbers(write, inputs, monkeypatch):
    monkeypatch.setattr(archives, "_BLOCK_BYTES", 64)
    lines = ["" if n % 50 == 0 else f"GSM,{n}" for n in range(1, 300)]
    lines[69] = '"G\nSM",70'
    path = write(gzip.compress("\r\n".join(lines).encode()), "cells.csv.gz")
    sizes = []

    def keep(chunk):
        sizes.append(len(chunk.frame))
        return chunk.numbers("row") % 7 == 0

    source = Source(file=path, columns={"row": "n"})
    table = open_table(source, "sites", inputs, header_for=lambda _: ["radio", "n"], keep=keep)
    assert table.frame.index.tolist() == table.numbers("n").tolist() == list(np.arange(7, 300, 7))
    assert table.n_read == sum(sizes) == 294
    assert max(sizes) < 70


LONG = b"n\n" + b"1\n" * 1000


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv.gz", gzip.compress(LONG)),
        ("understated.csv.gz", gzip.compress(LONG) + gzip.compress(b"1\n")),
        *((name, zipped({"a.csv": LONG})) for name in ("a.zip", "a.kmz", "a.xlsx")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_unpacks_past_the_limit_is_refused(write, read, monkeypatch, name, content):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over"):
        read(write(content, name))


@pytest.mark.parametrize("form", ["csv", "xlsx", "gpkg", "parquet"])
def test_rows_past_the_limit_are_refused(tmp_path, read, monkeypatch, form):
    monkeypatch.setattr(limits, "MOST_ROWS", 1)
    with pytest.raises(InputError, match="over 1 rows, which is the limit"):
        read(save(tmp_path, form))
