"""Small clusters, and the pattern problem written out in full for a general solver."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from geoplan.studies.kuang_town import kuang_town

VARIANTS = ("plain", "two carriers", "unmutable", "load limits", "cap", "all at once")


def pattern_case(seed, variant="plain", *, n_picos=3, n_nodes=8, rate_mbps=1):
    cluster = kuang_town(seed, n_nodes=n_nodes, n_picos=n_picos, rate_mbps=rate_mbps)
    cells = np.arange(3 + n_picos)
    uneven = np.random.default_rng(seed).uniform(0.5, 1.5, n_nodes)
    changes = {
        "plain": {},
        "two carriers": {"carrier": cells % 2, "data_mhz": np.where(cells % 2, 5.0, 10.0)},
        "unmutable": {"can_mute": cells != 3, "units": cluster.units[cells != 3]},
        "load limits": {"max_load": np.where(cells < 3, 0.3, 0.15)},
        "cap": {"max_efficiency": 2.0},
    }
    changes["all at once"] = {
        key: value for each in changes.values() for key, value in each.items()
    }
    return replace(cluster, demand_mbps=cluster.demand_mbps * uneven, **changes[variant])


def link_rates_mbps(cluster, patterns, node, cell, pattern):
    efficiency = cluster.snr[cell, node] * patterns.factor[node, pattern]
    return cluster.data_mhz[cell] * np.minimum(efficiency, cluster.max_efficiency)


def direct_program(cluster, patterns, on, weight=None, share=1):
    """Return linprog's arguments for (9), or for (18) if there is no weight.

    The columns are every alpha_kbi, every pi_i, and the share of the demand that is carried.
    """
    n_cells, n_nodes = cluster.snr.shape
    slot_pattern, slot_cell = np.nonzero(patterns.serving & on)
    slots, n_patterns = np.arange(len(slot_cell)), len(patterns.band)
    slot, node = np.indices((len(slots), n_nodes)).reshape(2, -1)
    cell, alpha = slot_cell[slot], np.arange(len(slot))
    pi, n_columns = len(alpha) + np.arange(n_patterns), len(alpha) + n_patterns + 1
    first_slot = n_nodes + n_cells
    entries = [
        (node, alpha, -link_rates_mbps(cluster, patterns, node, cell, slot_pattern[slot])),  # (6c)
        (np.arange(n_nodes), n_columns - 1, cluster.demand_mbps),
        (n_nodes + cell, alpha, 1),  # (6b)
        (first_slot + slot, alpha, 1),  # (6d)
        (first_slot + slots, pi[slot_pattern], -1),
    ]
    rows, columns, values = (
        np.concatenate(part)
        for part in zip(*(np.broadcast_arrays(*entry) for entry in entries), strict=True)
    )
    n_bands = patterns.band.max() + 1
    cost, bounds = np.zeros(n_columns), np.tile([0, np.inf], (n_columns, 1))
    if weight is None:
        cost[-1] = -1
    else:
        cost[alpha], bounds[-1] = weight[cell], share
    return {
        "c": cost,
        "A_ub": coo_array((values, (rows, columns)), (first_slot + len(slots), n_columns)),
        "b_ub": np.concatenate([np.zeros(n_nodes), cluster.max_load, np.zeros(len(slots))]),
        "A_eq": coo_array((np.ones(n_patterns), (patterns.band, pi)), (n_bands, n_columns)),  # (6e)
        "b_eq": np.ones(n_bands),
        "bounds": bounds,
    }


def direct_optimum(cluster, patterns, on, weight=None, share=1):
    """Return the least weighted load (inf if there is none), or the greatest share carried."""
    result = linprog(**direct_program(cluster, patterns, on, weight, share))
    assert result.status in (0, 2), result.message
    return abs(result.fun) if result.success else np.inf


def every_set(cluster, patterns, share=1):
    """Return each set of units, as its cells, and the least that it draws by eq. 5."""
    sets = [
        cluster.units[list(awake)].any(axis=0) | ~cluster.units.any(axis=0)
        for awake in product([False, True], repeat=len(cluster.units))
    ]
    dynamic_w = [direct_optimum(cluster, patterns, on, cluster.dynamic_w, share) for on in sets]
    return np.array(sets), np.array(sets) @ cluster.static_w + dynamic_w
