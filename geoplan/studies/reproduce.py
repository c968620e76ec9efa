"""Runs the studies by name."""

from geoplan.model.errors import InputError, suggest
from geoplan.studies import (
    cell_planning,
    coordination,
    deployment,
    example_town,
    greedy_deployment,
    reconfiguration,
    switching,
)
from geoplan.studies.findings import Study

EXPERIMENTS = {
    "greedy-deployment": greedy_deployment.EXPERIMENT,
    "deployment": deployment.EXPERIMENT,
    "switching": switching.EXPERIMENT,
    "reconfiguration": reconfiguration.EXPERIMENT,
    "cell-planning": cell_planning.EXPERIMENT,
    "coordination": coordination.EXPERIMENT,
    "example-town": example_town.EXPERIMENT,
}


def reproduce(study: str | None = None, *, seeds: int | None = None) -> list[Study]:
    """Run one of the studies, or all of them, on each study's own number of seeds."""
    if seeds is not None and seeds < 1:
        raise InputError(f"seeds is {seeds}, but should be at least 1.")
    return [EXPERIMENTS[name].run(name, seeds) for name in names_of(study)]


def names_of(study: str | None) -> list[str]:
    if study is not None and study not in EXPERIMENTS:
        raise InputError(f'There is no study "{study}". {suggest(study, EXPERIMENTS)}')
    return [study] if study else list(EXPERIMENTS)
