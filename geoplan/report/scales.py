"""Colour scales. All are in classes, and readable with any colour vision."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

# From Okabe and Ito's palette.
BLUE, VERMILLION, GREEN = "#0072b2", "#d55e00", "#009e73"
INK, GREY = "#1c2430", "#7a8494"


@dataclass(frozen=True)
class Scale:
    """Classes of a value: below the first edge, between each pair, and from the last upward."""

    title: str
    edges: Sequence[float]
    colormap: str
    #: The part of the colormap to use; its ends may be too dark to draw on.
    span: tuple[float, float] = (0.1, 1)

    @property
    def colours(self) -> list[str]:
        shares = np.linspace(*self.span, len(self.edges) + 1)
        return [to_hex(colour) for colour in colormaps[self.colormap](shares)]

    @property
    def labels(self) -> list[str]:
        """Return a label for each class.

        >>> Scale("", [0, 5], "viridis").labels
        ['< 0', '0 to 5', '≥ 5']
        """
        edges = [f"{edge:,g}".replace("-", "\N{MINUS SIGN}") for edge in self.edges]
        return [f"< {edges[0]}", *(f"{a} to {b}" for a, b in pairwise(edges)), f"≥ {edges[-1]}"]


SINR = Scale("SINR, dB", [-3, 0, 3, 6, 10, 15, 20], "viridis")
SINR_CHANGE = Scale("Change in SINR, dB", [-6, -3, -0.5, 0.5, 3, 6], "PuOr", (0.1, 0.9))
RX_POWER = Scale("Received power, dBm", [-100, -90, -80, -70, -60, -50], "cividis")
USER_DENSITY = Scale("Active users per km²", [3, 10, 30, 100, 300, 1000], "YlGnBu", (0, 0.85))
#: A backdrop for symbols that carry the colour.
USER_DENSITY_FAINT = replace(USER_DENSITY, colormap="Greys", span=(0.02, 0.36))
LOAD = Scale("Load, %", [25, 50, 75], "Blues", (0.4, 1))
