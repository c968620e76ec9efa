"""Evaluates a network tile by tile, so that memory follows the tile and not the area.

Loads are solved on a coarse grid. A pass over the tiles then shows what that grid misses of each
cell's load, and the coarse grid is solved again with the difference added, until they agree.
"""

from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import rasterio
from pyproj import CRS

from geoplan.compute.cluster import stream
from geoplan.io.rasters.raster import Raster
from geoplan.io.rasters.stored import SMALL_CACHE, StoredRaster
from geoplan.model.arrays import Bools, Floats, Floats32, Ints
from geoplan.model.demand import Demand
from geoplan.model.grid import Pixels
from geoplan.radio import loads
from geoplan.radio.field import SignalField
from geoplan.radio.links import Links
from geoplan.radio.loading import Loading
from geoplan.radio.metrics import CellFigures, cell_figures
from geoplan.radio.model import RadioModel
from geoplan.radio.survey import Sample, Survey, Thresholds, sample_users
from geoplan.scene.evaluation import thresholds_of
from geoplan.scene.large.tiling import Job, Jobs, Tiling
from geoplan.scene.radio import note_convergence, serving_cells
from geoplan.scene.rasters import field_rasters

#: How far the average user's cell may be from the load that it was taken to have.
_TOLERANCE, _MOST_PASSES = 0.002, 8


@dataclass(frozen=True)
class Tiled:
    """What the tiles add up to."""

    rasters: dict[str, StoredRaster]
    #: By slot.
    sums: Floats
    serving: Bools
    survey: Survey


@dataclass(frozen=True)
class _Network:
    """All that a worker needs to compute a tile."""

    links: Links
    model: RadioModel
    on: Ints
    loading: Loading

    def sums(self, job: Job) -> Floats:
        _, field, users = self._open(job)
        return field.sums(users[None])[:, 0]

    def evaluate(
        self, cells: CellFigures, thresholds: Thresholds, crs: CRS, names: Collection[str], job: Job
    ) -> tuple[dict[str, Raster], list[Sample], Bools]:
        pixels, field, users = self._open(job)
        inside = pixels.pack(pixels.inside)
        samples = sample_users(field, users, inside, cells.load, cells.users, thresholds)
        rasters = field_rasters(field, cells, pixels, crs) if names else {}
        return {name: rasters[name] for name in names}, samples, serving_cells(field, pixels)

    def _open(self, job: Job) -> tuple[Pixels, SignalField, Floats32]:
        pixels, links = job.tile.pixels(), job.links or self.links
        field = SignalField(links, pixels.points, self.model, self.on, self.loading)
        return pixels, field, pixels.pack(job.users)


def cover(
    tiling: Tiling,
    coarse: SignalField,
    demand: Demand,
    like: Mapping[str, Raster],
    *,
    is_today: bool,
) -> Tiled:
    """Write the rasters that `like` names, and add up their figures.

    `coarse` is the network on the overview's grid, at its loads under a demand on that grid. It is
    left at the loads that the tiles give. Only today's floors are found again.
    """
    scene, stored, jobs = (
        tiling.scene,
        tiling.stored(like),
        Jobs(tiling, demand, coarse.links.cells),
    )
    survey, serving = Survey(is_exact=False), np.zeros(len(coarse.cell_at), np.bool_)
    with rasterio.Env(**SMALL_CACHE), ExitStack() as files:
        network, sums = _balanced(coarse, demand, jobs, is_today=is_today)
        cells = cell_figures(coarse, sums, demand.rate_mbps)
        write = {
            name: files.enter_context(stored[name].writing(tiling.grid, raster.values.dtype))
            for name, raster in like.items()
        }
        evaluate = partial(network.evaluate, cells, thresholds_of(scene), scene.crs, list(like))
        found = stream(evaluate, jobs, "Computing tiles")
        for tile, (rasters, samples, serves) in zip(tiling.tiles, found, strict=True):
            for name, raster in rasters.items():
                write[name](raster.values, tile.window)
            for sample in samples:
                survey.add(sample)
            serving |= serves
    return Tiled(stored, sums, serving, survey)


def _balanced(
    coarse: SignalField, demand: Demand, jobs: Jobs, *, is_today: bool
) -> tuple[_Network, Floats]:
    """Return the network at the loads that its tiles give it, and its cells' sums."""
    for _ in range(_MOST_PASSES):
        network = _Network(coarse.links, coarse.model, coarse.cell_at, coarse.loading)
        sums = sum(stream(network.sums, jobs, "Loading tiles"), np.zeros(()))
        cells, assumed = cell_figures(coarse, sums, demand.rate_mbps), coarse.loading.load
        apart = abs(cells.load - assumed) / np.maximum(assumed, 1)
        if not coarse.is_coupled or cells.users @ apart <= _TOLERANCE * cells.users.sum():
            return network, sums
        missed = sums - coarse.sums(demand.users[None])[:, 0]
        if is_today:
            unfound = np.nan_to_num(coarse.min_activity[coarse.cell_at])
            coarse.set_loading(replace(coarse.loading, floor=unfound))
        loads.balance(coarse, demand, missed)
    note_convergence(jobs.tiling.scene, converged=False)
    return network, sums
