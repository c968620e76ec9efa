"""Rasters of terrain for the tests."""

import rasterio


def write_tile(path, values, transform, epsg=27700, **profile):
    height, width = values.shape
    profile |= {"transform": transform, "crs": epsg and f"EPSG:{epsg}", "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", width, height, 1, **profile) as dataset:
        dataset.write(values, 1)
    return path
