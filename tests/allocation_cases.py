"""Allocation problem (14) for Clarabel, and sets of cells to try it on."""

from dataclasses import replace

import clarabel
import numpy as np
from scipy import sparse

from geoplan.studies.zhao_town import zhao_town

THERMAL = {"bandwidth_mhz": 20, "noise_dbm_per_hz": -174}
TOWNS = {
    "100 MHz, -184 dBm/Hz": zhao_town,
    "20 MHz, -174 dBm/Hz": lambda seed: zhao_town(seed, **THERMAL),
    "crowded": lambda seed: replace(
        zhao_town(seed, side_m=900, rate_mbps=8, **THERMAL),
        min_efficiency=np.random.default_rng(seed).uniform(0.5, 3, 100),
        max_efficiency=6,
    ),
}


def some_cells(problem, seed, n_macros, n_small):
    rng, on = np.random.default_rng(seed), np.zeros_like(problem.is_small)
    for tier, count in ((~problem.is_small, n_macros), (problem.is_small, n_small)):
        on[rng.choice(np.flatnonzero(tier), count, replace=False)] = True
    return on


def clarabel_mbps(problem, on):
    """Return the most the cells carry. Each link has a rate, a bandwidth and a power share."""
    cell, node = np.nonzero(problem.gain * on[:, None])
    n, diag = len(cell), sparse.diags_array
    one, links = sparse.eye_array(n), np.arange(n)
    by_cell = sparse.csr_array((np.ones(n), (cell, links)), (len(on), n))
    by_node = sparse.csr_array((np.ones(n), (node, links)), (len(problem.demand_mbps), n))
    snr = problem.gain[cell, node] * problem.power_w[cell]
    # r ln 2 <= b ln((b + snr p) / b), with the last term divided through to keep it near 1.
    unit = np.maximum(snr / problem.bandwidth_mhz[cell], 1)
    rows = [
        ([by_node, None, None], problem.demand_mbps),
        ([None, by_cell, None], problem.bandwidth_mhz),
        ([None, problem.groups @ by_cell, None], problem.group_mhz),
        ([None, None, by_cell], np.ones(len(on))),
        ([-one, diag(problem.min_efficiency[node]), None], np.zeros(n)),
        ([one, -problem.max_efficiency * one, None], np.zeros(n)),
        ([-np.log(2) * one, diag(np.log(unit)), None], np.zeros(n)),
        ([None, -one, None], np.zeros(n)),
        ([None, diag(-1 / unit), diag(-snr / unit)], np.zeros(n)),
    ]
    matrix = sparse.block_array([row for row, _ in rows], format="csr")
    linear = matrix.shape[0] - 3 * n
    order = np.r_[:linear, linear + np.arange(3 * n).reshape(3, n).T.ravel()]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_step_fraction = 0.9  # at its default it can stall where groups bind
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((3 * n, 3 * n)),
        np.r_[-np.ones(n), np.zeros(2 * n)],
        sparse.csc_matrix(matrix[order]),
        np.concatenate([limit for _, limit in rows]),
        [clarabel.NonnegativeConeT(linear), *[clarabel.ExponentialConeT()] * n],
        settings,
    ).solve()
    assert str(solution.status) in ("Solved", "AlmostSolved"), solution.status
    return -solution.obj_val
