"""Charts of how SINR and throughput are spread over the users."""

from collections.abc import Mapping

import numpy as np

from geoplan.model.units import from_db
from geoplan.radio.survey import Survey
from geoplan.report.charts import Chart, plotted


def sinr_distribution(surveys: Mapping[str, Survey]) -> Chart:
    """Plot the share of users below each SINR. The last survey is the one to look at."""
    sinr_db = np.arange(-60, 100, 0.25)
    below = {name: own.sinr.share_below(from_db(sinr_db)) for name, own in surveys.items()}
    return plotted("SINR across users", "sinr", sinr_db, below)


def throughput_distribution(surveys: Mapping[str, Survey]) -> Chart:
    """Plot the share of users below each throughput. The last survey is the one to look at."""
    mbps = np.logspace(-2, 4, 361)
    below = {name: own.throughput_mbps.share_below(mbps) for name, own in surveys.items()}
    return plotted("Throughput across users", "throughput", mbps, below)
