"""The coverage floor, kept on every pixel: a place is covered if any cell is loud enough there."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from geoplan.compute.jit import kernel
from geoplan.compute.threads import slices
from geoplan.model.arrays import Bools, Floats, Floats32, Ints
from geoplan.model.grid import BLOCK
from geoplan.radio.links import PAIRS_PER_CALL, Links, received_at_mw

Bits = NDArray[np.uint64]


def as_bits(flags: Bools) -> Bits:
    """Pack the last axis into words."""
    padded = np.zeros((*flags.shape[:-1], -(-flags.shape[-1] // 64) * 64), np.bool_)
    padded[..., : flags.shape[-1]] = flags
    return np.packbits(padded, axis=-1).view(np.uint64)


def reaching(
    links: Links, cells: Ints, x_m: Floats, y_m: Floats, least_mw: float | Floats32
) -> Bits:
    """Return, for each place, a bit for each of the cells that covers it.

    `least_mw` may be a column, with a row for each cell.
    """
    parts = [
        as_bits((received_at_mw(links, cells, x_m[part], y_m[part]) >= least_mw).T)
        for part in slices(len(x_m), BLOCK * max(4 * PAIRS_PER_CALL // max(len(cells), 1), 1))
    ]
    return np.concatenate([as_bits(np.empty((0, len(cells)), np.bool_)), *parts])


@kernel
def dark(reach: Bits, on: Bits) -> Bools:
    """Return which places no cell that is on covers."""
    is_dark = np.ones(len(reach), np.bool_)
    for place in range(len(reach)):
        for word in range(len(on)):
            if reach[place, word] & on[word]:
                is_dark[place] = False
                break
    return is_dark


@dataclass(frozen=True)
class CoverageFloor:
    """The places that sleep could leave dark, and how many users may lose coverage."""

    reach: Bits
    users: Floats
    may_lose: float

    @classmethod
    def keeping(cls, share: float, reach: Bits, users: Floats, *, safe: Bools) -> Self:
        """Keep a share of the users covered with all on. `safe` places are covered regardless."""
        at_risk = reach.any(axis=1) & ~safe
        covered = users[at_risk | safe].sum()
        return cls(reach[at_risk], users[at_risk], float((1 - share) * covered))

    def lost(self, on: Bools) -> float:
        return float(self.users[dark(self.reach, as_bits(on))].sum())

    def regained(self, on: Bools) -> Floats:
        """Return the users that each cell would bring out of the dark."""
        is_dark = dark(self.reach, as_bits(on))
        return self.users[is_dark] @ np.unpackbits(self.reach[is_dark].view(np.uint8), 1, len(on))

    def holds(self, on: Bools) -> bool:
        return self.lost(on) <= self.may_lose * (1 + 1e-12)
