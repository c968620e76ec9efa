"""One step of a schedule, evaluated as `coverage` would."""

from dataclasses import replace

import numpy as np

from geoplan.io.sites.cell_arrays import to_arrays
from geoplan.model.errors import InputError
from geoplan.planning.operation.problem import Schedule
from geoplan.radio import loads
from geoplan.radio.field import SignalField
from geoplan.scene.large.territory import Territory
from geoplan.scene.links import links_of
from geoplan.scene.radio import model_of
from geoplan.workflows.points import Service


def service_at(territory: Territory, schedule: Schedule, step: int) -> Service:
    """Return the service of the cells that are on, under the step's demand and with no muting."""
    scene = territory.held
    demand, cells = scene.profile.demand_at(step, scene.demand), scene.cells
    if not len(on := np.flatnonzero(schedule.on[step])):
        raise InputError(f"when: every cell sleeps at step {step}, so there is no signal.")
    if schedule.floor is not None:
        cells = cells.assign(min_activity=schedule.floor[step])
    # The result's own notes must stay as they are.
    scene = scene.keeping(cells=cells).unnoted()
    field = SignalField(links_of(scene, to_arrays(cells)), scene.pixels.points, model_of(scene), on)
    if field.is_coupled:
        loads.balance(field, demand)
    territory = replace(territory, scene=territory.scene.unnoted())
    found = territory.snapshot(field, np.ones(len(on), np.bool_), demand)
    return Service.of(found.rasters, cells.iloc[on])
