"""From a project to the answer of `geoplan coverage`."""

from dataclasses import replace

from geoplan.radio.field import SignalField
from geoplan.scene.large.territory import Territory
from geoplan.scene.weak.spots import Evaluated
from geoplan.scene.whatif.variant import Variant
from geoplan.workflows.coverage.counters import with_counters
from geoplan.workflows.coverage.result import CoverageResult


def run(variant: Variant) -> CoverageResult:
    held, field = variant.evaluated()
    if not variant.is_tiled:
        return _result(Territory.whole(held), field)
    with Territory.tiled(replace(held, settings=variant.settings), held) as territory:
        return _result(territory, field.copy())


def _result(territory: Territory, field: SignalField) -> CoverageResult:
    scene, held, today = territory.scene, territory.held, territory.snapshot(field)
    rasters, overview = territory.maps({"": today})
    return CoverageResult(
        _scene=scene,
        _links=field.links if scene.settings.coverage.cell_rasters else None,
        _evaluated=Evaluated(held, field, held.demand, today.cells),
        network=today.network,
        thresholds=today.thresholds,
        _survey=today.survey,
        cells=with_counters(territory.todays_cells(today), held, scene.settings.area.pixel_m),
        rasters=rasters,
        _overview=overview,
    )
