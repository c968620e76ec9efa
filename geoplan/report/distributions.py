"""Charts of how SINR and rate are spread over the users."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from geoplan.io.rasters.raster import Raster
from geoplan.model.arrays import Floats
from geoplan.model.scales import BLUE, GREY
from geoplan.report.charts import Chart, drawing

_BELOW = "Users at or below, %"


def sinr_distribution(sinr: Mapping[str, Raster], users: Raster) -> Chart:
    """Plot the share of users below each SINR. The last raster is the one to look at."""
    chart, curves = Chart("SINR across users"), {name: r.values for name, r in sinr.items()}
    with drawing(chart, "SINR, dB", _BELOW) as axes:
        _cumulate(axes, curves, users.values, np.arange(-60, 100, 0.25))
    return chart


def rate_distribution(rates_mbps: Mapping[str, Floats], users: Raster) -> Chart:
    """Plot the share of users below each rate. The last array is the one to look at."""
    chart = Chart("Rate across users")
    with drawing(chart, "Rate, Mbit/s", _BELOW) as axes:
        _cumulate(axes, rates_mbps, users.values, np.logspace(-3, 4, 421))
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        low, high = axes.get_xlim()
        axes.xaxis.set_minor_formatter(NullFormatter())
        if high < 300 * low:
            ticks = np.outer(np.logspace(-3, 4, 8), [1, 2, 5]).ravel()
            axes.set_xticks(ticks[(low <= ticks) & (ticks <= high)])
    return chart


def user_rates_mbps(
    server: Raster, efficiency: Raster, users: Raster, capacity_mbps: pd.Series
) -> Floats:
    """Return the rate of a user in each pixel, given the cells' capacities by `cell_index`.

    A cell's users get equal airtime, so they divide its capacity by their spectral efficiency.
    """
    served = (server.values != server.nodata) & (users.values > 0)
    cell, own = server.values[served], efficiency.values[served]
    total = np.bincount(cell, users.values[served] * own)
    capacities_mbps = capacity_mbps.reindex(range(len(total))).to_numpy(float)
    rates_mbps = np.zeros(served.shape)
    rates_mbps[served] = own * (capacities_mbps / np.where(total > 0, total, np.inf))[cell]
    return rates_mbps


def _cumulate(axes: Axes, curves: Mapping[str, Floats], users: Floats, edges: Floats) -> None:
    peopled = users > 0
    for n, (name, values) in enumerate(curves.items(), start=1):
        # Users with no signal count among the worst.
        held = np.nan_to_num(values[peopled].astype(float), nan=edges[0]).clip(edges[0], edges[-1])
        counts, _ = np.histogram(held, edges, weights=users[peopled].astype(float))
        below = 100 * counts.cumsum() / counts.sum()
        shown = (below > 0.05) & (np.append(0, below[:-1]) < 99.5)
        colour = BLUE if n == len(curves) else GREY
        axes.plot(edges[1:][shown], below[shown], label=name, color=colour)
    axes.set_ylim(0, 100)
    if len(curves) > 1:
        axes.legend(loc="lower right")
