"""Turns candidates and demand nodes into a dimensioning problem."""

import geopandas as gpd
import numpy as np

from geoplan.model.arrays import Floats, Ints
from geoplan.model.errors import InputError
from geoplan.model.units import from_db
from geoplan.planning.dimensioning.layout import covering_macros, interference_groups
from geoplan.planning.dimensioning.problem import Problem
from geoplan.radio.links import received_at_mw
from geoplan.radio.model import DATA_SHARE, THERMAL_NOISE_DBM_PER_HZ
from geoplan.scene.scene import Scene
from geoplan.workflows.dimension.nodes import efficiency_cap
from geoplan.workflows.dimension.offer import Offer

MOST_LINKS = 20_000_000

_ASSUMED = {
    "minimise": "The plan is for the least {}",
    "years": "Costs and energy are summed over {:g} years, with no discounting",
    "price_per_kwh": "Electricity costs {:g} a kWh",
    "macro_equipment": "A macro's equipment and costs are those of {}",
    "min_spectral_efficiency": "No link runs below {:g} bit/s/Hz, unless its node says otherwise",
    "snr_gap_db": "A link falls {:g} dB short of Shannon's rate",
    "macro_group_m": "Macros on one carrier share it when nearer than {:g} m",
}
_ASSUMED_SMALL = {
    "small_equipment": "A small cell's equipment and costs are those of {}",
    "small_group_m": "Small cells on one carrier share it when nearer than {:g} m",
    "macro_cover_m": "A small cell needs a chosen macro within {:g} m",
    "spectrum": "New small cells use {} spectrum",
    "bias_db": "Under interference, new small cells have a range bias of {:g} dB",
}
_EXISTING = {
    "candidates": "Existing sites are candidates at their full cost, as if not yet built",
    "keep": "Existing sites all stay, and their CAPEX is sunk",
    "ignore": "The existing sites that stand in the area or serve it are gone",
}
_GROUPS = {
    "cliques": "Cells that are all near one another share a band. That is necessary for a "
    "frequency plan to exist, but not sufficient",
    "components": "Cells that a chain of near candidates links share a band. That is sufficient "
    "for a frequency plan to exist, but may ask for more sites than one needs",
}


def cost_problem(scene: Scene, offer: Offer, nodes: gpd.GeoDataFrame) -> tuple[Problem, Ints]:
    """Return the problem, and each candidate's best sector for each node, in `offer.cells`."""
    settings, sites = scene.settings.dimension, offer.sites
    if len(sites) * len(nodes) > MOST_LINKS:
        fewer = "merge dimension.nodes" if settings.nodes else "raise dimension.node_m"
        raise InputError(
            f"dimension: {len(sites):,} candidates x {len(nodes):,} nodes are too many to hold "
            f"(the limit is {MOST_LINKS:,}). Raise candidates.grid_m, or {fewer}."
        )
    _note(scene)
    places_m, is_small = sites.get_coordinates().to_numpy(), np.array(sites["tier"] == "small")
    data_mhz = DATA_SHARE * sites["bandwidth_mhz"].to_numpy(float)
    groups, group_mhz = interference_groups(
        places_m,
        sites.groupby(["tier", "frequency_mhz"]).ngroup().to_numpy(),
        np.where(is_small, settings.small_group_m, settings.macro_group_m).astype(float),
        data_mhz,
        settings.groups,
    )
    channel, sector = _best_channels(offer, nodes)
    noise_db = THERMAL_NOISE_DBM_PER_HZ + scene.settings.radio.noise_figure_db
    noise_w_per_mhz = from_db(noise_db) * 1e6 / 1000
    problem = Problem(
        gain=channel / (from_db(settings.snr_gap_db) * noise_w_per_mhz),
        power_w=from_db(sites["tx_power_dbm"]) / 1000,
        bandwidth_mhz=data_mhz,
        cost=np.array(sites["cost" if settings.minimise == "cost" else "energy_kwh"], float),
        is_small=is_small,
        kept=np.array(sites["kept"], bool),
        parents=covering_macros(places_m, is_small, settings.macro_cover_m),
        groups=groups,
        group_mhz=group_mhz,
        demand_mbps=np.array(nodes["demand_mbps"], float),
        min_efficiency=np.array(nodes["min_spectral_efficiency"], float),
        max_efficiency=efficiency_cap(scene),
    )
    return problem, sector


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


def _note(scene: Scene) -> None:
    settings, notes = scene.settings.dimension, scene.notes
    sentences = _ASSUMED | _ASSUMED_SMALL if settings.small_cells else _ASSUMED
    notes.assume_defaults(settings, "dimension", sentences)
    notes.assume(f"{_EXISTING[settings.existing]} (dimension.existing).")
    notes.assume(f"{_GROUPS[settings.groups]} (dimension.groups).")
    notes.assume(
        "Each carrier of a site is planned, and paid for, as one cell: it has its best sector's "
        "gain and one sector's power and band. It draws its full power all year."
    )
    notes.assume(
        "The plan is made without interference, and any cell may serve any node. It is then "
        "checked with interference, each user on the strongest cell."
    )
