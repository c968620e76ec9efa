"""Runs geoplan as a user would, and records what it gives in a form that JSON can hold."""

import io
import json
import os
import shutil
import sys
import tempfile
import tomllib
import zipfile
from contextlib import chdir, contextmanager, redirect_stdout
from functools import cache
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio

import geoplan
import geoplan.cli

HERE = Path(__file__).resolve().parent
CASES = {
    f"{question}.{name}": case
    for question, cases in tomllib.loads((HERE / "cases.toml").read_text("utf-8")).items()
    for name, case in cases.items()
}
FORMS = ["format-1", "no-format", "no-project"]
WHOLE = [name for name, case in CASES.items() if case.get("whole")]
PROJECTS = ["inputs/fewest_keys.toml", "inputs/bare_tables.toml", "inputs/every_key.toml"]
PROJECTS += ["stored/init.toml"]
IMPORTS = {
    "inputs/sheet.csv": {"skip_invalid": True},
    "inputs/carriers.csv": {"crs": "EPSG:32631", "where": {"site_id": ["B", "C", "E"]}},
    "inputs/positions.csv": {},
    "inputs/sitefinder.csv": {},
    "inputs/opencellid.csv": {},
    "inputs/joined_sites.csv": {
        "crs": "EPSG:32631",
        "encoding": "cp1252",
        "columns": {"height_m": "Mât", "site_id": "Code"},
        "join": {"file": "inputs/joined_sectors.csv", "on": "Code"},
    },
    "stored/cells.csv": {},
    "stored/cells.geojson": {},
    "stored/cells.gpkg": {"layer": "cells"},
}
#: A result's tables, and the columns that tell their rows apart.
TABLES = {
    "cells": ["cell_id"],
    "candidates": ["candidate_id"],
    "deployment": ["candidate_id", "azimuth_deg", "x"],
    "schedule": ["step", "cell_id"],
    "nodes": ["node_id"],
    "unserved": ["node_id"],
    "measurements": ["row"],
    "unused": ["row"],
    "set_aside": ["row"],
    "allocation": None,  # These four are one of many equally good answers.
    "association": None,
    "patterns": None,
    "serving_areas": None,
}
#: What is pinned of a case that is not `whole`.
BRIEF = {
    "coverage": {"cells": "cell_id users load"},
    "candidates": {"candidates": "candidate_id x y mount roof_height_m"},
    "deploy": {"deployment": "candidate_id lamp equipment frequency_mhz bias_db forced users"},
    "dimension": {"deployment": "candidate_id azimuth_deg frequency_mhz cost users"},
    "operate": {"cells": "cell_id sleep_hours switches"},
    "calibrate": {"cells": "cell_id measurements at_1_km_db per_decade_db"},
}
NOT_FIGURES = {"version", "headline", "assumptions", "warnings", "settings", "inputs", "files"}
#: An allocation can share the traffic out in many ways at one cost, and ranks follow from it.
BY_ALLOCATION = {"rank", "gain", "cell_id", "site_id", "cell_index"}


@contextmanager
def workspace():
    """Work in a copy of the files, with a cache of its own."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in ("inputs", "stored"):
            shutil.copytree(HERE / name, name)
        with mock.patch.dict(os.environ, GEOPLAN_CACHE=str(Path(folder, "cache"))):
            yield


def command(*words):
    """Run the command line, and return its exit code and standard output."""
    out, argv = io.StringIO(), ["geoplan", *map(str, words)]
    with mock.patch.object(sys, "argv", argv), redirect_stdout(out):
        try:
            geoplan.cli.main()
        except SystemExit as stop:
            return stop.code or 0, out.getvalue()
    return 0, out.getvalue()


def tables_of(name):
    """Return the folder that a case's paths start at, and its keys but for `format`."""
    case = dict(CASES[name])
    base = Path("inputs", case.pop("base", "town.toml"))
    tables = tomllib.loads(base.read_text("utf-8"))
    for key in ("format", "whole", "drop", *case.get("drop", ())):
        tables.pop(key, None)
    for key in case.keys() - {"whole", "drop"}:
        value = case[key]
        tables[key] = tables.get(key, {}) | value if isinstance(value, dict) else value
    return base.parent, tables


def write_project(name, first_line="format = 1"):
    folder, tables = tables_of(name)
    lines = [first_line, *(f"{key} = {_toml(value)}" for key, value in tables.items())]
    (folder / "case.toml").write_text("\n".join(lines), "utf-8")
    return folder / "case.toml"


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {_toml(item)}' for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def usual_form(name):
    """Return a form for a case. The cases take them in turn, as all three would be slow."""
    return FORMS[list(CASES).index(name) % len(FORMS)]


@cache
def ask(name, form):
    """Return a case's result. It is frozen, so tests can share it."""
    question = getattr(geoplan, name.partition(".")[0])
    if form == "no-project":
        folder, tables = tables_of(name)
        with chdir(folder):
            return question(**tables)
    return question(write_project(name, {"format-1": "format = 1", "no-format": ""}[form]))


def save(name):
    """Run a case's command into `out`, with every format, and return the exit code."""
    formats = ["--format", "shapefile", "--format", "kmz", "--format", "geoparquet"]
    return command(name.partition(".")[0], write_project(name), "--out", "out", *formats)[0]


def columns_of(frame, order=()):
    """Return a table's values by column, in an order of rows that is ours."""
    table = pd.DataFrame(frame).drop(columns="geometry", errors="ignore")
    if isinstance(frame, gpd.GeoDataFrame):
        table = table.assign(x=frame.geometry.x, y=frame.geometry.y)
    table = table.replace("", None)
    if order:
        table = table.sort_values(order)
    table = table.astype(object).where(table.notna(), None)
    return {name: table[name].tolist() for name in table}


def statistics(values):
    values = values[np.isfinite(values)].astype(float)
    # The mean of the northernmost pixels would show a raster that was flipped.
    return [len(values), values.min(), values.mean(), values.max(), values[:100].mean()]


def summary_figures(summary):
    found = {key: value for key, value in summary.items() if key not in NOT_FIGURES}
    return found | {"shortfall": summary["shortfall"] is not None}


def figures(result):
    """Return every figure of a result."""
    tables = {name: getattr(result, name, None) for name in TABLES}
    return {
        "summary": summary_figures(result.summary()),
        "tables": {
            name: columns_of(frame, TABLES[name])
            for name, frame in tables.items()
            if frame is not None and TABLES[name]
        },
        "rasters": {
            name: statistics(raster.values)
            for name, raster in getattr(result, "rasters", {}).items()
        },
    }


def figures_to_pin(name):
    """Return the figures of a case that are neither wording nor one side of a tie."""
    found, question = figures(ask(name, "format-1")), name.partition(".")[0]
    summary, tables = found["summary"], found["tables"]
    for table in ("set_aside", "unused"):
        tables[table] = {"row": tables.get(table, {}).get("row", [])}
    del tables["cells"]["assumed"]
    tables.get("deployment", {}).pop("assumed", None)
    if question == "dimension":
        for tier in summary["breakdown"]:
            del tier["served_mbps"]
        tables["deployment"] = _without(tables["deployment"], BY_ALLOCATION)
        tables["cells"] = _without(tables["cells"], {"cell_index"})
        tables["nodes"] = _without(tables["nodes"], {"rank", "served_mbps", "reason"})
        del tables["unserved"]
    if question == "operate":
        summary["steps"] = [_without(step, {"label"}) for step in summary["steps"]]
    if name not in WHOLE:
        found["summary"] = _without(summary, {"format", "generator", "command", "before"})
        tables = {
            table: {key: tables[table][key] for key in keys.split() if key in tables[table]}
            for table, keys in BRIEF[question].items()
        }
    found["tables"] = {key: table for key, table in tables.items() if any(table.values())}
    found["rasters"] = {
        key: values
        for key, values in found["rasters"].items()
        if "best_server" not in key
        and (name in WHOLE or key in ("sinr_db", "path_loss_db", "after/sinr_db"))
    }
    return found


def _without(mapping, keys):
    return {key: value for key, value in mapping.items() if key not in keys}


def imported(path):
    result = geoplan.import_sites(path, **IMPORTS[path])
    cells = columns_of(result.cells, ["cell_id"])
    cells["assumed"] = [
        dict.fromkeys(text.split(","), True) if text else {} for text in cells["assumed"]
    ]
    return {
        "crs": result.cells.crs.to_string(),
        "layout": result.layout,
        "n_rows": result.n_rows,
        "recognised": result.recognised,
        "set_aside": result.set_aside["row"].tolist(),
        "cells": cells,
    }


def settings(path):
    return geoplan.candidates(path).summary()["settings"]


def names(name):
    """Return, for each table of a case's result and each file that it writes, the names in it."""
    result, out = ask(name, usual_form(name)), Path("out")
    code = save(name)
    found = {
        "exit code": [str(code)],
        "result.rasters": list(getattr(result, "rasters", ())),
        "files": [path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file()],
    }
    for table in TABLES:
        if (frame := getattr(result, table, None)) is not None:
            found[f"result.{table}"] = list(frame)
    for file in found["files"]:
        found |= _names_in(out / file, file)
    return {place: sorted(set(held)) for place, held in sorted(found.items()) if held}


def _names_in(path, file):
    match path.suffix:
        case ".csv":
            return {file: list(pd.read_csv(path))}
        case ".geojson" | ".shp":
            return {file: _fields(gpd.read_file(path))}
        case ".parquet":
            return {file: _fields(gpd.read_parquet(path))}
        case ".gpkg":
            layers = gpd.list_layers(path).dropna()["name"]
            found = {f"{file} {name}": _fields(gpd.read_file(path, layer=name)) for name in layers}
            return found | {file: list(gpd.list_layers(path)["name"])}
        case ".kmz":
            with zipfile.ZipFile(path) as archive:
                root = ElementTree.fromstring(archive.read("doc.kml"))
            return {file: [name.text for name in root.findall(".//{*}Folder/{*}name")]}
        case ".tif" if path.parent.name != "cell_rasters":
            with rasterio.open(path) as tif:
                return {file: [f"{tif.crs}", tif.dtypes[0], f"nodata={tif.nodata}"]}
        case ".json" if file == "summary.json":
            summary = json.loads(path.read_text("utf-8"))
            return {file: list(_keys(summary | {"settings": None, "inputs": None}))}
        case ".json":
            return {file: list(json.loads(path.read_text("utf-8")))}
    return {}


def _fields(frame):
    return [f"{frame.crs.to_string()}", *frame]


def _keys(value, prefix=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield prefix + key
            yield from _keys(item, f"{prefix}{key}.")
