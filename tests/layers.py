"""Recomputes a run's figures from its written layers alone, with tests/reference.py."""

import json
from pathlib import Path
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from pyproj import Proj

from tests import reference

PAPERS_TOWN = Path(__file__).with_name("papers_town.toml")


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def band(path):
    """Return a raster's values inside the area, and their x and y."""
    with rasterio.open(path) as raster:
        row, col = np.nonzero(raster.read_masks(1))
        return raster.read(1)[row, col].astype(float), *map(np.array, raster.xy(row, col))


def cell_table(folder, *layers):
    frames = [gpd.read_file(folder / "plan.gpkg", layer=layer) for layer in layers]
    return pd.concat(frames, ignore_index=True)


def as_arrays(cells):
    degrees = cells.geometry.to_crs(cells.crs.geodetic_crs)
    turn_deg = Proj(cells.crs).get_factors(degrees.x, degrees.y).meridian_convergence
    azimuth_deg = (cells["azimuth_deg"].astype(float) - turn_deg).where(cells["antenna"] != "omni")
    return SimpleNamespace(
        x_m=cells.geometry.x.to_numpy(),
        y_m=cells.geometry.y.to_numpy(),
        is_small=(cells["tier"] == "small").to_numpy(),
        grid_azimuth_deg=azimuth_deg.to_numpy(),
        **{
            n: cells[n].to_numpy()
            for n in ("eirp_dbm", "bias_db", "frequency_mhz", "bandwidth_mhz")
        },
    )


def worst_sinr_error_db(rasters, cells, every=1):
    sinr_db, x_m, y_m = (values[::every] for values in band(rasters / "sinr_db.tif"))
    arrays = as_arrays(cells)
    _, sinr = reference.service(arrays, 10 ** (reference.received_dbm(arrays, x_m, y_m) / 10))
    return abs(sinr_db - 10 * np.log10(sinr)).max()


def assert_network_follows(network, folder, rasters, cells):
    settings = summary_of(folder)["settings"]
    rate_mbps, pixel_m = settings["demand"]["rate_mbps"], settings["area"]["pixel_m"]
    users, server = band(folder / "users.tif")[0], band(rasters / "best_server.tif")[0].astype(int)
    rates, bandwidth_mhz = (
        band(rasters / "spectral_efficiency.tif")[0],
        cells["bandwidth_mhz"].array,
    )
    assert cells["cell_index"].tolist() == list(range(len(cells)))
    capacity_mbps, mean, served_mbps = (
        reference.measure(name, server, rates, users, np.array(bandwidth_mhz), rate_mbps)
        for name in ("energy-efficiency", "area-spectral-efficiency", "served-traffic")
    )
    is_counted = cells["counted"].fillna(True).astype(bool)
    power_w = cells["max_power_w"][is_counted].sum()
    airtime_mhz = rate_mbps * np.bincount(server, users / rates, len(cells))
    n = np.bincount(server, users)[server].clip(min=1e-9)
    user_mbps = 0.9 * np.array(bandwidth_mhz)[server] * rates * (1 - np.exp(-n)) / n

    def percentiles(values):
        order = np.argsort(values)
        below = users[order].cumsum() / users.sum()
        found = {f"p{p}": values[order][np.searchsorted(below, p / 100)] for p in (5, 50, 95)}
        return pytest.approx(found, rel=1e-3, abs=1e-3)

    load = airtime_mhz / (0.9 * np.array(bandwidth_mhz))
    drawn_w = cells["max_power_w"] * (1 - (1 - cells["static_share"]) * (1 - load.clip(max=1)))
    free = np.maximum(1 - load[server], 1 / (n + 1))
    throughput_mbps = 0.9 * np.array(bandwidth_mhz)[server] * rates * free
    mean_log = np.average(np.log(throughput_mbps.clip(min=1e-3)), weights=users)

    assert network == {
        "users": pytest.approx(users.sum(), rel=1e-5),
        "mean_spectral_efficiency": pytest.approx(mean, rel=1e-5),
        "area_spectral_efficiency": pytest.approx(mean * 1e6 / len(users) / pixel_m**2, rel=1e-5),
        "capacity_mbps": pytest.approx(capacity_mbps, rel=1e-5),
        "demand_mbps": pytest.approx(users.sum() * rate_mbps, rel=1e-5),
        "served_mbps": pytest.approx(served_mbps, rel=1e-5),
        "overloaded_cells": (airtime_mhz > 0.9 * bandwidth_mhz).sum(),
        "power_w": pytest.approx(power_w),
        "energy_efficiency_bit_per_j": pytest.approx(capacity_mbps * 1e6 / power_w, rel=1e-5),
        "sinr_db": percentiles(band(rasters / "sinr_db.tif")[0]),
        "rate_mbps": percentiles(user_mbps),
        "drawn_w": pytest.approx(drawn_w[is_counted].sum(), rel=1e-5),
        "covered": 1,
        "throughput_mbps": percentiles(throughput_mbps),
        "geometric_mean_throughput_mbps": pytest.approx(np.exp(mean_log), rel=1e-3),
    }
