"""Small LTE and NR networks, as the tables of a project."""

import numpy as np
import pandas as pd

import geoplan

# On the central meridian and near the equator, where grid north is true north.
CRS, X_M, Y_M = "EPSG:32631", 500_000, 10_000


def masts(rng, n, side_m, **columns):
    """Return three-sector masts at random places in the square about the origin."""
    x_m, y_m = np.repeat(rng.uniform(-side_m / 2, side_m / 2, (2, n)).round(), 3, axis=1)
    usual = {
        "site_id": np.repeat([f"M{k}" for k in range(n)], 3),
        "x": X_M + x_m,
        "y": Y_M + y_m,
        "azimuth_deg": np.repeat(rng.integers(0, 120, n), 3) + np.tile([0, 120, 240], n),
        "height_m": np.repeat(rng.integers(15, 40, n), 3),
        "electrical_tilt_deg": rng.integers(2, 11, 3 * n),
        "technology": "LTE",
        "frequency_mhz": 1842.5,
        "bandwidth_mhz": 10,
        "eirp_dbm": 60,
    }
    return pd.DataFrame(usual | columns)


def on_carriers(cells, *carriers):
    """Return the cells once for each frequency and width."""
    layers = [
        cells.assign(
            frequency_mhz=mhz, bandwidth_mhz=width, technology="NR" if mhz > 3000 else "LTE"
        )
        for mhz, width in carriers
    ]
    return pd.concat(layers, ignore_index=True)


def hot_spots(rng, side_m, n=600):
    centres_m = rng.uniform(-side_m / 2, side_m / 2, (4, 2))
    places_m = np.r_[
        rng.normal(centres_m[rng.integers(4, size=n // 2)], side_m / 12),
        rng.uniform(-side_m / 2, side_m / 2, (n // 2, 2)),
    ]
    places_m = places_m[(abs(places_m) < side_m / 2).all(axis=1)]
    return pd.DataFrame(places_m + np.array([X_M, Y_M]), columns=["x", "y"])


def project(cells, side_m=1600, pixel_m=40, **tables):
    half_m = side_m / 2
    bounds = [X_M - half_m, Y_M - half_m, X_M + half_m, Y_M + half_m]
    area = {"bounds": bounds, "pixel_m": pixel_m}
    return {"format": 2, "crs": CRS, "sites": cells, "area": area} | tables


def coverage(cells, **tables):
    return geoplan.coverage(**project(cells, **tables))


def centres_m(raster):
    row, col = np.indices(raster.values.shape).reshape(2, -1)
    return raster.transform @ (col + 0.5, row + 0.5)
