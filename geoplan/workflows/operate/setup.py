"""Turns a project's [operate] table into a sleep problem."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from geoplan.io.geometry.positions import reproject
from geoplan.io.sites.database import network_near, read_sites
from geoplan.io.sites.operators import operator_key
from geoplan.model.arrays import Bools, Ints
from geoplan.model.errors import InputError, listing, suggest
from geoplan.model.traffic import TrafficProfile
from geoplan.planning.nodes import Nodes, gather_nodes, node_of_pixel, node_size_m
from geoplan.planning.operation.association import Penalty
from geoplan.planning.operation.network.schedule import n_sampled_nodes
from geoplan.planning.operation.problem import COORDINATED, NetworkProblem, Problem, Rules
from geoplan.radio.field import SignalField
from geoplan.scene.cells import with_usual_values
from geoplan.scene.large.territory import Territory
from geoplan.scene.prices import note_prices
from geoplan.scene.radio import counted_cells, serving_cells, todays_field
from geoplan.scene.scene import Scene
from geoplan.workflows.operate.layers import coverage_layer, top_carriers

_NODES_PER_CELL, _LEAST_NODES = 20, 1000
#: Fewer where each node has a rate for every interference pattern.
_COORDINATED_NODES_PER_CELL, _COORDINATED_LEAST_NODES = 3, 100

_ASSUMED = {
    "coverage": "{:.0%} of the users who are covered with all cells on must stay covered",
    "max_load": "Sleep may load a cell up to {:.0%}",
    "sleep_share": "A sleeping cell draws {:.0%} of its full power",
    "min_on_h": "A cell stays on for at least {:g} h",
    "min_off_h": "A cell sleeps for at least {:g} h",
    "co2_kg_per_kwh": "Electricity emits {:g} kg of CO2 a kWh",
}
_ASSUMED_BY_PAPERS = {
    "coverage_dbm": "A user is covered by a received power of {:g} dBm",
    "min_sinr_db": "A link carries nothing below an SINR of {:g} dB",
}
_ASSUMED_BY_JUDGE = {"min_throughput_mbps": "All but the worst 5 % of users keep {:g} Mbit/s"}


def with_deployment(scene: Scene) -> Scene:
    """Return the scene with the planned cells that operate.deployment names, if any."""
    source, settings = scene.settings.operate.deployment, scene.settings
    if source is None:
        return scene
    table = read_sites(source, scene.inputs, scene.crs, settings.radio, key="operate.deployment")
    table, operator = reproject(table, scene.crs), scene.cells["operator"].iloc[0]
    is_ours = table.frame["operator"].map(operator_key).isin(["", operator_key(operator)])
    table.refuse(~is_ours, "operator", f"is not {operator}'s")
    taken = table.frame["cell_id"].isin(scene.cells["cell_id"])
    table.refuse(taken, "cell_id", "is already among the sites. Leave it out of one of them")
    planned = network_near(table, scene.area, settings.area.margin_m).assign(operator=operator)
    cells = pd.concat([scene.cells, with_usual_values(planned, settings.radio)], ignore_index=True)
    return scene.keeping(cells=cells)


def needs_whole(scene: Scene) -> str:
    """Return any setting that regions cannot honour."""
    settings = scene.settings.operate
    if settings.association != "network":
        return f'operate.association = "{settings.association}"'
    methods = {settings.method, *settings.compare} & {"exact", "threshold", *COORDINATED}
    return f'the method "{min(methods)}"' if methods else ""


def sleep_problem(scene: Scene, profile: TrafficProfile) -> Problem:
    field = todays_field(scene)
    counted = counted_cells(scene, serving_cells(field, scene.pixels))
    return problem_on(Territory.whole(scene), profile, field, counted)


def problem_on(
    territory: Territory, profile: TrafficProfile, field: SignalField, counted: Bools
) -> Problem:
    """Return the problem of today's field, whose `counted` cells' power counts."""
    scene, settings = territory.held, territory.scene.settings.operate
    is_judged = settings.association == "network"
    n_nodes = max(_NODES_PER_CELL * counted.sum(), _LEAST_NODES)
    if territory.region_cells:  # each region's search has nodes of its own
        n_nodes = max(counted.sum(), _LEAST_NODES)
    elif is_judged:
        n_nodes = n_sampled_nodes(int(counted.sum()))
    elif any(method in COORDINATED for method in (settings.method, *settings.compare)):
        n_nodes = max(_COORDINATED_NODES_PER_CELL * counted.sum(), _COORDINATED_LEAST_NODES)
    # A place may have users at some steps, and none at the busy hour.
    ever = scene.demand
    for step in range(len(profile.level)) if is_judged and profile.users_at else ():
        ever = replace(ever, users=np.maximum(ever.users, profile.demand_at(step, ever).users))
    size_m = settings.node_m or node_size_m(scene.pixels, ever, n_nodes=n_nodes)
    nodes = gather_nodes(scene.pixels, ever, size_m=size_m)
    outside = counted & ~scene.cells["in_area"].to_numpy()
    _note(scene, nodes, int(outside.sum()))
    penalty_w = settings.penalty_w or scene.cells["max_power_w"][counted].sum()
    rules = Rules(
        coverage=settings.coverage,
        coverage_dbm=settings.coverage_dbm,
        max_load=settings.max_load,
        min_sinr_db=settings.min_sinr_db,
        sleep_share=settings.sleep_share,
        least_on_steps=_in_steps(settings.min_on_h, profile),
        least_off_steps=_in_steps(settings.min_off_h, profile),
        association=settings.association,
        penalty=Penalty(penalty_w, settings.penalty_from_load, settings.penalty_exponent),
        time_limit_s=settings.time_limit_s,
        min_throughput_mbps=settings.min_throughput_mbps,
    )
    shared = field, scene.demand, nodes, profile.level, counted, outside, _units(scene), rules
    if not is_judged:
        return Problem(*shared)
    return NetworkProblem(
        *shared,
        pixels=scene.pixels,
        node_of_pixel=node_of_pixel(scene.pixels, ever, nodes),
        demand_at=partial(profile.demand_at, busy_hour=scene.demand),
        is_top=top_carriers(scene.cells),
        measure=territory.measure if territory.tiling else None,
    )


def _note(scene: Scene, nodes: Nodes, n_outside: int) -> None:
    settings, notes = scene.settings.operate, scene.notes
    is_judged = settings.association == "network"
    own, others = (_ASSUMED_BY_JUDGE, _ASSUMED_BY_PAPERS)[:: 1 if is_judged else -1]
    note_prices(scene, "operate")
    notes.assume_defaults(settings, "operate", _ASSUMED | own)
    if unused := [f"operate.{key}" for key in others if key in settings.model_fields_set]:
        notes.warn(f'With association = "{settings.association}", {listing(unused)} is not used.')
    if is_judged:
        if n_outside:
            notes.assume(
                f"The {n_outside} cells that serve the area from outside it stay on, as active at "
                "each step as with all cells on, and take only what their own users leave room for."
            )
        return
    if "threshold" in (settings.method, *settings.compare):
        raise InputError('operate: the method "threshold" needs association = "network".')
    if scene.profile.users_at:
        notes.warn(
            f'With association = "{settings.association}", every place follows the whole '
            "network's daily curve. For the counters' own curves, set it to \"network\"."
        )
    notes.assume(
        f"Load is worked out on {len(nodes):,} nodes of {nodes.size_m:g} m (operate.node_m)."
    )
    if settings.association != "strongest" or settings.method in COORDINATED:
        notes.assume("The network can steer users to any cell in reach (operate.association).")
    if n_outside:
        notes.assume(
            f"The {n_outside} cells that serve the area from outside it stay on and take no "
            "more load. Users beyond the area are not modelled."
        )


def _in_steps(hours: float, profile: TrafficProfile) -> int:
    return min(max(math.ceil(hours / profile.step_h - 1e-9), 1), len(profile.level))


def _units(scene: Scene) -> Ints:
    """Number the groups of cells that switch together; -1 for those that must stay on."""
    settings, cells = scene.settings.operate, scene.cells
    names = [*cells["cell_id"], *cells["site_id"]]
    if unknown := [name for name in settings.always_on if name not in names]:
        raise InputError(
            f"operate.always_on: no cell or site near the area is called {listing(unknown)}. "
            f"{suggest(unknown[0], names)}"
        )
    pinned = cells[["cell_id", "site_id"]].isin(settings.always_on).any(axis=1)
    if settings.coverage_layer and settings.switch == "sector":
        if (is_layer := cells["in_area"] & coverage_layer(cells)).any():
            scene.notes.assume(
                f"At a site with several carriers, each sector's lowest stays on: {is_layer.sum()} "
                "cells (operate.coverage_layer)."
            )
        pinned |= is_layer
    pinned |= cells["always_on"] | ~cells["in_area"]
    unit = pd.factorize(cells["site_id" if settings.switch == "site" else "cell_id"])[0]
    return np.where(pinned.groupby(unit).transform("any"), -1, unit)
