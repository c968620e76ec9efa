"""Which cells share spectrum, and which macros cover each small cell, from their positions.

Nearness is not transitive, so the paper's disjoint groups do not follow from it. Maximal cliques
give a necessary condition for a frequency plan to exist; connected components give a sufficient
one, but can join a whole city into one group.
"""

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from geoplan.compute.threads import slices
from geoplan.model.arrays import Bools, Floats, Ints
from geoplan.model.choices import Grouping
from geoplan.planning.deadline import Deadline, OutOfTimeError
from geoplan.planning.linear import Sparse

#: Of pairs of near cells, and of cells in cliques: more would take gigabytes.
_MOST_PAIRS, _MOST_MEMBERS = 5_000_000, 50_000_000
#: The clock is read after so many of either, so that a small problem is never cut short.
_BATCH = 20_000


def interference_groups(
    places_m: Floats,
    band: Ints,
    reach_m: Floats,
    bandwidth_mhz: Floats,
    grouping: Grouping,
    deadline: Deadline | None = None,
) -> tuple[Sparse, Floats]:
    """Group the cells of one band that are nearer than their reach; a group has its widest channel.

    Given a deadline, raise OutOfTimeError if the cells are too dense to be grouped by it.

    >>> row, ones = np.array([[0, 0], [4, 0], [8, 0]]), np.ones(3)
    >>> interference_groups(row, ones, 5 * ones, ones, "cliques")[0].toarray().tolist()
    [[1.0, 1.0, 0.0], [0.0, 1.0, 1.0]]
    """
    graph = nx.Graph()
    for cells in (np.flatnonzero(band == each) for each in np.unique(band)):
        if (radius_m := reach_m[cells].max() * (1 - 1e-9)) > 0:
            tree = KDTree(places_m[cells])
            if deadline and tree.count_neighbors(tree, radius_m) > 2 * _MOST_PAIRS + len(cells):
                raise OutOfTimeError
            pairs = tree.query_pairs(radius_m, output_type="ndarray")
            for part in slices(len(pairs), _BATCH):
                if deadline and part.start:
                    deadline.check()
                graph.add_edges_from(cells[pairs[part]].tolist())
    groups, n_members = [], 0
    for group in (nx.find_cliques if grouping == "cliques" else nx.connected_components)(graph):
        if deadline and n_members > _BATCH and (n_members > _MOST_MEMBERS or deadline.has_passed()):
            raise OutOfTimeError
        groups.append(sorted(group))
        n_members += len(group)
    groups.sort()
    return _rows(groups, len(band)), np.array([bandwidth_mhz[group].max() for group in groups])


def thinned(places_m: Floats, band: Ints, reach_m: Floats, cost: Floats) -> Bools:
    """Mark each band's cheapest cell in each square of half its reach. Those have few groups."""
    squares = np.column_stack([band, places_m // np.maximum(reach_m / 2, 1e-3)[:, None]])
    order = np.argsort(cost, kind="stable")
    first = order[np.unique(squares[order], axis=0, return_index=True)[1]]
    return np.isin(np.arange(len(band)), first)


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
