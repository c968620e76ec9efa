"""The report of `geoplan tune`."""

from dataclasses import asdict, dataclass, replace
from operator import attrgetter

import geopandas as gpd
import numpy as np
import pandas as pd

from geoplan.model import scales
from geoplan.model.arrays import Floats
from geoplan.model.units import percent
from geoplan.radio.metrics import NetworkFigures
from geoplan.report import charts, comparison, service
from geoplan.report.changes import in_words
from geoplan.report.distributions import sinr_distribution, throughput_distribution
from geoplan.report.layers import azimuths_deg, demand_layer, existing_layers, marker
from geoplan.report.page import Figure, Listing, Page
from geoplan.report.servers import server_layer
from geoplan.report.webmap import RasterLayer, VectorLayer
from geoplan.workflows.tune.result import TuneResult, range_of


@dataclass(frozen=True)
class _Shown:
    """How one of a network's figures is written."""

    label: str
    field: str
    unit: str
    digits: int
    per: float = 1

    def of(self, network: NetworkFigures) -> float:
        return float(attrgetter(self.field)(network) / self.per)

    def text(self, network: NetworkFigures) -> str:
        return f"{self.of(network):,.{self.digits}f}"


_ALWAYS = (
    _Shown("Served traffic", "served_mbps", "Mbit/s", 0),
    _Shown("Users with service", "covered", "%", 2, 0.01),
    _Shown("Speed test, worst 5 %", "throughput_mbps.p5", "Mbit/s", 2),
    _Shown("Power drawn", "drawn_w", "kW", 2, 1e3),
)
_IF_THE_AIM = (
    _Shown("Energy efficiency", "energy_efficiency_bit_per_j", "kbit/J", 1, 1e3),
    _Shown("Mean spectral efficiency", "mean_spectral_efficiency", "bit/s/Hz", 3),
    _Shown("Typical throughput", "geometric_mean_throughput_mbps", "Mbit/s", 2),
)


def tuning_page(result: TuneResult) -> Page:
    if not result.steps:
        return _unchanged_page(result)
    cells = result.cells
    aim = next(own for own in (*_ALWAYS, *_IF_THE_AIM) if own.field == result._measure.field)
    changes = result.changes.merge(cells[["cell_id", "frequency_mhz"]])
    antennas = [own for _, own in changes.groupby("rank")]
    return Page(
        title="Tuning plan",
        figures=[
            _count(result),
            *(_figure(result, own) for own in dict.fromkeys([aim, *_ALWAYS])),
        ],
        rasters=_raster_layers(result),
        vectors=[*existing_layers(cells), *_tuned_layers(result, antennas)],
        charts=[
            charts.by_count(
                "Effect as changes are made",
                "Antennas tuned, in order of rank",
                f"{aim.label}, change in %",
                100 * _gains(result),
                [100 * gain for gain in result.unseen_gains],
            ),
            sinr_distribution(result._surveys),
            throughput_distribution(result._surveys),
        ],
        listings=[
            _ranking(result, antennas),
            _trials(result, aim),
            comparison.figure_listing(asdict(result.before), asdict(result.after)),
            *service.threshold_listing(dict(list(result.thresholds.groupby("when", sort=False)))),
            comparison.load_listing(cells),
        ],
    )


def _unchanged_page(result: TuneResult) -> Page:
    """With nothing to compare, show today's network."""
    rasters, thresholds = result._drawn(), result.thresholds
    today = {"Today": result._surveys["Before"]}
    names = ("throughput_mbps", "sinr_db", "rsrp_dbm")
    return Page(
        title="Tuning plan",
        figures=[
            _count(result),
            *(
                Figure(own.label, f"{own.text(result.before)} {own.unit}", "today")
                for own in _ALWAYS
            ),
        ],
        rasters=[
            *service.service_layers(rasters, *names, folder="before/"),
            server_layer(rasters["before/best_server"], result.cells),
            demand_layer(rasters["users"]),
        ],
        vectors=existing_layers(result.cells),
        charts=[sinr_distribution(today), throughput_distribution(today)],
        listings=[
            *service.threshold_listing({"": thresholds[thresholds["when"] == "before"]}),
            service.load_listing(result.cells),
        ],
    )


def _raster_layers(result: TuneResult) -> list[RasterLayer]:
    """Lead with throughput: tuning moves users to cells with room, which SINR does not show."""
    layers = {own.name: own for own in comparison.raster_layers(result._drawn(), result.cells)}
    after, before = (layers.pop(f"Throughput {when}") for when in ("after", "before"))
    # A floor gives a place with no service a ratio too.
    new, old = (np.maximum(own.raster.values, np.float32(0.01)) for own in (after, before))
    change = replace(after.raster, values=100 * (new / old - 1))
    changed = RasterLayer("Change in throughput", change, scales.THROUGHPUT_CHANGE)
    return [after, before, changed, *layers.values()]


def _count(result: TuneResult) -> Figure:
    note = f"of {result.n_tunable:,} that could be"
    note += f"\n{result.n_left_out:,} left out by the checks" * bool(result.n_left_out)
    return Figure("Antennas tuned", f"{len(result.steps):,}", note)


def _figure(result: TuneResult, shown: _Shown) -> Figure:
    old, new = shown.of(result.before), shown.of(result.after)
    figure = comparison.changed(shown.label, old, new, shown.unit, shown.digits)
    pairs = [(shown.of(trial.before), shown.of(trial.after)) for trial in result.trials]
    if not pairs or not all(before for before, _ in pairs):
        return figure
    gains = [after / before - 1 for before, after in pairs]
    return replace(figure, note=f"{figure.note}\nunseen: {range_of(gains)}")


def _gains(result: TuneResult) -> Floats:
    """Return the change in the measure as a share of today's, from no antenna tuned to all."""
    today = getattr(result.before, result._measure.field)
    return np.cumsum([0, *(step.gain / (today or 1) for step in result.steps)], dtype=float)


def _tuned_layers(result: TuneResult, antennas: list[pd.DataFrame]) -> list[VectorLayer]:
    """Return a marker for each site, which points where its tuned antennas faced and will face."""
    tuned = result.cells[result.cells["rank"].notna()].sort_values("rank")
    lines = {
        step.rank: "\n".join(in_words(own))
        for step, own in zip(result.steps, antennas, strict=True)
    }
    told = tuned.drop_duplicates(["site_id", "rank"])
    told = told["rank"].map(lambda rank: f"Rank {rank}\n{lines[rank]}").groupby(told["site_id"])
    tuned = tuned.assign(changes=tuned["site_id"].map(told.agg("\n".join)))
    turns = result.changes[result.changes["parameter"] == "azimuth_deg"]
    turned = tuned.merge(turns[["cell_id", "before"]])

    def layer(name: str, cells: gpd.GeoDataFrame, colour: str, rim: str) -> VectorLayer:
        sites = cells.assign(azimuths_deg=azimuths_deg(cells, ["site_id"]))
        sites = sites.drop_duplicates("site_id")[["site_id", "azimuths_deg", "changes", "geometry"]]
        return VectorLayer(name, sites, marker(colour, 7.5, rim=rim) | {"least": 3.5})

    return [
        layer("Old directions", turned.assign(azimuth_deg=turned["before"]), "#fff", scales.INK),
        layer("Tuned antennas", tuned, scales.ACTIONS["tune"], "#fff"),
    ]


def _ranking(result: TuneResult, antennas: list[pd.DataFrame]) -> Listing:
    gains = _gains(result)
    rows = [
        (
            f"{step.rank:,}",
            step.site_id,
            "\n".join(in_words(own)),
            "\n".join(own.sort_values("frequency_mhz")["cell_id"].unique()),
            percent(gain, 2, signed=True),
            percent(so_far, 2, signed=True),
        )
        for step, own, gain, so_far in zip(
            result.steps, antennas, np.diff(gains), gains[1:], strict=True
        )
    ]
    caption = (
        f"A row for each antenna, in the order to do them. Its effect is on "
        f"{result._measure.name}, once the rows above are done. Tilts are electrical."
        f"{result._caveat}"
    )
    header = ("Rank", "Site", "Change", "Cells", "Effect", "So far")
    sites = [step.site_id for step in result.steps]
    return Listing(
        "Changes", header, rows, n_text=4, caption=caption, sites=sites, link=1, leads=True
    )


def _trials(result: TuneResult, aim: _Shown) -> Listing:
    rows = [
        (f"Trial {n}", aim.text(own.before), aim.text(own.after), percent(gain, signed=True))
        for n, (own, gain) in enumerate(zip(result.trials, result.unseen_gains, strict=True), 1)
    ]
    planned = aim.text(result.before), aim.text(result.after), percent(result.gain, signed=True)
    caption = (
        "A search flatters itself, as it fits the model's own errors. Each trial judges the same "
        "changes on shadowing and demand that it did not see. Expect their range."
    )
    if not rows:
        caption = "No trial was run, so the gain may be flattered. Set tune.trials to check it."
    return Listing(
        f"{aim.label} on unseen ground, {aim.unit}",
        ("", "Before", "After", "Change"),
        [("As planned", *planned), *rows],
        caption=caption,
    )
