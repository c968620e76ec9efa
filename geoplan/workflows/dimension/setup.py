"""Turns candidates and demand nodes into the paper's problem, which has no interference."""

from contextlib import suppress

import geopandas as gpd
import numpy as np

from geoplan.compute import progress
from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.model.errors import InputError
from geoplan.model.units import from_db
from geoplan.planning.deadline import FIRST_PLAN_S, Deadline, OutOfTimeError
from geoplan.planning.dimensioning.layout import covering_macros, interference_groups, thinned
from geoplan.planning.dimensioning.problem import Problem
from geoplan.planning.linear import Sparse
from geoplan.radio.links import received_at_mw
from geoplan.radio.model import DATA_SHARE, THERMAL_NOISE_DBM_PER_HZ
from geoplan.scene.scene import Scene
from geoplan.workflows.dimension.nodes import efficiency_cap
from geoplan.workflows.dimension.offer import Offer

MOST_LINKS = 20_000_000


def cost_problem(
    scene: Scene, offer: Offer, nodes: gpd.GeoDataFrame, deadline: Deadline
) -> tuple[Problem, Bools, Ints]:
    """Return the problem, the candidates that may be chosen, and their best sectors by node.

    A sector is a row of `offer.cells`.
    """
    settings, sites = scene.settings.dimension, offer.sites
    if len(sites) * len(nodes) > MOST_LINKS:
        fewer = "merge dimension.nodes" if settings.nodes else "raise dimension.node_m"
        raise InputError(
            f"dimension: {len(sites):,} candidates x {len(nodes):,} nodes are too many to hold "
            f"(the limit is {MOST_LINKS:,}). Raise candidates.grid_m, or {fewer}."
        )
    places_m, is_small = sites.get_coordinates().to_numpy(), np.array(sites["tier"] == "small")
    data_mhz = DATA_SHARE * sites["bandwidth_mhz"].to_numpy(float)
    cost = np.array(sites["cost" if settings.minimise == "cost" else "energy_kwh"], float)
    offered, groups, group_mhz = _groups(scene, sites, data_mhz, cost, deadline)
    channel, sector = _best_channels(offer, nodes)
    noise_db = THERMAL_NOISE_DBM_PER_HZ + scene.settings.radio.noise_figure_db
    noise_w_per_mhz = from_db(noise_db) * 1e6 / 1000
    problem = Problem(
        gain=channel / (from_db(settings.snr_gap_db) * noise_w_per_mhz),
        power_w=from_db(sites["tx_power_dbm"]) / 1000,
        bandwidth_mhz=data_mhz,
        cost=cost,
        is_small=is_small,
        kept=np.array(sites["kept"], bool),
        parents=covering_macros(places_m, is_small, settings.macro_cover_m),
        groups=groups,
        group_mhz=group_mhz,
        demand_mbps=np.array(nodes["demand_mbps"], float),
        min_efficiency=np.array(nodes["min_spectral_efficiency"], float),
        max_efficiency=efficiency_cap(scene),
    )
    return problem, offered, sector


@progress.task("Grouping the candidates")
def _groups(
    scene: Scene, sites: gpd.GeoDataFrame, data_mhz: Floats, cost: Floats, deadline: Deadline
) -> tuple[Bools, Sparse, Floats]:
    """Return the candidates that could be grouped in time, their groups, and the groups' bands."""
    settings, places_m = scene.settings.dimension, sites.get_coordinates().to_numpy()
    band = sites.groupby(["tier", "frequency_mhz"]).ngroup().to_numpy()
    is_small = np.array(sites["tier"] == "small")
    reach_m = np.where(is_small, settings.small_group_m, settings.macro_group_m).astype(float)
    offered, kept = np.ones(len(sites), np.bool_), np.array(sites["kept"], bool)

    def grouped(limit: Deadline | None) -> tuple[Sparse, Floats]:
        own = np.where(offered, band, -1), reach_m * offered  # the rest reach nothing
        return interference_groups(places_m, *own, data_mhz, settings.groups, limit)

    # A macro may be the only one that reaches somewhere, so small cells are thinned first.
    for spared in (kept | ~is_small, kept):
        with suppress(OutOfTimeError):
            groups = grouped(deadline.at_least(FIRST_PLAN_S).share(1 / 4))
            break
        offered = thinned(places_m, band, reach_m, cost) | spared
    else:
        groups = grouped(None)
    if not offered.all():
        scene.notes.warn(
            f"The {len(sites):,} candidates are too dense to group within dimension.time_limit_s. "
            f"Only {offered.sum():,} of them, spread evenly, were searched, so there is no lower "
            "bound. Raise candidates.grid_m, or give fewer."
        )
    return offered, *groups


def _best_channels(offer: Offer, nodes: gpd.GeoDataFrame) -> tuple[Floats, Ints]:
    """Return the share of sent power that arrives by each candidate's best sector, and which."""
    x_m, y_m = nodes.get_coordinates().to_numpy().T.copy()
    sent_mw, shape = from_db(offer.cells["tx_power_dbm"]), (len(offer.sites), len(nodes))
    channel, sector = np.zeros(shape), np.zeros(shape, np.int64)
    nth = offer.cells.groupby(offer.candidate).cumcount().to_numpy()
    for n in np.unique(nth[offer.candidate >= 0]):
        cells = np.flatnonzero((offer.candidate >= 0) & (nth == n))
        found = received_at_mw(offer.today.links, cells, x_m, y_m) / sent_mw[cells, None]
        rows = offer.candidate[cells]
        sector[rows] = np.where(found > channel[rows], cells[:, None], sector[rows])
        channel[rows] = np.maximum(found, channel[rows])
    return channel, sector
