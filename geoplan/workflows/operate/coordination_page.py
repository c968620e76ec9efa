"""What the report of `geoplan operate` adds for a schedule of interference patterns."""

from collections.abc import Mapping
from typing import Any

from geoplan.model.units import percent
from geoplan.report.page import Figure, Listing

_NAMES = {"auto": "plain sleep", "reuse-1": "Reuse-1", "all-on": "always on"}
_DASH = "\N{EN DASH}"


def coordination_figures(coordination: Mapping[str, Any]) -> list[Figure]:
    """Return the saving over each baseline but always-on, which the page has already."""
    n_steps, n_plain = len(coordination["steps"]), coordination["plain_steps"]
    traffic = "all demand" if n_plain is None else "the same traffic"
    figures = [
        Figure(
            f"Saved over {_NAMES[each['over']]}",
            _percent(each["saving"]),
            f"on the {each['n_steps']} of {n_steps} steps where both carry {traffic}"
            if each["n_steps"]
            else f"at no step do both carry {traffic}",
        )
        for each in coordination["savings"]
        if each["over"] != "all-on"
    ]
    if n_plain is not None:
        rest = f"{n_plain} are plain sleep, as coordination does not help there" * (n_plain > 0)
        figures.append(
            Figure("Steps that beat plain sleep", f"{n_steps - n_plain} of {n_steps}", rest)
        )
    return figures


def coordination_listings(results: Mapping[str, Any]) -> list[Listing]:
    coordination = results["coordination"]
    savings = [
        (
            _NAMES[each["over"]].capitalize(),
            f"{each['n_steps']} of {len(results['steps'])}",
            f"{each['baseline_kwh']:,.1f}",
            f"{each['scheduled_kwh']:,.1f}",
            _percent(each["saving"]),
        )
        for each in coordination["savings"]
    ]
    steps = [
        (
            step["label"].replace(" ", "\N{NO-BREAK SPACE}"),
            "Plain sleep" if own["plain"] else "Coordinated" if own["patterns"] else "No muting",
            f"{step['cells_on']:,}",
            f"{own['clusters']:,}",
            f"{own['patterns']:,}",
            percent(own["carried_share"]),
            "Yes" if own["proven_optimal"] else "No",
        )
        for step, own in zip(results["steps"], coordination["steps"], strict=True)
    ]
    return [
        Listing(
            "What coordination saves",
            ("Baseline", "Steps compared", "Baseline, kWh", "This schedule, kWh", "Saving"),
            savings,
            caption="These savings need coordinated scheduling in the network. A step counts only "
            "if both sides carry the same traffic.",
        ),
        Listing(
            "Coordination at each step",
            (
                "Time",
                "Plan",
                "Cells on",
                "Clusters",
                "Patterns",
                "Demand carried",
                "Proven optimal",
            ),
            steps,
            n_text=2,
            caption="A pattern is a set of cells that transmit together on a share of a band. "
            "They are all in patterns.csv.",
        ),
    ]


def _percent(share: float | None) -> str:
    return _DASH if share is None else percent(share)
