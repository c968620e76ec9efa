"""The far field against all pairs, on London's five bands, for each kind of link."""

import tempfile
from pathlib import Path

import numpy as np

import geoplan
from benchmarks.bench_city import with_patterns
from benchmarks.common import real_data, timed

BOX = [528_000, 178_000, 532_000, 182_000]


def compare(name, sites, radio, **area):
    tables = {"format": 2, "crs": "EPSG:27700", "sites": sites, "area": {"bounds": BOX} | area}
    tables["demand"] = {"users": 2400, "rate_mbps": 2}
    (coarse, coarse_s), (exact, exact_s) = (
        timed(lambda own=own: geoplan.coverage(**tables, radio=radio | {"far_field": own}))
        for own in ("all", "none")
    )
    apart_db = np.array(
        [
            abs(raster.values - exact.rasters[key].values).ravel()
            for key, raster in coarse.rasters.items()
            if key.startswith("carriers/") and key.endswith("sinr_db")
        ]
    )
    print(
        f"{name}, {len(exact.cells):,} cells: on the worst carrier, SINR is within "
        f"{np.nanquantile(apart_db, 0.99, axis=1).max():.2f} dB on 99 % of pixels; served traffic "
        f"{100 * (coarse.network.served_mbps / exact.network.served_mbps - 1):+.3f} %; "
        f"{coarse_s:.1f} s against {exact_s:.1f} s",
        flush=True,
    )


if __name__ == "__main__":
    data = real_data().resolve()
    sites = data / "sites" / "london_multiband.csv"
    compare("smooth", sites, {})
    compare("shadowing", sites, {"shadowing": True})
    with tempfile.TemporaryDirectory() as folder:
        compare("pattern files", with_patterns(Path(folder), data).partition("=")[2], {})
    terrain = {"model": "itu-p1812", "terrain": [data / "terrain" / "tq*.zip"], "cache": False}
    compare("terrain", sites, terrain, pixel_m=50, margin_m=2000)
