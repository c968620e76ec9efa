"""From a project to the answer of `geoplan operate`."""

from geoplan.planning.deadline import FIRST_PLAN_S, Deadline
from geoplan.planning.operation.network.regional import RegionalScheduler
from geoplan.planning.operation.network.schedule import NetworkScheduler
from geoplan.planning.operation.problem import NetworkProblem, Problem
from geoplan.planning.operation.schedule import Scheduler
from geoplan.scene.large.regions import atlas_of, territory_to_plan
from geoplan.scene.large.territory import Territory
from geoplan.scene.radio import note_convergence, todays_field
from geoplan.scene.whatif.papers import papers_scene
from geoplan.scene.whatif.variant import Variant
from geoplan.workflows.operate import coordination as coordinated
from geoplan.workflows.operate import figures, notes
from geoplan.workflows.operate.result import OperateResult
from geoplan.workflows.operate.setup import needs_whole, problem_on, with_deployment
from geoplan.workflows.operate.windows import window_table


def run(variant: Variant) -> OperateResult:
    asked = variant.settings.operate
    # The default is for the exact search alone: some methods rightly take minutes on a borough.
    is_limited = "time_limit_s" in asked.model_fields_set
    deadline = Deadline(asked.time_limit_s).at_least(FIRST_PLAN_S) if is_limited else Deadline()
    is_judged = asked.association == "network"
    scene = with_deployment(variant.scene() if is_judged else papers_scene(variant, "operate"))
    with territory_to_plan(
        scene, needs_whole=needs_whole(scene), prefers_whole=scene.settings.format == 1
    ) as territory:
        return _scheduled(territory, deadline)


def _scheduler(
    territory: Territory, problem: Problem
) -> Scheduler | NetworkScheduler | RegionalScheduler:
    if not isinstance(problem, NetworkProblem):
        return Scheduler(problem)
    atlas = atlas_of(territory, problem.all_on)
    return RegionalScheduler(problem, atlas) if atlas else NetworkScheduler(problem)


def _scheduled(territory: Territory, deadline: Deadline) -> OperateResult:
    scene, profile, field = territory.scene, territory.held.profile, todays_field(territory.held)
    settings, ids, today = scene.settings.operate, scene.cells["cell_id"], territory.snapshot(field)
    problem = problem_on(territory, profile, field, today.counted)
    scheduler, is_judged = _scheduler(territory, problem), isinstance(problem, NetworkProblem)
    baselines = coordinated.baselines(settings.method, is_judged=is_judged)
    names = [settings.method, *settings.compare, *baselines]
    methods = dict.fromkeys(map(scheduler.resolve, names))
    # The exact search takes what time it is given, so it goes last.
    waiting = sorted(methods, key=lambda method: (method != "all-on", method == "exact"))
    schedules = {
        method: scheduler.schedule(method, deadline.share(1 / (len(waiting) - n)))
        for n, method in enumerate(waiting)
    }
    deadline.warn(scene.notes, "operate.time_limit_s", settings.time_limit_s)
    schedule = schedules[next(iter(methods))]
    always_on = schedules.get("all-on") or scheduler.schedule("all-on")

    always_on_kwh = figures.energy_kwh(always_on, profile)
    bound_w = schedules["exact"].lower_bound_w if "exact" in schedules else None
    if "exact" in schedules and bound_w is None and isinstance(scheduler, Scheduler):
        notes.warn_of_no_bound(scene.notes, len(scheduler.parts))
    bound_kwh = None if bound_w is None else max(float(bound_w.sum()), 0) * profile.step_h / 1000
    compared = [
        figures.method_figures(problem, schedules[m], profile, always_on_kwh, bound_kwh)
        for m in methods
    ]
    steps = figures.step_figures(problem, schedule, always_on, profile, ids)
    against = {name: schedules[scheduler.resolve(name)] for name in baselines}
    coordination = coordinated.coordination_figures(problem, schedule, against, profile)
    if not is_judged:
        notes.note_rates(scene.notes, compared)
    if coordination:
        notes.note_coordination(
            scene.notes, schedule.method, coordination, profile.labels, is_judged=is_judged
        )
    if not coordination or coordination.plain_steps is not None:
        notes.warn_of_lost_traffic(scene.notes, steps)
    note_convergence(scene, schedule.converged and always_on.converged)
    notes.warn_of_idle_cells(scene.notes, schedule)

    table, shared = figures.schedule_table(problem, schedule, ids), schedule.coordination
    if shared:
        table["cluster"] = coordinated.cluster_column(shared, problem.counted)
    rasters, overview = territory.maps({"": today})
    return OperateResult(
        _scene=scene,
        shortfall=notes.shortfall(coordination, profile.labels) if coordination else None,
        method=schedule.method,
        always_on_kwh=always_on_kwh,
        scheduled_kwh=compared[0].scheduled_kwh,
        saving=compared[0].saving,
        min_coverage_kept=compared[0].min_coverage_kept,
        lower_bound_kwh=None if coordination else bound_kwh,
        steps=steps,
        methods=compared,
        schedule=table,
        windows=window_table(schedule.on, profile, ids),
        association=(
            coordinated.link_table(shared, schedule.flows, ids)
            if shared
            else figures.association_table(schedule, ids)
        ),
        coordination=coordination,
        patterns=coordinated.pattern_table(shared, ids) if shared else None,
        cells=territory.todays_cells(today).assign(
            sleep_hours=(~schedule.on).sum(axis=0) * profile.step_h,
            switches=figures.switches(schedule),
        ),
        nodes=figures.node_layer(problem, scene.crs),
        _step_h=profile.step_h,
        _schedule=schedule,
        _rasters=rasters,
        _overview=overview,
        _territory=territory,
    )
