"""From a project to the answer of `geoplan coverage`."""

from collections.abc import Mapping
from typing import cast

from geoplan.io.project.file import Project
from geoplan.io.rasters.raster import Raster
from geoplan.radio.metrics import summed
from geoplan.scene.evaluation import (
    evaluate_today,
    todays_field,
    with_figures,
)
from geoplan.scene.scene import Scene
from geoplan.workflows.coverage import tiles
from geoplan.workflows.coverage.result import CoverageResult
from geoplan.workflows.coverage.setup import is_tiled, overview


def run(project: Project) -> CoverageResult:
    scene = Scene.read(project)
    if is_tiled(scene):
        return _in_tiles(scene)
    field = todays_field(scene)
    today = evaluate_today(scene, field)
    return CoverageResult(
        _scene=scene,
        _links=field.links if scene.settings.coverage.cell_rasters else None,
        network=today.network,
        cells=today.cells,
        rasters=today.rasters,
    )


def _in_tiles(scene: Scene) -> CoverageResult:
    coarse, settings = overview(scene), scene.settings
    field = todays_field(coarse)
    like, data_mhz = dict(evaluate_today(coarse, field).rasters), field.data_mhz
    found = tiles.cover(scene, field.links, like, data_mhz)
    counted = scene.cells["in_area"].to_numpy() | (found.n_pixels > 0)
    network, cells = summed(
        *(found.sums, data_mhz, settings.demand.rate_mbps, found.sinr_db, found.rate_mbps),
        power_w=float(scene.cells["max_power_w"][counted].sum()),
        area_m2=float(found.n_pixels.sum()) * settings.area.pixel_m**2,
    )
    return CoverageResult(
        _scene=scene,
        network=network,
        cells=with_figures(scene.cells.assign(counted=counted), cells),
        rasters=cast("Mapping[str, Raster]", found.rasters),
        _overview=like,
    )
