"""The search's passes over all options, which come at every pick and so must be brief."""

from typing import NamedTuple, Self

import numpy as np

from geoplan.compute.jit import kernel
from geoplan.model.arrays import Bools, Floats, Ints, Ints32

_RUN = 256


class UpperBounds(NamedTuple):
    """The most that each option may gain for its price."""

    of_option: Floats
    #: No less than any bound in each run of options, so that most runs need not be read.
    of_run: Floats

    @classmethod
    def of(cls, n_options: int) -> Self:
        return cls(np.zeros(n_options), np.zeros(-(-n_options // _RUN)))

    def set(self, options: Ints, bound: Floats) -> None:
        self.of_option[options] = bound
        np.maximum.at(self.of_run, options // _RUN, bound)


@kernel
def highest_bounds(
    upper: UpperBounds, price: Floats, least_gain: Floats, allowed: Bools, count: int, above: float
) -> Ints:
    """Return up to so many options that may help, with a bound above a floor, greatest first."""
    bound, best, n_found = upper.of_option, np.empty(count + 1, np.int64), 0
    for run in range(len(upper.of_run)):
        if upper.of_run[run] <= above:
            continue
        upper.of_run[run] = 0
        for option in range(run * _RUN, min((run + 1) * _RUN, len(bound))):
            upper.of_run[run] = max(upper.of_run[run], bound[option])
            may_win = bound[option] > above and bound[option] * price[option] > least_gain[option]
            if may_win and allowed[option]:
                at = n_found
                while at > 0 and bound[best[at - 1]] < bound[option]:
                    best[at] = best[at - 1]
                    at -= 1
                best[at], n_found = option, min(n_found + 1, count)
                if n_found == count:
                    above = bound[best[count - 1]]
    return best[:n_found]


@kernel
def served_by(slots: Bools, server: Ints32, block_at: Ints) -> Ints:
    """Return the summed-area table of the blocks in which any of some slots serves."""
    table = np.zeros((block_at.shape[0] + 1, block_at.shape[1] + 1), np.int64)
    for row in range(block_at.shape[0]):
        in_row = 0
        for col, block in enumerate(block_at[row]):
            for slot in server[max(block, 0), : server.shape[1] * (block >= 0)]:
                if slots[slot]:
                    in_row += 1
                    break
            table[row + 1, col + 1] = table[row, col + 1] + in_row
    return table


@kernel
def invalidate(
    stale: Bools,
    options: Ints,
    row: Floats,
    col: Floats,
    radius: Floats,
    margin: float,
    changed: int,
    table: Ints,
    corner: tuple[int, int],
) -> None:
    """Mark stale the options whose windows meet the changed one's, or hold a marked block."""
    n_rows, n_cols = table.shape[0] - 1, table.shape[1] - 1
    for n in options:
        down, across, core = row[n] - corner[0], col[n] - corner[1], radius[n] / margin
        if (across + radius[n] < -1) | (across - radius[n] > n_cols):
            continue
        apart = (row[n] - row[changed]) ** 2 + (col[n] - col[changed]) ** 2
        top, bottom = (
            int(min(max(down - core, 0), n_rows)),
            int(min(max(down + core + 1, 0), n_rows)),
        )
        left, right = (
            int(min(max(across - core, 0), n_cols)),
            int(min(max(across + core + 1, 0), n_cols)),
        )
        count = table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]
        stale[n] |= count > 0 or apart < (radius[n] + radius[changed]) ** 2
