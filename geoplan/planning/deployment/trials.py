"""What options would gain, each judged on a round window about itself."""

import numpy as np

from geoplan.compute.cluster import spread
from geoplan.compute.threads import parallel_map
from geoplan.model.arrays import Floats, Ints
from geoplan.planning.deployment.problem import Problem
from geoplan.planning.deployment.trial_kernels import Batch, try_options, window_pairs
from geoplan.radio.field import SignalField
from geoplan.radio.links import PAIRS_PER_CALL

#: Fewer options than this are scored in less time than it takes to send a field to a cluster.
_LEAST_SENT = 5000


class Trials:
    """Tries a problem's options on any of its fields. Lengths are in block widths."""

    def __init__(self, problem: Problem) -> None:
        self._objective, self._block_at = problem.objective, problem.pixels.block_at
        self._block_row, self._block_col = np.array(np.nonzero(self._block_at >= 0))
        field, options, grid = problem.today, problem.options, problem.pixels.block_grid
        first = options.first_cell
        self.options = Batch(
            first,
            options.n_cells,
            field.carrier[first],
            field.bias[first],
            field.noise_mw[first],
            row=(grid.north_m - options.y_m) / grid.size_m,
            col=(options.x_m - grid.west_m) / grid.size_m,
        )

    def gains(
        self,
        field: SignalField,
        sums: Floats,
        options: Ints,
        radius: Floats,
        description: str | None = None,
    ) -> tuple[Floats, Floats]:
        """Return the gains, (options, scenarios), and how far away each option wins a block."""
        n_blocks = np.minimum((2 * radius + 2) ** 2, field.points.n_blocks).astype(np.int64)
        most_pairs = n_blocks * self.options.n_cells[options]
        cuts = np.flatnonzero(np.diff(most_pairs.cumsum() // PAIRS_PER_CALL)) + 1
        parts = (spread if len(options) >= _LEAST_SENT else parallel_map)(
            lambda at: self._try(field, sums, options[at], radius[at], int(most_pairs[at].sum())),
            np.split(np.arange(len(options)), cuts),
            description,
        )
        gains, reach = zip(*parts, strict=True)
        return np.concatenate(gains), np.concatenate(reach)

    def _try(
        self, field: SignalField, sums: Floats, options: Ints, radius: Floats, most_pairs: int
    ) -> tuple[Floats, Floats]:
        batch = Batch._make(column[options] for column in self.options)
        cells, blocks, starts = window_pairs(batch, radius, self._block_at, most_pairs)
        option, slot, changes, reach = try_options(
            batch,
            field.carriers,
            field.service,
            field.ceiling,
            self._objective.users,
            len(sums),
            field.links.received_mw(field.points, cells, blocks),
            blocks,
            starts,
            self._block_row,
            self._block_col,
        )
        is_new = slot >= len(sums)
        slot[is_new] = 0
        before = np.where(is_new[:, None, None], 0, sums[slot])
        cell = np.where(is_new, batch.first_cell[option], field.cell_at[slot])
        value, data_mhz = self._objective.cell_values, field.data_mhz[cell, None]
        by_cell = value(before + changes, data_mhz) - value(before, data_mhz)
        return np.add.reduceat(by_cell, np.searchsorted(option, np.arange(len(options)))), reach
