"""A real scheduler and two worker processes, on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import rasterio
from typer.testing import CliRunner

import geoplan
from geoplan.cli import app
from geoplan.compute import cluster, progress
from geoplan.planning.deployment import trials
from geoplan.planning.operation import partition
from geoplan.workflows.demo import example_project

distributed = pytest.importorskip("distributed")
TILES, REGIONS = {"tile_pixels": 32}, {"region_cells": 12, "pixel_m": 50}


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """Yield a client, and the processes. They start in an empty folder, and are sent no path."""
    folder = tmp_path_factory.mktemp("cluster")
    env = os.environ | {"PYTHONPATH": str(Path(geoplan.__file__).parents[1])}
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(*arguments):
        line = [sys.executable, "-m", "dask", *arguments, *shared, "--scheduler-file", "s.json"]
        return subprocess.Popen(line, cwd=folder, env=env, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    try:
        client = distributed.Client(
            scheduler_file=folder / "s.json", timeout=90, set_as_default=False
        )
        with client:
            client.wait_for_workers(2, timeout=90)
            yield client, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def n_tasks_run(client):
    time.sleep(0.1)
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def both(scheduler, question, **tables):
    """Return the answers in this process and on the cluster, having seen the workers work."""
    client, _ = scheduler
    here, before = question(example_project(), **tables), n_tasks_run(client)
    with geoplan.cluster(client.scheduler.address):
        there = question(example_project(), **tables)
    assert n_tasks_run(client) > before + 2
    return here, there


def assert_same_rasters(here, there):
    assert there.network == here.network
    for name, raster in here.rasters.items():
        np.testing.assert_array_equal(there.rasters[name].values, raster.values)


@pytest.mark.thorough
def test_coverage_tiles_from_the_command_line(scheduler, tmp_path):
    line = ["coverage", str(example_project()), "--set", "area.tile_pixels=32", "--no-report"]
    line += ["--scheduler", scheduler[0].scheduler.address, "--out", str(tmp_path)]
    assert CliRunner().invoke(app, line).exit_code == 0
    assert n_tasks_run(scheduler[0]) > 10
    found = json.loads((tmp_path / "summary.json").read_text())["network"]
    assert found == geoplan.coverage(example_project(), area=TILES).summary()["network"]


@pytest.mark.thorough
def test_terrain_links(scheduler, tmp_path):
    west_m, _, _, north_m = geoplan.coverage(example_project()).cells.total_bounds
    hills_m = 40 * np.sin(np.indices((200, 200)).sum(axis=0) / 4)
    place = {
        "crs": "EPSG:27700",
        "transform": rasterio.Affine(100, 0, west_m - 6e3, 0, -100, north_m + 6e3),
    }
    with rasterio.open(
        tmp_path / "t.tif", "w", "GTiff", 200, 200, 1, dtype="float64", **place
    ) as file:
        file.write(hills_m, 1)
    radio = {"model": "itu-p1812", "terrain": [tmp_path / "t.tif"], "cache": False}
    assert_same_rasters(*both(scheduler, geoplan.coverage, radio=radio, area={"pixel_m": 30}))
    tiled = {"pixel_m": 30, "tile_pixels": 45}
    assert_same_rasters(*both(scheduler, geoplan.coverage, radio=radio, area=tiled))


@pytest.mark.thorough
def test_links_among_buildings(scheduler):
    cells = geoplan.coverage(example_project()).cells
    blocks = cells[["geometry"]].assign(geometry=cells.translate(60, 60).buffer(30), height_m=20)
    tables = {"buildings": {"file": blocks}, "radio": {"model": "3gpp-38.901"}}
    assert_same_rasters(*both(scheduler, geoplan.coverage, **tables))


@pytest.mark.thorough
def test_candidate_scoring(scheduler, monkeypatch):
    monkeypatch.setattr(trials, "_LEAST_SENT", 300)
    here, there = both(scheduler, geoplan.deploy, deploy={"max_sites": 1})
    assert there.steps == here.steps


def test_districts_and_time_steps(scheduler, monkeypatch):
    monkeypatch.setattr(partition, "MOST_CELLS", 8)
    operate = {"method": "reuse-1", "compare": "auto", "node_m": 400}
    operate["association"] = "least-power"
    here, there = both(
        scheduler, geoplan.operate, operate=operate, demand={"profile": [0.1, 0.2, 0.3]}
    )
    assert there.schedule.equals(here.schedule)
    assert there.methods == here.methods


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("question", "own"),
    [
        ("tune", {"tune": {"max_changes": 4, "effort": 0, "trials": 0}}),
        ("operate", {"demand": {"profile": [0.1, 0.4]}}),
        ("rollout", {"rollout": {"years": 1, "actions": "small-cell", "max_builds": 3}}),
    ],
)
def test_regions(scheduler, question, own):
    here, there = both(scheduler, getattr(geoplan, question), area=REGIONS, **own)
    assert there.summary() == here.summary()


@pytest.mark.thorough
def test_a_worker_killed_midway_changes_nothing(scheduler):
    client, (_, *workers) = scheduler
    done, tables = [], {"area": TILES | REGIONS, "deploy": {"max_sites": 6}}

    @contextmanager
    def killing(description, total):
        def advance():
            done.append(description)
            if description == "Regions":
                workers[0].kill()

        yield advance

    with geoplan.cluster(client.scheduler.address), progress.shown_on(killing):
        there = geoplan.deploy(example_project(), **tables)
    assert min(done.count("Regions"), done.count("Computing tiles")) > 3
    assert len(client.nthreads()) == 1
    here = geoplan.deploy(example_project(), **tables)
    assert (there.steps, there.after) == (here.steps, here.after)


def test_a_worker_of_another_version_is_refused(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0")
    refusal = pytest.raises(geoplan.InputError, match="Install geoplan 0 on every worker")
    with refusal, geoplan.cluster(scheduler[0].scheduler.address):
        pass


def test_the_workers_own_error_is_not_blamed_on_the_scheduler(scheduler):
    with pytest.raises(ZeroDivisionError), geoplan.cluster(scheduler[0].scheduler.address):
        cluster.spread(lambda n: 1 / n, [1, 0])


def test_a_scheduler_that_goes_away_is_one_error(scheduler):
    """This comes last, as it ends the cluster."""
    client, (process, *_) = scheduler
    address = client.scheduler.address
    client.close()
    with geoplan.cluster(address):
        found = cluster.stream(lambda n: -n, range(100))
        assert next(found) == 0
        process.kill()
        with pytest.raises(geoplan.GeoplanError, match=f"{address}: the connection to it was lost"):
            list(found)
