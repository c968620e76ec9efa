"""Charts of how SINR and throughput are spread over the users."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from geoplan.model.arrays import Floats
from geoplan.model.scales import BLUE, GREY
from geoplan.model.units import from_db
from geoplan.radio.survey import Survey
from geoplan.report.charts import Chart, drawing

_BELOW = "Users at or below, %"


def sinr_distribution(surveys: Mapping[str, Survey]) -> Chart:
    """Plot the share of users below each SINR. The last survey is the one to look at."""
    chart, sinr_db = Chart("SINR across users"), np.arange(-60, 100, 0.25)
    with drawing(chart, "SINR, dB", _BELOW) as axes:
        below = {name: own.sinr.share_below(from_db(sinr_db)) for name, own in surveys.items()}
        _cumulate(axes, sinr_db, below)
    return chart


def throughput_distribution(surveys: Mapping[str, Survey]) -> Chart:
    """Plot the share of users below each throughput. The last survey is the one to look at."""
    chart, mbps = Chart("Throughput across users"), np.logspace(-2, 4, 361)
    with drawing(chart, "Throughput, Mbit/s", _BELOW) as axes:
        below = {name: own.throughput_mbps.share_below(mbps) for name, own in surveys.items()}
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
    return chart


def _cumulate(axes: Axes, values: Floats, shares: Mapping[str, Floats]) -> None:
    for n, (name, below) in enumerate(shares.items(), start=1):
        # Users with no service are below every value, so a curve may start above 0.
        shown = (np.append(below[1:], 1) > below[0] + 0.0005) & (np.append(0, below[:-1]) < 0.995)
        colour = BLUE if n == len(shares) else GREY
        axes.plot(values[shown], 100 * below[shown], label=name, color=colour)
    axes.set_ylim(0, 100)
    if len(shares) > 1:
        axes.legend(loc="lower right")
