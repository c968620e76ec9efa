"""The report's charts, as SVG. matplotlib is slow to load, and loads only where one is drawn."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from geoplan.compute import aside
from geoplan.model.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOTS = "geoplan.report.plots"
_IS_DRAWN = ContextVar("is_drawn", default=True)


@dataclass
class Chart:
    title: str
    #: Returns its picture as a data URL, and may have to wait for it.
    url: Callable[[], str] = str


def prepare() -> None:
    """Have another process load matplotlib and its fonts, while this one works out the answer."""
    aside.submit(f"{_PLOTS}:by_count", "x", "y", [0, 1], ())


def plotted(title: str, plot: str, *arguments: Any) -> Chart:
    """Return the chart that a function of `plots` draws: in the other process, if there is one."""
    if not _IS_DRAWN.get():
        return Chart(title)
    name = f"{_PLOTS}:{plot}"
    begun = aside.submit(name, *arguments) if aside.is_running() else None

    def url() -> str:
        return str(begun.result() if aside.has_done(begun) else aside.call(name, *arguments))

    return Chart(title, url)


@contextmanager
def drawing(chart: Chart, x_label: str, y_label: str) -> Iterator["Axes"]:
    """Yield axes in the report's style; on leaving, the chart holds their picture."""
    from geoplan.report.plots import picture, styled

    with styled(x_label, y_label) as axes:
        yield axes
        if _IS_DRAWN.get():
            url = picture(axes)
            chart.url = lambda: url


@contextmanager
def undrawn() -> Iterator[None]:
    """Leave charts without their pictures, which take most of a page's time."""
    token = _IS_DRAWN.set(False)
    try:
        yield
    finally:
        _IS_DRAWN.reset(token)


def by_count(
    title: str, x_label: str, y_label: str, values: Floats, unseen: Sequence[float] = ()
) -> Chart:
    """Plot a figure against the number of things done, from none.

    `unseen` are other measures of the last, on ground that the search did not see.
    """
    return plotted(title, "by_count", x_label, y_label, values, unseen)
