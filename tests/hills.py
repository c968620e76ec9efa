"""Rasters of terrain for the tests."""

import numpy as np
import rasterio


def write_tile(path, values, transform, epsg=27700, **profile):
    height, width = values.shape
    profile |= {"transform": transform, "crs": epsg and f"EPSG:{epsg}", "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", width, height, 1, **profile) as dataset:
        dataset.write(values, 1)
    return path


def ridge_m(x_m, crest_x_m, height_m=80):
    """A ridge that runs north, on a plain 20 m above the sea."""
    return 20 + height_m * np.maximum(1 - abs(x_m - crest_x_m) / 200, 0)
