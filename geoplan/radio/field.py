"""The signal field: who serves each point, how strongly, and against what interference."""

import copy
from typing import Self

import numpy as np

from geoplan.compute.threads import parallel_map, slices
from geoplan.model.arrays import Bools, Floats, Floats32, Ints, totals
from geoplan.model.grid import BLOCK, PixelPoints, Points
from geoplan.model.units import from_db
from geoplan.radio import radios
from geoplan.radio.farfield.descent import Rule
from geoplan.radio.farfield.rough import RoughRule
from geoplan.radio.farfield.smooth import SmoothRule
from geoplan.radio.field_kernels import Channels, Sources, subtract
from geoplan.radio.folding import Folding
from geoplan.radio.links import PAIRS_PER_CALL, Links, received_over_mw
from geoplan.radio.loading import Loading
from geoplan.radio.model import RadioModel
from geoplan.radio.service import Coupling, Service, attach, rate
from geoplan.radio.spectrum import Spectrum
from geoplan.radio.sums import NO_EXTRA, tally

#: With more pairs of cell and block than this, distant cells are summed on coarse grids.
_MOST_EXACT_PAIRS, _LEAST_FAR_CELLS = 100_000, 30
#: Each chunk of blocks has sums of its own, which cost by the cell.
_MOST_CHUNKS = 64
#: Where distant cells are summed coarsely, a whole field costs about as much as this many cells.
_FEW = 150


class SignalField:
    """The field of those cells of `links` that are on, at some loads. At least one must be on.

    Each cell that is switched on takes the next *slot*; `cell_at[slot]` is its index in `links`.
    Per-cell results are indexed by slot, so that their size follows the network and not the
    number of candidates. Cells start at full load; `radio.loads` finds their true loads.
    """

    def __init__(
        self,
        links: Links,
        points: Points,
        model: RadioModel,
        on: Ints,
        loading: Loading | None = None,
    ) -> None:
        self.points, self.model = points, model
        self.follows_load = model.interference == "load"
        self._take(links)

        n_blocks, n_channels = points.n_blocks, len(self.spectrum.layer)
        self.channels = Channels.empty(n_blocks, n_channels, follows_load=self.follows_load)
        self.service = Service.empty(n_blocks, self.spectrum.n_layers, 2 if model.indoors else 1)
        self.indoor_share = np.zeros((n_blocks, BLOCK), np.float32)
        if model.indoors:
            self.indoor_share = model.indoors.share(points)

        self.cell_at, self.is_on = np.array(on), np.ones(len(on), np.bool_)
        self.loading = loading or Loading.full(self.min_activity[on])
        self._mean_change = np.zeros(n_channels, np.float32)
        self.rebuild("Computing signal")

    @property
    def is_coupled(self) -> bool:
        """Whether one cell's load can change another's."""
        return self.follows_load or self.spectrum.n_layers > 1

    @property
    def activity(self) -> Floats32:
        """The share of the time that each slot's cell transmits."""
        activity = self.loading.activity if self.follows_load else np.ones(len(self.cell_at))
        return activity.astype(np.float32)

    def rebuild(self, description: str | None = None) -> None:
        """Add every cell afresh, which makes the interference exact at the present loads."""
        for array in self.channels:
            array[:] = 0
        #: The activities at which the interference is exact.
        self.exact_at, self._mean_change = self.activity, 0 * self._mean_change
        self._fold(np.flatnonzero(self.is_on), self._every_block, description)
        self._attach()

    def add(self, cells: Ints, *, blocks: Ints | None = None) -> None:
        """Switch cells on, in one pass over the points, or over some of their blocks."""
        slots = len(self.cell_at) + np.arange(len(cells))
        self.cell_at = np.concatenate([self.cell_at, cells])
        self.is_on = np.concatenate([self.is_on, np.ones(len(cells), np.bool_)])
        self.loading = self.loading.followed_by(Loading.full(self.min_activity[cells]))
        self.exact_at = np.concatenate([self.exact_at, self.activity[slots]])
        self._fold(slots, self._every_block if blocks is None else blocks)
        self._attach(blocks)

    def remove(self, cells: Ints | int) -> Ints:
        """Switch cells off, and return their slots, which stay, empty."""
        slots = np.flatnonzero(np.isin(self.cell_at, cells) & self.is_on)
        self.is_on, sources = self.is_on.copy(), self._sources
        self.is_on[slots] = False

        def touched(blocks: Ints) -> Bools:
            power_mw = received_over_mw(self.links, self.points, self.cell_at[slots], blocks)
            return subtract(self.channels, power_mw, blocks, slots, sources)

        again = np.concatenate(parallel_map(touched, self.chunks()))
        # A distant cell may have been ruled out as a server by one on another of its channels.
        again = again @ np.equal.outer(self.spectrum.carrier, self.spectrum.carrier)
        for k in np.flatnonzero(again.any(axis=0)):
            blocks = np.flatnonzero(again[:, k])
            for array in self.channels:
                array[blocks, k] = 0
            self._fold(np.flatnonzero(self.is_on & (sources.channel == k)), blocks)
        self._attach()
        return slots

    def restore(self, slots: Ints, links: Links) -> None:
        """Switch the cells of some empty slots on again, at the loads that they had.

        They may have another aim, power or bias in `links`, but the cells that are on may not.
        """
        self.links, self.is_on = links, self.is_on.copy()
        self.is_on[slots], self.bias = True, self._biases()
        if len(slots):
            self._fold(slots, self._every_block)
        self._attach()

    def edited(self, links: Links, same: Ints, loading: Loading) -> Self:
        """Return the field of all the cells of other links, at some loads. This one stays as it is.

        `same` has, for each of them, the slot here of a cell with the same signal, or -1.
        """
        on, kept = np.arange(len(same)), np.flatnonzero(same >= 0)
        gone = np.delete(self.cell_at, same[kept])
        channel = Spectrum.of(links.cells, self.model.carriers).channel
        is_alike = channel.max() == self.spectrum.channel.max()
        is_alike &= np.array_equal(channel[kept], self._sources.channel[same[kept]])
        if not (is_alike and self._are_few(gone)):
            return type(self)(links, self.points, self.model, on, loading)
        twin, slot = self.copy(), np.zeros(len(self.cell_at), np.int32)
        if len(gone):
            twin.remove(gone)
        slot[same[kept]] = kept
        for array in (twin.channels.slot, twin.channels.strongest_slot):
            array[:] = slot[array]
        twin._take(links)
        twin.cell_at, twin.is_on, twin.loading = on, same >= 0, loading
        twin.exact_at = np.where(twin.is_on, self.exact_at[same], twin.activity)
        twin.restore(np.flatnonzero(same < 0), links)
        return twin

    def reweigh(self, slots: Ints) -> None:
        """Make the interference of some cells exact at their present loads."""
        if not self._are_few(slots):
            self.rebuild("Solving loads")
            return
        change, channel = self.activity - self.exact_at, self._sources.channel[slots]

        def add(blocks: Ints) -> None:
            for k in np.unique(channel):
                own = slots[channel == k]
                power_mw = received_over_mw(self.links, self.points, self.cell_at[own], blocks)
                power_mw *= self.channels.slot[blocks, k, None] != own[:, None]
                self.channels.active_mw[blocks, k] += np.einsum("bci,c->bi", power_mw, change[own])

        parallel_map(add, self.chunks())
        self.exact_at = self.exact_at.copy()
        self.exact_at[slots] = self.activity[slots]
        self.set_loading(self.loading)

    def set_loading(self, loading: Loading, *, is_local: bool = False) -> None:
        """Take other loads, to which `sums` can refresh the links.

        Local ones leave the mean change in activity as it is.
        """
        self.loading = loading
        if not is_local:
            channel, n_channels = self.spectrum.channel[self.cell_at], len(self._mean_change)
            sent_mw = from_db(self.links.cells.eirp_dbm[self.cell_at]) * self.is_on
            changed_mw = totals(channel, sent_mw * (self.activity - self.exact_at), n_channels)
            total_mw = totals(channel, sent_mw, n_channels).clip(min=1e-30)
            self._mean_change = (changed_mw / total_mw).astype(np.float32)
        self._tabulate()

    def sums(
        self,
        users: Floats32,
        blocks: Ints | None = None,
        extra: int = NO_EXTRA,
        *,
        refresh: bool = False,
    ) -> Floats:
        """Return the sums, (slots, scenarios, sums), of users shaped (scenarios, blocks, 64).

        With `refresh`, each chunk's links first follow the present loads, while it is in the cache.
        """

        def part(some: Ints) -> Floats:
            if refresh and self.follows_load:
                self._rate(some)
            return tally(self.service, self.radios, self.indoor_share, users, some, extra)

        return np.asarray(np.sum(parallel_map(part, self.chunks(blocks)), axis=0))

    def copy(self, blocks: Ints | None = None) -> Self:
        """Return a field, perhaps of just some blocks, that can change without changing this."""
        twin, kept = copy.copy(self), self._every_block if blocks is None else blocks
        twin.channels = Channels._make(array[kept] for array in self.channels)
        twin.service = Service._make(array[kept] for array in self.service)
        if blocks is not None:
            twin.points, twin.indoor_share = self.points.take(blocks), self.indoor_share[blocks]
        return twin

    def by_carrier(self) -> Self:
        """Return a view, only to be read, in which each carrier is a layer."""
        if self.spectrum.n_layers == len(self.spectrum.frequency_mhz):
            return self
        view = copy.copy(self)
        view.spectrum = self.spectrum._replace(layer=self.spectrum.carrier)
        n_blocks, _, n_places, _ = self.service.efficiency.shape
        view.service = Service.empty(n_blocks, view.spectrum.n_layers, n_places)
        view._attach()
        return view

    def chunks(self, blocks: Ints | None = None) -> list[Ints]:
        """Cut blocks into pieces of work for the threads."""
        blocks = self._every_block if blocks is None else blocks
        size = max(PAIRS_PER_CALL // 4 // self.spectrum.n_layers, len(blocks) // _MOST_CHUNKS)
        return [blocks[part] for part in slices(len(blocks), size)] or [blocks]

    def _take(self, links: Links) -> None:
        """Set out what is known by cell of `links`."""
        self.links, self.min_activity = links, self.model.min_activity(links.cells)
        self.spectrum, self.radio_table, self.data_mhz = self._radios()
        self.bias = self._biases()

    def _radios(self) -> tuple[Spectrum, Floats32, Floats]:
        cells, model = self.links.cells, self.model
        return Spectrum.of(cells, model.carriers), model.radio_table(cells), model.data_mhz(cells)

    def _are_few(self, cells: Ints) -> bool:
        """Whether computing them on every pixel costs less than building the field again."""
        return len(cells) <= min(len(self.cell_at) / 3, _FEW if self._has_far_field else np.inf)

    def _biases(self) -> Floats32:
        # Under shared carriers users compare RSRP, and not the power of the whole channel.
        cells = self.links.cells
        per_subcarrier = cells.subcarriers if self.model.carriers == "shared" else 1
        return (from_db(cells.bias_db) / per_subcarrier).astype(np.float32)

    @property
    def _every_block(self) -> Ints:
        return np.arange(self.points.n_blocks)

    @property
    def _sources(self) -> Sources:
        return Sources(self.spectrum.channel[self.cell_at], self.bias[self.cell_at], self.exact_at)

    def _fold(self, slots: Ints, blocks: Ints, description: str | None = None) -> None:
        rule = self._far_rule(slots, len(blocks))
        folding = Folding(self.links, self.cell_at[slots], slots, self._sources, rule)
        folding.into(self.channels, self.points, blocks, description)

    def _far_rule(self, slots: Ints, n_blocks: int) -> Rule | None:
        """Return how to sum the distant ones of some cells, or None to compute every pair."""
        is_large = len(slots) >= _LEAST_FAR_CELLS and len(slots) * n_blocks > _MOST_EXACT_PAIRS
        if not (is_large and self._has_far_field and isinstance(self.points, PixelPoints)):
            return None
        own = Sources._make(column[slots] for column in self._sources)
        if self.links.is_smooth:
            return SmoothRule(own, self.spectrum.carrier, self.follows_load)
        noise_mw = np.ones(len(self.spectrum.layer), np.float32)
        np.minimum.at(noise_mw, own.channel, self.radio_table[radios.NOISE_MW, self.cell_at[slots]])
        return RoughRule(own, self.spectrum.carrier, self.follows_load, noise_mw)

    @property
    def _has_far_field(self) -> bool:
        choice = self.model.far_field
        return choice == "all" or (choice == "smooth" and self.links.is_smooth)

    def _tabulate(self) -> None:
        """Set out the slots' present state for the kernels."""
        table = self.radio_table.take(self.cell_at, axis=1)
        if self.is_coupled:
            self.loading.write(table, follows_load=self.follows_load)
        self.radios = radios.Radios.of(table)
        change = table[radios.ACTIVITY] - self.exact_at
        self.coupling = Coupling(
            self.spectrum.layer, self.spectrum.overlap, change, self._mean_change
        )

    def _attach(self, blocks: Ints | None = None) -> None:
        def serve(some: Ints) -> None:
            attach(self.channels, self.service, self.spectrum.layer, some)
            self._rate(some)

        self._tabulate()
        parallel_map(serve, self.chunks(blocks))

    def _rate(self, blocks: Ints) -> None:
        rate(self.channels, self.service, self.coupling, self.radios, blocks)
