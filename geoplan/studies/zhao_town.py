"""The random town of Zhao, Wang, Wang and Wu, section V, as a dimensioning problem."""

import numpy as np

from geoplan.model.units import from_db
from geoplan.planning.dimensioning.layout import covering_macros, interference_groups
from geoplan.planning.dimensioning.problem import Problem

_SNR_GAP = 7.6288


def zhao_town(
    seed: int,
    *,
    n_macros: int = 20,
    n_small: int = 100,
    n_nodes: int = 100,
    side_m: float = 3000,
    rate_mbps: float = 1,
    bandwidth_mhz: float = 100,
    noise_dbm_per_hz: float = -184,
    cost_ratio: float = 0.1,
    years: float = 5,
) -> Problem:
    """Return the paper's scene. Its noise is below thermal, so it is no default for real plans."""
    rng, n_cells = np.random.default_rng(seed), n_macros + n_small
    cells_m, nodes_m = (rng.uniform(0, side_m, (n, 2)) for n in (n_cells, n_nodes))
    is_small = np.arange(n_cells) >= n_macros
    distance_km = np.linalg.norm(cells_m[:, None] - nodes_m, axis=2) / 1000
    loss_db = rng.normal(0, 10, distance_km.shape) + np.where(
        is_small[:, None],
        140.7 + 36.7 * np.log10(np.maximum(distance_km, 0.010)),
        128.1 + 37.6 * np.log10(np.maximum(distance_km, 0.035)),
    )
    noise_w_per_mhz = from_db(noise_dbm_per_hz + 60 - 30)
    cost = rng.uniform(8, 12, n_cells) + years * rng.uniform(1.6, 2.5, n_cells)
    widths_mhz = np.full(n_cells, float(bandwidth_mhz))
    groups, group_mhz = interference_groups(
        cells_m, is_small.astype(np.int64), np.where(is_small, 100.0, 500.0), widths_mhz, "cliques"
    )
    return Problem(
        gain=from_db(-loss_db) / (_SNR_GAP * noise_w_per_mhz),
        power_w=from_db(np.where(is_small, 30, 46) - 30),
        bandwidth_mhz=widths_mhz,
        cost=cost * np.where(is_small, cost_ratio, 1),
        is_small=is_small,
        kept=np.zeros(n_cells, np.bool_),
        parents=covering_macros(cells_m, is_small, 800),
        groups=groups,
        group_mhz=group_mhz,
        demand_mbps=np.full(n_nodes, float(rate_mbps)),
        min_efficiency=np.ones(n_nodes),
    )
