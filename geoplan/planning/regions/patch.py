"""One region as a network of its own: all that a worker needs to plan it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geoplan.model.arrays import Bools, Ints
from geoplan.model.demand import Demand
from geoplan.model.grid import Pixels
from geoplan.planning.deployment.problem import Options
from geoplan.planning.tuning.antennas import Antenna
from geoplan.radio import loads
from geoplan.radio.field import SignalField
from geoplan.radio.links import FormulaLinks
from geoplan.radio.loading import Loading
from geoplan.radio.model import RadioModel
from geoplan.radio.sums import USERS

#: A cell of the rim follows its own load if the patch holds this share of its users.
_HELD = 0.9


@dataclass(frozen=True)
class Patch:
    """Its links have the cells that are on, and then any that the region could build."""

    links: FormulaLinks
    model: RadioModel
    pixels: Pixels
    demand: Demand
    #: Each cell's number in the whole network's links.
    original: Ints
    #: For the cells that are on: their loads in the whole network, and whether they are the core's.
    loading: Loading
    is_own: Bools

    @property
    def on(self) -> Ints:
        return np.arange(len(self.is_own))

    def field(self) -> SignalField:
        """Return the network at its loads. A cell that the edge cuts stays as busy as it was."""
        field = SignalField(self.links, self.pixels.points, self.model, self.on, self.loading)
        if field.is_coupled:
            floor = np.where(self.is_cut(field), self.loading.load, 0)
            field.set_loading(replace(self.loading, floor=np.maximum(self.loading.floor, floor)))
            loads.balance(field, self.demand)
        return field

    def is_cut(self, field: SignalField) -> Bools:
        """Return which cells have users beyond the patch."""
        users = field.sums(self.demand.users[None])[:, 0, USERS]
        return np.asarray(~self.is_own & (users < _HELD * self.loading.users))

    def numbered(self, cells: Ints) -> Ints:
        """Return the patch's numbers for some of the whole network's cells."""
        order = np.argsort(self.original)
        return np.asarray(order[np.searchsorted(self.original, cells, sorter=order)])

    def options(self, whole: Options, some: Ints) -> Options:
        own = Options(*(column[some] for column in vars(whole).values()))
        return replace(own, first_cell=self.numbered(own.first_cell))

    def antennas(self, whole: Sequence[Antenna]) -> list[Antenna]:
        number = dict(zip(self.original.tolist(), range(len(self.original)), strict=True))

        def own(cells: Ints) -> Ints:
            return np.array([number[cell] for cell in cells.tolist() if cell in number], np.int64)

        return [
            Antenna(
                own(a.cells), [replace(k, cells=own(k.cells)) for k in a.knobs], own(a.siblings)
            )
            for a in whole
        ]
