"""Scatter from the troposphere (section 4.4)."""

import math

from geoplan.compute.jit import inlined
from geoplan.propagation.p1812.geometry import Path
from geoplan.propagation.p1812.inputs import Link
from geoplan.propagation.p1812.maths import log10


@inlined
def troposcatter_db(path: Path, link: Link) -> float:
    """Return the basic loss by troposcatter."""
    log_f = log10(link.frequency_mhz / 1000)
    frequency_db = 25 * log_f - 2.5 * (log_f - math.log10(2)) ** 2  # (45)
    path_db = 20 * log10(path.length_km) + 0.573 * path.angle_mrad
    p = link.time_percent
    time_db = 10.125 * math.pow(log10(50 / p), 0.7) if p < 50 else 0.0
    return 190.1 + frequency_db + path_db - 0.15 * link.n0 - time_db  # (44)
