"""`deploy` by regions on a local dask cluster: against the whole plan, and with a worker killed.

It takes 42 km2 of London, or all of it with `python -m benchmarks.bench_regions london`.
"""

import sys
from contextlib import contextmanager
from functools import partial

import shapely
from distributed import LocalCluster
from geopandas import GeoDataFrame

import geoplan
from benchmarks.common import real_data, timed
from geoplan.compute import progress

BOX = shapely.box(532_000, 184_000, 539_000, 190_000)
#: Users and new sites are as many for each cell as in all of London.
PART = {"demand": {"users": 4088}, "deploy": {"max_sites": 29}}


def gain_mbps(result):
    return result.after.served_mbps - result.before.served_mbps


def killing(cluster):
    """Return a display of progress that kills a worker once the first region is done."""
    left = [next(iter(cluster.workers.values())).process.process]

    @contextmanager
    def display(description, total):
        def advance():
            if description == "Regions" and left:
                left.pop().kill()

        yield advance

    return display


if __name__ == "__main__":
    is_all, project = sys.argv[1:] == ["london"], real_data() / "london_multiband.toml"
    area = {} if is_all else {"file": GeoDataFrame(geometry=[BOX], crs=27700)}
    deploy = partial(geoplan.deploy, project, **({} if is_all else PART))
    by_regions = partial(deploy, area=area | {"region_cells": 300 if is_all else 100})
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as local, geoplan.cluster(local.scheduler_address):
        found, time_s = timed(by_regions)
        with progress.shown_on(killing(local)):
            print(f"The same plan with a worker killed: {by_regions().steps == found.steps}")
    whole = partial(deploy, area=area | {"region_cells": 100_000})
    for search in ["quick"] if is_all else ["quick", "thorough"]:
        own = {"deploy": ({} if is_all else PART["deploy"]) | {"search": search}}
        one, one_s = timed(partial(whole, **own))
        if search == "thorough":
            found, time_s = timed(partial(by_regions, **own))
        print(
            f"A {search} search: {gain_mbps(one):,.0f} Mbit/s more whole, in {one_s:.0f} s. "
            f"Regions keep {gain_mbps(found) / gain_mbps(one):.1%}, in {time_s:.0f} s",
            flush=True,
        )
