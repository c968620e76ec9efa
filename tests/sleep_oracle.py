"""Small multi-band networks, and their best sets of cells by brute force under the judge."""

from itertools import product

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.io.project.file import load_project
from geoplan.planning.operation.network.schedule import NetworkScheduler
from geoplan.scene.scene import Scene
from geoplan.workflows.operate.setup import sleep_problem

WEST_M, SOUTH_M, SIDE_M = 619_950, 304_950, 1200
AREA = {"bounds": [WEST_M, SOUTH_M, WEST_M + SIDE_M, SOUTH_M + SIDE_M], "pixel_m": 75}


def site(rng, name, x_m, y_m, carriers, n_sectors=3):
    """Return a site's cells. With one sector it is a small cell."""
    turn_deg = rng.uniform(0, 120)
    rows = [
        {
            "cell_id": f"{name}-{mhz}-{k}",
            "site_id": name,
            "frequency_mhz": mhz,
            "bandwidth_mhz": 10 if mhz < 1000 else 20,
            "azimuth_deg": turn_deg + 360 * k / n_sectors if n_sectors > 1 else None,
            "height_m": 25 if n_sectors > 1 else 6,
            "electrical_tilt_deg": 6,
            "eirp_dbm": (58 if n_sectors > 1 else 40) + rng.uniform(0, 3),
            "max_power_w": (290 if n_sectors > 1 else 60) * rng.uniform(0.8, 1.2),
        }
        for mhz in carriers
        for k in range(n_sectors)
    ]
    points = gpd.points_from_xy([WEST_M + x_m] * len(rows), [SOUTH_M + y_m] * len(rows))
    return gpd.GeoDataFrame(rows, geometry=points, crs=27700)


def small_project(seed, masts, n_small=0, *, margin=False, profile=(1, 0.5, 0.15), **operate):
    """Return a project with a mast for each tuple of carriers, busy enough to need most of them."""
    rng = np.random.default_rng(seed)
    sites = [site(rng, f"m{n}", *rng.uniform(200, 1000, 2), own) for n, own in enumerate(masts)]
    sites += [site(rng, f"s{n}", *rng.uniform(50, 1150, 2), [1815], 1) for n in range(n_small)]
    sites = pd.concat(sites, ignore_index=True)
    users = round(rng.uniform(0.25, 0.6) * sites.bandwidth_mhz.sum())
    if margin:
        sites = pd.concat([sites, site(rng, "out", -150, 600, [806, 1815])], ignore_index=True)
    demand = {"users": users, "rate_mbps": 1, "profile": list(profile)}
    return {"format": 2, "sites": sites, "area": AREA, "demand": demand, "operate": operate}


def least_w(project):
    """Return what the best set draws at each step. No set is left untried that could win."""
    scene = Scene.read(load_project(None, project))
    scheduler = NetworkScheduler(sleep_problem(scene, scene.profile))
    sample, counted = scheduler.sample, scheduler.problem.counted
    choices = np.array([*product([False, True], repeat=len(sample.units))])
    sets = (choices @ sample.units) | sample.pinned
    sets = sets[sets.any(axis=1)]
    found = []
    for judge in scheduler.judges:
        best_w = sample.power_w(sample.everything, judge.all_on.load)[counted].sum()
        for on in sets[np.argsort(sample.idle_w(sets))]:
            if sample.idle_w(on) >= best_w:
                break
            if judge.keeps_rules(outcome := judge.outcome(on)):
                best_w = min(best_w, sample.power_w(on, outcome.load)[counted].sum())
        found.append(best_w)
    return np.array(found)
