"""The report's charts, as SVG."""

import base64
import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from geoplan.io.raster import Raster
from geoplan.model.arrays import Floats
from geoplan.report.scales import BLUE, GREY, INK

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


@dataclass
class Chart:
    title: str
    url: str = ""


@contextmanager
def drawing(chart: Chart, x_label: str, y_label: str) -> Iterator[Axes]:
    """Yield axes in the report's style; on leaving, the chart holds their picture."""
    with mpl.rc_context(_STYLE):
        figure, svg = Figure(figsize=(4.6, 3.1), layout="constrained"), io.BytesIO()
        yield figure.add_subplot(xlabel=x_label, ylabel=y_label)
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    chart.url = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def sinr_distribution(sinr: Mapping[str, Raster], users: Raster) -> Chart:
    """Plot the share of users below each SINR. The last raster is the one to look at."""
    chart, peopled = Chart("SINR across users"), users.values > 0
    edges_db = np.arange(-60, 100, 0.25)
    with drawing(chart, "SINR, dB", "Users at or below, %") as axes:
        for n, (name, raster) in enumerate(sinr.items(), start=1):
            values_db = raster.values[peopled].clip(edges_db[0], edges_db[-1])
            counts, _ = np.histogram(values_db, edges_db, weights=users.values[peopled])
            below = 100 * counts.cumsum() / counts.sum()
            shown = (below > 0.05) & (np.append(0, below[:-1]) < 99.5)
            colour = BLUE if n == len(sinr) else GREY
            axes.plot(edges_db[1:][shown], below[shown], label=name, color=colour)
        axes.set_ylim(0, 100)
        if len(sinr) > 1:
            axes.legend(loc="lower right")
    return chart


def by_site(title: str, y_label: str, values: Floats) -> Chart:
    """Plot a figure against the number of new sites, from none."""
    chart = Chart(title)
    with drawing(chart, "New sites", y_label) as axes:
        axes.plot(values, color=BLUE, marker="o" if len(values) < 30 else None, markersize=4)
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    return chart
