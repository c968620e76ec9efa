"""Recommendation ITU-R P.1812-6: path loss along a terrain profile, from 30 MHz to 6 GHz.

Numbers in brackets are the Recommendation's equations, and short names are its symbols.
"""

from geoplan.propagation.p1812.combination import basic_loss_db
from geoplan.propagation.p1812.inputs import COASTAL, INLAND, SEA, Link

__all__ = ["COASTAL", "INLAND", "SEA", "Link", "basic_loss_db"]
