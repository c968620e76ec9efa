"""Decides whether a planner works by regions, and reads the regions for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from rasterio.windows import Window

from geoplan.io.geometry.area import MOST_PIXELS
from geoplan.model.arrays import Floats32, Ints
from geoplan.model.cells import Cells
from geoplan.model.choices import ModelName
from geoplan.model.demand import Demand
from geoplan.model.errors import InputError
from geoplan.model.grid import BLOCK_SIDE, Grid, Pixels
from geoplan.planning.regions.atlas import Atlas
from geoplan.propagation.loss import Curves
from geoplan.radio.field import SignalField
from geoplan.radio.links import FormulaLinks
from geoplan.scene.large.overview import is_tiled, n_pixels_of, overview, whole_grid
from geoplan.scene.large.territory import Territory
from geoplan.scene.large.tiling import Tile
from geoplan.scene.links import links_of
from geoplan.scene.scene import Scene

#: An area with more cells than the first is cut into regions of up to the second.
_MOST_CELLS_WHOLE, _USUAL_REGION_CELLS = 600, 300


@contextmanager
def territory_to_plan(
    scene: Scene, *, needs_whole: str = "", prefers_whole: bool = False
) -> Iterator[Territory]:
    """Yield the territory that a planner works on.

    `needs_whole` names any setting that regions cannot honour. With `prefers_whole`, only an area
    that is too large to hold is cut unasked.
    """
    asked, n_cells = scene.settings.area.region_cells, int(scene.cells["in_area"].sum())
    n_pixels = n_pixels_of(scene)
    needs_whole = needs_whole or 'radio.model = "rasters"' * scene.settings.radio.reads_rasters
    if needs_whole and n_pixels > MOST_PIXELS:
        raise InputError(
            f"area: with {needs_whole}, {n_pixels:,} pixels are too many to hold (the limit is "
            f"{MOST_PIXELS:,}). Leave that out to plan by regions, raise area.pixel_m, or plan a "
            "smaller area."
        )
    is_large = n_cells > (asked or _MOST_CELLS_WHOLE) or is_tiled(scene)
    if needs_whole and asked and is_large:
        scene.notes.warn(f"With {needs_whole}, the area is planned whole (area.region_cells).")
    if needs_whole or not is_large or (prefers_whole and not asked and n_pixels <= MOST_PIXELS):
        yield Territory.whole(scene)
    elif is_tiled(scene):
        with Territory.tiled(scene, overview(scene)) as territory:
            yield replace(territory, region_cells=asked or _USUAL_REGION_CELLS)
    else:
        yield Territory(scene, scene, region_cells=asked or _USUAL_REGION_CELLS)


def atlas_of(territory: Territory, today: SignalField) -> Atlas | None:
    """Return the regions of today's network, or None if it is planned whole."""
    if territory.region_cells is None:
        return None
    atlas = Atlas(_Source(territory), today, territory.held.demand, territory.region_cells)
    territory.scene.notes.assume(
        f"The plan is sought in {np.count_nonzero(atlas.share):,} overlapping regions, and judged "
        "on the whole area (area.region_cells)."
    )
    return atlas


@dataclass(frozen=True)
class _Source:
    """An `atlas.Source`."""

    territory: Territory
    curves: dict[ModelName, Curves] = field(default_factory=dict)

    @property
    def grid(self) -> Grid:
        return whole_grid(self.territory.scene)

    @property
    def margin_m(self) -> float:
        return self.territory.scene.settings.area.margin_m

    def pixels(self, grid: Grid) -> Pixels:
        window, scene = self._window(grid), self.territory.scene
        if self.territory.tiling is None:
            return Pixels(grid, scene.pixels.inside[window.toslices()].copy())
        if not scene.area.intersects(shapely.box(*grid.bounds_m)):
            return Pixels(grid, np.zeros(grid.shape, np.bool_))
        return Tile(window, grid, scene.area).pixels()

    def users(self, pixels: Pixels, whole: Demand) -> Floats32:
        window = self._window(pixels.grid)
        if tiling := self.territory.tiling:
            return pixels.pack(tiling.users_in(window, whole))
        row, col = np.nonzero(pixels.block_at >= 0)
        top, left = window.row_off // BLOCK_SIDE, window.col_off // BLOCK_SIDE
        blocks = self.territory.scene.pixels.block_at[row + top, col + left]
        return np.asarray(whole.users[blocks])

    def links(self, pixels: Pixels, cells: Cells, original: Ints) -> FormulaLinks:
        held = self.territory.held
        existing = held.cells.iloc[original[original < len(held.cells)]].reset_index(drop=True)
        return links_of(held.on(pixels).keeping(cells=existing), cells, self.curves)

    def _window(self, grid: Grid) -> Window:
        whole = self.grid
        top = round((whole.north_m - grid.north_m) / grid.size_m)
        left = round((grid.west_m - whole.west_m) / grid.size_m)
        return Window(left, top, grid.n_cols, grid.n_rows)
