"""Filters a generated OpenCelliD export of five million rows to a town."""

import gzip
import multiprocessing
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import shapely
from pyproj import CRS

from benchmarks.common import peak_gb, timed
from geoplan.io.inputs import Inputs
from geoplan.io.project.radio import RadioSettings
from geoplan.io.project.sources import Source
from geoplan.io.sites.database import load_sites

N_ROWS, N_PARTS = 5_000_000, 20
TOWN = (-0.3, 51.4, 0.1, 51.6)


def generate(path):
    """Write cells spread over England, with no header, and return how many are in the town."""
    rng, n, n_inside = np.random.default_rng(0), N_ROWS // N_PARTS, 0
    with gzip.open(path, "wb", compresslevel=1) as stream:
        for part in range(N_PARTS):
            lon, lat = rng.uniform(-4, 1.5, n).round(6), rng.uniform(50.5, 55, n).round(6)
            n_inside += shapely.intersects_xy(shapely.box(*TOWN), lon, lat).sum()
            rows = pd.DataFrame({"radio": "LTE", "mcc": 234, "net": 10, "area": np.arange(n) % 999})
            rows = rows.assign(
                cell=256 * (part * n + np.arange(n)) // 100, unit=0, lon=lon, lat=lat
            )
            rows = rows.assign(range=1000, samples=rng.integers(1, 99, n), changeable=1)
            rows = rows.assign(created=1549846354, updated=1746454382, signal=0)
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(pa.Table.from_pandas(rows), stream, options)
    return n_inside


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "234.csv.gz")
        with multiprocessing.Pool(1) as pool:  # so that its memory is not counted
            n_inside = pool.apply(generate, [path])
        town = gpd.GeoSeries([shapely.box(*TOWN)], crs=4326)
        found, ours_s = timed(
            lambda: load_sites(Source(file=path), Inputs(), CRS(27700), RadioSettings(), near=town)
        )
        ours_gb = peak_gb()
        _, pandas_s = timed(lambda: len(pd.read_csv(path, header=None)))
    print(f"{found.n_rows:,} rows read, {len(found.table.frame):,} kept, {n_inside:,} in the town")
    print(f"geoplan: {ours_s:.1f} s, {ours_gb:.2f} GB at the peak")
    print(f"pandas.read_csv alone: {pandas_s:.1f} s, so a ratio of {ours_s / pandas_s:.1f}")


if __name__ == "__main__":
    main()
