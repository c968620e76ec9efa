"""Which cells share spectrum, and which macros cover each small cell, from their positions.

Nearness is not transitive, so the paper's disjoint groups do not follow from it. Maximal cliques
give a necessary condition for a frequency plan to exist; connected components give a sufficient
one, but can join a whole city into one group.
"""

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.model.choices import Grouping
from geoplan.planning.linear import Sparse


def interference_groups(
    places_m: Floats, band: Ints, reach_m: Floats, bandwidth_mhz: Floats, grouping: Grouping
) -> tuple[Sparse, Floats]:
    """Group the cells of one band that are nearer than their reach; a group has its widest channel.

    >>> row, ones = np.array([[0, 0], [4, 0], [8, 0]]), np.ones(3)
    >>> interference_groups(row, ones, 5 * ones, ones, "cliques")[0].toarray().tolist()
    [[1.0, 1.0, 0.0], [0.0, 1.0, 1.0]]
    """
    graph = nx.Graph()
    for cells in (np.flatnonzero(band == each) for each in np.unique(band)):
        if (radius_m := reach_m[cells].max()) > 0:
            tree = KDTree(places_m[cells])
            pairs = tree.query_pairs(radius_m * (1 - 1e-9), output_type="ndarray")
            graph.add_edges_from(cells[pairs].tolist())
    find = nx.find_cliques if grouping == "cliques" else nx.connected_components
    groups = sorted(map(sorted, find(graph)))
    return _rows(groups, len(band)), np.array([bandwidth_mhz[group].max() for group in groups])


def covering_macros(places_m: Floats, is_small: Bools, reach_m: float) -> Sparse:
    """Return a row for each cell that marks, if it is small, the macros within reach (C8)."""
    macros = np.flatnonzero(~is_small)
    near = KDTree(places_m[macros]).query_ball_point(places_m, reach_m, return_sorted=True)
    rows: list[list[int]] = [
        macros[found].tolist() if small else [] for found, small in zip(near, is_small, strict=True)
    ]
    return _rows(rows, len(is_small))


def _rows(rows: list[list[int]], n_cells: int) -> Sparse:
    cells = np.array([cell for row in rows for cell in row], np.int64)
    starts = np.cumsum([0, *map(len, rows)])
    return csr_array((np.ones(len(cells)), cells, starts), (len(rows), n_cells))
