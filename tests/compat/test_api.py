"""The public names, arguments and attributes, and the project file's keys and defaults."""

import inspect
from dataclasses import fields
from pathlib import Path
from typing import get_args, get_type_hints

import pandas as pd
import pytest

import geoplan
from tests.compat import record
from tests.compat.compare import assert_holds, pinned

NAMES = """
    CalibrateResult CandidatesResult CoverageResult DemoResult DeployResult DimensionResult
    GeoplanError ImportResult InitResult InputError LinkResult OperateResult __version__
    calibrate candidates cluster coverage demo deploy dimension import_sites init link operate
    reproduce
"""
ON_EVERY_RESULT = "headline assumptions warnings shortfall cells set_aside summary save"
RESULTS = {
    "coverage.one-carrier": "network rasters",
    "coverage.carriers-tiled": "network rasters",
    "candidates.lamps": "candidates",
    "calibrate.path-loss": "rmse_before_db rmse_held_out_db rmse_no_surface_db rmse_shared_db "
    "bias_before_db bias_held_out_db n_blocks smoothing_m measurements unused",
    "deploy.scenarios": "before after steps stop scenarios sampled deployment candidates rasters",
    "dimension.auto": "method unit cost lower_bound gap demand_mbps served_mbps "
    "served_under_interference_mbps breakdown before after deployment allocation candidates "
    "nodes unserved serving_areas rasters",
    "operate.auto": "method always_on_kwh scheduled_kwh saving min_coverage_kept lower_bound_kwh "
    "steps methods schedule association nodes coordination patterns",
}
QUESTIONS = ["coverage", "candidates", "deploy", "dimension", "operate", "calibrate"]
SIGNATURES = {
    **dict.fromkeys(QUESTIONS, lambda project=None, **tables: ...),
    "import_sites": lambda sites, **keys: ...,
    "init": lambda sites, **keys: ...,
    "link": lambda profile: ...,
    "cluster": lambda address: ...,
    "demo": lambda: ...,
    "reproduce": lambda study=None, *, seeds=None: ...,
    **{
        f"{name.title()}Result.save": (
            lambda self, folder, *, overwrite=False, report=True, formats=None: ...
        )
        for name in QUESTIONS
    },
    "DemoResult.save": lambda self, folder, *, overwrite=False: ...,
    "ImportResult.save": lambda self, path, *, overwrite=False: ...,
    "InitResult.save": lambda self, path="project.toml", *, overwrite=False: ...,
    "InitResult.text": lambda self, folder=".": ...,
}


def lacking(thing, names):
    return [name for name in names.split() if not hasattr(thing, name)]


def test_public_names():
    assert set(NAMES.split()) <= set(geoplan.__all__)
    assert not lacking(geoplan, NAMES)


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments(name):
    function = geoplan
    for part in name.split("."):
        function = getattr(function, part)
    today = dict(inspect.signature(function).parameters)
    order = list(today)
    for at, was in enumerate(inspect.signature(SIGNATURES[name]).parameters.values()):
        if was.kind is was.VAR_KEYWORD:
            assert was.kind in [now.kind for now in today.values()]
            continue
        now = today.pop(was.name)
        assert now.kind in (was.kind, was.POSITIONAL_OR_KEYWORD)
        assert was.default in (was.empty, now.default)
        assert was.kind is was.KEYWORD_ONLY or order[at] == was.name
    for new in today.values():
        assert new.default is not new.empty or new.kind in (new.VAR_KEYWORD, new.VAR_POSITIONAL)


@pytest.mark.parametrize("case", RESULTS)
def test_results(case):
    result = record.ask(case, record.usual_form(case))
    assert isinstance(result, getattr(geoplan, f"{case.partition('.')[0].title()}Result"))
    assert not lacking(result, f"{ON_EVERY_RESULT} {RESULTS[case]}")
    assert isinstance(result.headline, str)
    assert isinstance(result.assumptions, list)
    assert isinstance(result.warnings, list)
    assert result.cells.crs == "EPSG:32631"
    for raster in getattr(result, "rasters", {}).values():
        assert not lacking(raster, "values transform crs nodata unit description")
        assert raster.crs == "EPSG:32631"
        assert (raster.transform.a, raster.transform.e) == (50, -50)
    with pytest.raises(AttributeError):
        result.shortfall = None


def test_save_returns_its_folder_and_takes_its_keywords():
    result = geoplan.candidates("inputs/town.toml")
    assert result.save("out", report=False, formats=["geoparquet"]) == Path("out")
    assert Path("out/cells.parquet").exists()
    assert not Path("out/report.html").exists()
    with pytest.raises(geoplan.InputError):
        result.save("out", report=False)
    result.save("out", overwrite=True, report=False)
    assert not Path("out/cells.parquet").exists()


def test_import_result():
    result = geoplan.import_sites(pd.read_csv("inputs/positions.csv").assign(Landlord="Mill"))
    assert isinstance(result, geoplan.ImportResult)
    assert not lacking(result, "cells layout recognised n_rows assumptions warnings headline")
    assert result.unread == ["Landlord"]
    assert {"file", "row", "reason"} <= set(result.set_aside)
    assert result.save("cells.csv") == Path("cells.csv")


def test_init_result():
    # What it chooses is free to change, so long as the project runs.
    result = geoplan.init("inputs/sitefinder.csv")
    assert isinstance(result, geoplan.InitResult)
    assert not lacking(result, "operator frequency_mhz crs bounds headline")
    assert isinstance(result.sites, geoplan.ImportResult)
    assert result.save().read_text("utf-8") == result.text()
    assert geoplan.coverage("project.toml", area={"pixel_m": 200}).network.capacity_mbps > 0


def test_demo_result():
    held = {field.name for field in fields(geoplan.DemoResult)}
    assert {"coverage", "candidates", "deploy", "dimension", "operate"} <= held


def test_reproduced_studies():
    # Even one seed of one study is slow, so the fields come from the function's annotation.
    (study,) = get_args(get_type_hints(geoplan.reproduce)["return"])
    (finding,) = get_args(get_type_hints(study)["findings"])
    assert {"name", "paper", "seeds", "assumed", "fitted"} <= set(get_type_hints(study))
    assert {"figure", "paper", "mean", "median", "least", "most"} <= set(get_type_hints(finding))


def test_bad_input_raises_an_input_error():
    assert issubclass(geoplan.InputError, geoplan.GeoplanError)
    with pytest.raises(geoplan.InputError):
        geoplan.coverage("inputs/town.toml", radio={"no_such_key": 1})


@pytest.mark.parametrize("project", record.PROJECTS)
def test_keys_and_defaults(project):
    assert_holds(record.settings(project), pinned("settings")[project], exactly=True)


def test_defaults_with_no_project():
    released = pinned("settings")["inputs/fewest_keys.toml"]
    del released["sites"]["file"]
    today = geoplan.candidates(sites="inputs/positions.csv").summary()["settings"]
    assert_holds(today, released, exactly=True)


@pytest.mark.parametrize(("profile", "hours"), [(None, 24), ("week", 168)])
def test_built_in_profiles(profile, hours):
    rules = {"method": "all-on", "node_m": 600}
    result = geoplan.operate("inputs/town.toml", demand={"profile": profile}, operate=rules)
    assert len(result.steps) == result.summary()["hours"] == hours
