from itertools import combinations

import numpy as np
import shapely
from hypothesis import given
from hypothesis import strategies as st

from geoplan.model.grid import Grid
from geoplan.planning.regions.cutting import cut, owners
from geoplan.planning.regions.ladders import Rung, in_order
from tests.scenes import SOUTH_M, WEST_M, masts


@given(st.integers(0, 999), st.integers(1, 60), st.integers(9, 60), st.integers(2000, 30_000))
def test_cores_share_out_the_area_and_those_of_a_wave_keep_apart(seed, n_masts, most, side_m):
    cells = masts(np.random.default_rng(seed), n_masts, side_m)
    grid = Grid.covering((WEST_M, SOUTH_M, WEST_M + side_m, SOUTH_M + side_m), 25)
    regions = cut(grid, cells, most)
    cores, reaches = ([shapely.box(*getattr(r, n)) for r in regions] for n in ("core", "reach"))
    assert sum(shapely.area(cores)) == shapely.union_all(cores).area
    assert shapely.union_all(cores).area == np.prod(np.ceil(np.array(grid.shape) / 8))
    assert shapely.covers(reaches, cores).all()
    assert max((region.core[2:] - region.core[:2]).max() for region in regions) <= 64
    n_cells = np.bincount(owners(regions, grid, cells.x_m, cells.y_m), minlength=len(regions))
    assert all(n <= most or core.area == 1 for n, core in zip(n_cells, cores, strict=True))
    for a, b in combinations(range(len(regions)), 2):
        if regions[a].wave == regions[b].wave:
            assert (cores[a] & reaches[b]).area == (cores[b] & reaches[a]).area == 0


@given(st.lists(st.lists(st.floats(0.1, 10), max_size=4), min_size=2, max_size=2))
def test_no_other_share_between_regions_gains_more_where_the_merit_falls(gains):
    ladders = {n: [Rung(at, gain) for at, gain in enumerate(own)] for n, own in enumerate(gains)}
    ranked = in_order(ladders)
    for region, rungs in ladders.items():
        assert [own.rung for own in ranked if own.region == region] == rungs
    for n in range(1, len(ranked)):
        if ranked[n].merit < ranked[n - 1].merit - 1e-9:
            best = max(sum(gains[0][:k]) + sum(gains[1][: n - k]) for k in range(n + 1))
            assert sum(own.rung.gain for own in ranked[:n]) >= best - 1e-9
