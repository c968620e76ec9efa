"""Writes a study: its figures as JSON, and a picture of each chart."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from geoplan.io.export.publish import SUMMARY, publish
from geoplan.model.scales import BLUE, GREEN, GREY, INK, VERMILLION
from geoplan.report.charts import Chart, drawing, undrawn
from geoplan.studies.findings import FITTED, Graph, Study

_COLOURS = (BLUE, VERMILLION, GREEN, GREY, "#cc79a7", "#e69f00", INK)
_PUBLISHED: dict[str, Any] = {
    "linestyle": "none",
    "marker": "D",
    "markersize": 6,
    "markeredgecolor": INK,
}


def save(study: Study, folder: Path, *, overwrite: bool = False) -> None:
    pictures = {f"{graph.plot.name}.png": graph for graph in study.graphs}

    def write(new: Path) -> None:
        for name, graph in pictures.items():
            _draw(graph, new / name)
        summary = {"generator": "geoplan", "files": list(pictures), **asdict(study)}
        (new / SUMMARY).write_text(json.dumps(summary, indent=2), "utf-8")

    publish(folder, write, overwrite=overwrite)


def _draw(graph: Graph, path: Path) -> None:
    """Draw ours as lines, dashed if fitted, and the paper's as diamonds of the same colour."""
    plot = graph.plot
    names = dict.fromkeys(curve.label.removesuffix(FITTED) for curve in graph.curves)
    colours = {name: _COLOURS[n % len(_COLOURS)] for n, name in enumerate(names)}
    with undrawn(), drawing(Chart(plot.title), plot.x_label, plot.y_label) as axes:
        handles = []
        for curve in graph.curves:
            handles += axes.plot(
                curve.x,
                curve.y,
                "--" if curve.label.endswith(FITTED) else "-",
                color=colours[curve.label.removesuffix(FITTED)],
                label=curve.label,
                linewidth=1.5,
                marker="o" if len(curve.x) < 13 else "",
                markersize=3,
            )
        for name, points in plot.published.items():
            axes.plot(*zip(*points, strict=True), color=colours.get(name, "white"), **_PUBLISHED)
        if plot.published:
            handles.append(Line2D([], [], color="white", label="Paper", **_PUBLISHED))
        if plot.is_log_y:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:,g}")
            axes.yaxis.set_minor_locator(NullLocator())
        places = sorted({x for curve in graph.curves for x in curve.x})
        if plot.is_log_x:
            axes.set_xscale("log")
            axes.set_xticks(places, [f"{x:,g}" for x in places], fontsize=8)
            axes.xaxis.set_minor_locator(NullLocator())
        elif all(x.is_integer() for x in places):
            axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        axes.set_title(plot.title, fontsize=10)
        figure = axes.get_figure(root=True)
        assert figure is not None
        figure.set_figheight(3.7)
        n_columns = 3 if max(len(curve.label) for curve in graph.curves) < 20 else 2
        figure.legend(
            handles=handles, loc="outside lower center", ncols=n_columns, fontsize=8, handlelength=3
        )
        figure.savefig(path, dpi=110, metadata={"Software": None})
