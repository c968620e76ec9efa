"""Area spectral efficiency on several carriers, for the methods that switch by it.

As in their paper, users are outdoors and every cell that is on interferes at full power.
"""

import numpy as np

from geoplan.compute.jit import inlined, kernel
from geoplan.model.arrays import Bools, Floats
from geoplan.planning.operation.network.node_kernels import Reach, efficiency_of
from geoplan.radio.radios import DATA_MHZ


@inlined
def _rate_mbps(reach: Reach, on: Bools, node: int, k: int, switched: int, by_snr: bool) -> float:
    """Return a lone user's rate on a channel, with one place in its list switched the other way."""
    server, signal_mw, heard_mw = -1, 0.0, float(reach.rest_mw[node, k])
    for n in range(reach.cell.shape[2]):
        if on[reach.cell[node, k, n]] != (n == switched):
            if server < 0:
                server, signal_mw = reach.cell[node, k, n], float(reach.power_mw[node, k, n])
            else:
                heard_mw += reach.power_mw[node, k, n]
    if server < 0:
        return 0.0
    efficiency = efficiency_of(reach.radio, server, signal_mw, 0.0 if by_snr else heard_mw, 1.0)
    return float(efficiency * reach.radio[DATA_MHZ, server])


@kernel
def rates_mbps(
    reach: Reach, on: Bools, weight: Floats, of_servers: bool, of_sleepers: bool, by_snr: bool
) -> tuple[float, Floats]:
    """Return the users' mean rate over all channels, and what switching each cell would add.

    That is worked out for servers, on their own users, and for cells that are asleep, on all.
    """
    mean_mbps, change_mbps = 0.0, np.zeros(len(on))
    for node in range(len(weight)):
        for k in range(len(reach.layer)):
            now_mbps, is_first = _rate_mbps(reach, on, node, k, -1, by_snr), True
            mean_mbps += weight[node] * now_mbps
            for n in range(reach.cell.shape[2] if of_servers or of_sleepers else 0):
                cell = reach.cell[node, k, n]
                is_asked = (of_servers and is_first) if on[cell] else of_sleepers
                if is_asked and reach.power_mw[node, k, n] > 0:
                    then_mbps = _rate_mbps(reach, on, node, k, n, by_snr)
                    change_mbps[cell] += weight[node] * (then_mbps - now_mbps)
                is_first &= not on[cell]
    return mean_mbps, change_mbps
