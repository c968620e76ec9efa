"""The style of every chart, and the plots that several reports share.

Another process may draw these, so they take plain arrays and import little but matplotlib.
"""

import base64
import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from geoplan.model.arrays import Floats
from geoplan.model.scales import BLUE, GREY, INK, VERMILLION

_STYLE: Any = {
    "axes.edgecolor": GREY,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 10,
    "grid.color": "#e6e9ee",
    "legend.frameon": False,
    "lines.linewidth": 2,
    "svg.hashsalt": "geoplan",
    "text.parse_math": False,
}
_BELOW = "Users at or below, %"


@contextmanager
def styled(x_label: str, y_label: str) -> Iterator[Axes]:
    """Yield axes in the report's style, which lasts as long as the block."""
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(4.6, 3.1), layout="constrained")
        yield figure.add_subplot(xlabel=x_label, ylabel=y_label)


def picture(axes: Any) -> str:
    """Return the figure of some axes as a data URL."""
    svg = io.BytesIO()
    axes.figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def by_count(x_label: str, y_label: str, values: Floats, unseen: Sequence[float]) -> str:
    with styled(x_label, y_label) as axes:
        axes.plot(values, color=BLUE, marker="o" if len(values) < 30 else None, markersize=4)
        if unseen:
            at = [len(values) - 1] * len(unseen)
            axes.plot(at, unseen, "_-", color=VERMILLION, ms=10, mew=2, label="On unseen ground")
            axes.legend()
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        return picture(axes)


def sinr(sinr_db: Floats, below: Mapping[str, Floats]) -> str:
    with styled("SINR, dB", _BELOW) as axes:
        _cumulate(axes, sinr_db, below)
        return picture(axes)


def throughput(mbps: Floats, below: Mapping[str, Floats]) -> str:
    with styled("Throughput, Mbit/s", _BELOW) as axes:
        _cumulate(axes, mbps, below)
        if not any(np.size(line.get_xydata()) for line in axes.lines):  # nobody has service
            axes.set_xlim(mbps[0], mbps[-1])
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        low, high = axes.get_xlim()
        axes.xaxis.set_minor_formatter(NullFormatter())
        if high < 300 * low:
            ticks = np.outer(np.logspace(-3, 4, 8), [1, 2, 5]).ravel()
            axes.set_xticks(ticks[(low <= ticks) & (ticks <= high)])
        return picture(axes)


def _cumulate(axes: Axes, values: Floats, shares: Mapping[str, Floats]) -> None:
    for n, (name, below) in enumerate(shares.items(), start=1):
        # Users with no service are below every value, so a curve may start above 0.
        shown = (np.append(below[1:], 1) > below[0] + 0.0005) & (np.append(0, below[:-1]) < 0.995)
        colour = BLUE if n == len(shares) else GREY
        axes.plot(values[shown], 100 * below[shown], label=name, color=colour)
    axes.set_ylim(0, 100)
    if len(shares) > 1:
        axes.legend(loc="lower right")
