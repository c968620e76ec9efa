"""The report of `geoplan rollout`."""

from dataclasses import replace

from geoplan.model.units import money, percent
from geoplan.radio.metrics import NetworkFigures
from geoplan.report import comparison, service
from geoplan.report.layers import demand_layer, existing_layers
from geoplan.report.page import Figure, Listing, Page
from geoplan.report.timeline import yearly
from geoplan.report.webmap import RasterLayer
from geoplan.workflows.rollout.charts import yearly_charts
from geoplan.workflows.rollout.result import RolloutResult, RolloutYear
from geoplan.workflows.rollout.works_page import action_layers, action_listing, described


def rollout_page(result: RolloutResult) -> Page:
    actions = described(result)
    # Under the tuned antennas' pointers, the sites keep today's.
    cells = result.cells.assign(azimuth_deg=result._scene.cells["azimuth_deg"].to_numpy())
    today = f"{_served(result.today)} of {result.today.demand_mbps:,.0f} Mbit/s served"
    return Page(
        title="Roll-out plan",
        figures=_figures(result),
        rasters=[
            *(_by_year(result, name) for name in ("throughput_mbps", "sinr_db")),
            replace(demand_layer(result._drawn()["users"]), name="Demand today"),
        ],
        vectors=[*existing_layers(cells), *action_layers(actions)],
        timeline=yearly([today, *(_note(result, year) for year in result.years)]),
        charts=yearly_charts(result),
        listings=[
            _years(result),
            action_listing(actions, result),
            comparison.load_listing(
                result.cells, result.deployment, when=f"in year {len(result.years)}"
            ),
        ],
    )


def _by_year(result: RolloutResult, name: str) -> RasterLayer:
    [today] = service.service_layers(result._drawn(), name, folder="before/")
    return replace(today, years=[result._drawn()[f"years/{y.year}/{name}"] for y in result.years])


def _served(network: NetworkFigures) -> str:
    return percent(network.served_mbps / network.demand_mbps)


def _n_actions(result: RolloutResult, year: RolloutYear) -> int:
    return int((result.actions["year"] == year.year).sum())


def _note(result: RolloutResult, year: RolloutYear) -> str:
    n = _n_actions(result, year)
    done = (
        f"{n:,} action{'s' * (n > 1)} for {money(year.cost, result._currency)}"
        if n
        else "no action"
    )
    served = f"{_served(year.network)} of {year.network.demand_mbps:,.0f} Mbit/s served"
    return f"{served} · {done}" + " · target missed" * (not year.is_met)


def _figures(result: RolloutResult) -> list[Figure]:
    last, n_years = result.years[-1], len(result.years)
    settings, n_tuned = result._scene.settings.rollout, (result.actions["action"] == "tune").sum()
    n_met = sum(year.is_met for year in result.years)
    plan, nothing = last.network, last.doing_nothing
    return [
        Figure(
            "Target met",
            f"{n_met} of {n_years} year{'s' * (n_years > 1)}",
            f"{100 * settings.target:g}% of a demand that grows {100 * settings.growth:g}% a year",
        ),
        Figure(
            "Actions",
            f"{len(result.actions):,}",
            f"{n_tuned:,} to tune, {len(result.actions) - n_tuned:,} to build",
        ),
        Figure(
            f"Cost, {result._currency}",
            f"{result.cost:,.0f}",
            f"{money(result.present_cost, result._currency)} with running costs, discounted",
        ),
        Figure(f"Served in year {n_years}", _served(plan), f"doing nothing: {_served(nothing)}"),
        Figure(
            f"Power in year {n_years}",
            f"{plan.drawn_w / 1e3:,.1f} kW",
            f"doing nothing: {nothing.drawn_w / 1e3:,.1f} kW",
        ),
    ]


def _years(result: RolloutResult) -> Listing:
    def row(network: NetworkFigures, nothing: NetworkFigures | None = None) -> list[str]:
        texts = [
            (
                _served(own),
                f"{own.throughput_mbps.p5:,.2f}",
                f"{own.drawn_w / 1e3:,.1f}",
            )
            for own in (network, nothing)
            if own
        ]
        pairs = [own + "".join(f" ({t})" for t in rest) for own, *rest in zip(*texts, strict=True)]
        return [f"{network.demand_mbps:,.0f}", *pairs]

    rows = [
        (
            str(year.year),
            "met" if year.is_met else "missed",
            *row(year.network, year.doing_nothing),
            f"{_n_actions(result, year):,}",
            f"{year.cost:,.0f}",
            f"{year.running_cost:z,.0f}",
        )
        for year in result.years
    ]
    header = ("Year", "Target", "Demand, Mbit/s", "Served", "Worst 5 %, Mbit/s", "Drawn, kW")
    return Listing(
        "The years",
        (*header, "Actions", f"Cost, {result._currency}", f"Running cost, {result._currency}"),
        [("Today", "", *row(result.today), "", "", ""), *rows],
        n_text=2,
        caption="At the busy hour; in brackets, if nothing is done. The worst 5 % is of users' "
        "speed tests. Running cost is the upkeep and electricity that the plan adds.",
    )
