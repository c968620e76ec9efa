"""One cell's loss over the area."""

import numpy as np

from geoplan.model.arrays import Bools, Floats
from geoplan.model.grid import Points
from geoplan.model.units import to_db
from geoplan.propagation.tabulated import NO_SIGNAL_DB
from geoplan.radio.links import Links

#: The loss that stands for no signal, less more than shadowing and a correction could take off.
MOST_LOSS_DB = NO_SIGNAL_DB - 60


def is_silent(loss_db: Floats) -> Bools:
    return ~(loss_db < MOST_LOSS_DB)


def cell_loss_db(links: Links, points: Points, cell: int, *, with_antenna: bool) -> Floats:
    """Return a cell's EIRP less its received power, or that without the antenna's pattern."""
    pairs = np.full(points.n_blocks, cell), np.arange(points.n_blocks)
    loss_db: Floats = links.cells.eirp_dbm[cell] - to_db(links.received_mw(points, *pairs))
    return loss_db if with_antenna else loss_db + to_db(links.antenna_gain(points, *pairs))
