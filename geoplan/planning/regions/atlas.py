"""A large network's regions, and the running of a planner over them, wave by wave."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from geoplan.compute import progress
from geoplan.compute.cluster import stream
from geoplan.model.arrays import Bools, Floats, Floats32, Ints, totals
from geoplan.model.cells import Cells
from geoplan.model.demand import Demand
from geoplan.model.grid import Grid, Pixels
from geoplan.planning.regions.cutting import Region, cut, owners
from geoplan.planning.regions.patch import Patch
from geoplan.radio.field import SignalField
from geoplan.radio.links import FormulaLinks
from geoplan.radio.loading import Loading

Job = TypeVar("Job")
Found = TypeVar("Found")

#: A patch has at least so many cells, however far away they are.
_LEAST_CELLS = 30
#: Finer pixels are merged for the search, up to this size. The judge keeps the project's own.
_SEARCH_PIXEL_M = 50


class Source(Protocol):
    """Reads parts of the whole area. A part's grid is whole blocks of `grid`."""

    @property
    def grid(self) -> Grid: ...

    @property
    def margin_m(self) -> float:
        """How far from a part the cells that interfere with it stand."""

    def pixels(self, grid: Grid) -> Pixels: ...

    def users(self, pixels: Pixels, whole: Demand) -> Floats32: ...

    def links(self, pixels: Pixels, cells: Cells, original: Ints) -> FormulaLinks:
        """Return the links of cells that have these numbers in the whole network."""


class Atlas:
    """The regions of the network that is on in a field."""

    def __init__(self, source: Source, today: SignalField, demand: Demand, most_cells: int) -> None:
        self.source = source
        self.regions = cut(source.grid, today.links.cells.take(today.cell_at), most_cells)
        owner = self.owners(today.points.origin_x_m, today.points.origin_y_m)
        users = totals(owner, demand.users.sum(axis=1, dtype=float), len(self.regions))
        #: Each core's share of the users.
        self.share: Floats = users / users.sum()

    def owners(self, x_m: Floats, y_m: Floats) -> Ints:
        return owners(self.regions, self.source.grid, x_m, y_m)

    def waves(self, among: Collection[int] | None = None) -> Iterator[list[Region]]:
        """Yield the regions, or some of them by number, a wave at a time."""
        regions = [own for own in self.regions if among is None or own.number in among]
        waves = sorted({own.wave for own in regions})
        with progress.task("Planning by waves of regions", len(waves)) as advance:
            for wave in waves:
                yield [own for own in regions if own.wave == wave]
                advance()

    def demands(self, region: Region, demands: Sequence[Demand]) -> tuple[Pixels, list[Demand]]:
        """Return the pixels that a region is searched on, and some demands on them."""
        fine = self.source.pixels(region.grid(self.source.grid))
        span = max(int(_SEARCH_PIXEL_M / fine.grid.size_m), 1)
        inside = _summed(fine.inside, span) > 0
        pixels = Pixels(
            Grid(fine.grid.west_m, fine.grid.north_m, span * fine.grid.size_m, *inside.shape),
            inside,
        )

        def own(whole: Demand) -> Demand:
            users = fine.unpack(self.source.users(fine, whole), outside=0)
            return replace(whole, users=pixels.pack(_summed(users, span)))

        return pixels, list(map(own, demands))

    def patch(
        self,
        region: Region,
        today: SignalField,
        demand: Demand,
        *,
        cells: Cells | None = None,
        built: Ints | None = None,
        offered: Ints | None = None,
    ) -> Patch | None:
        """Return a region of a network, or None if nobody is there.

        `cells` are those of the field's links as the plan so far has set them, and it has `built`
        some. Those `offered` join the patch's links.
        """
        grid = region.grid(self.source.grid)
        pixels, [own] = self.demands(region, [demand])
        if not own.users.any():
            return None
        cells, none = cells or today.links.cells, np.empty(0, np.int64)
        built, offered = (none if some is None else some for some in (built, offered))
        on = np.append(today.cell_at, built)
        loading = today.loading.followed_by(Loading.full(today.min_activity[built]))
        away_m = _away_m(grid, cells.x_m[on], cells.y_m[on])
        near = np.flatnonzero(
            away_m <= max(self.source.margin_m, np.sort(away_m)[:_LEAST_CELLS][-1])
        )
        original = np.append(on[near], offered)
        cells = cells.take(original)
        cells = replace(cells, in_area=cells.in_area & (_away_m(grid, cells.x_m, cells.y_m) == 0))
        is_own = (self.owners(cells.x_m, cells.y_m) == region.number) & cells.in_area
        links = self.source.links(pixels, cells, original)
        return Patch(
            links, today.model, pixels, own, original, loading.take(near), is_own[: len(near)]
        )


def planned(
    wave: Sequence[Region], job_of: Callable[[Region], Job | None], work: Callable[[Job], Found]
) -> list[Found]:
    """Run each region's job, on any cluster. A job is made only when its turn comes."""

    def run(job: Job | None) -> Found | None:
        return None if job is None else work(job)

    return [found for found in stream(run, _Jobs(wave, job_of), "Regions") if found is not None]


@dataclass(frozen=True)
class _Jobs(Generic[Job]):
    wave: Sequence[Region]
    job_of: Callable[[Region], Job | None]

    def __len__(self) -> int:
        return len(self.wave)

    def __iter__(self) -> Iterator[Job | None]:
        return map(self.job_of, self.wave)


def _summed(raster: Bools | Floats32, span: int) -> Floats32:
    padded = np.pad(raster, [(0, -n % span) for n in raster.shape])
    return np.asarray(padded.reshape(len(padded) // span, span, -1, span).sum((1, 3), np.float32))


def _away_m(grid: Grid, x_m: Floats, y_m: Floats) -> Floats:
    half_width_m, half_height_m = grid.n_cols * grid.size_m / 2, grid.n_rows * grid.size_m / 2
    east_m = abs(x_m - grid.west_m - half_width_m) - half_width_m
    north_m = abs(grid.north_m - half_height_m - y_m) - half_height_m
    return np.asarray(np.hypot(east_m.clip(min=0), north_m.clip(min=0)))
