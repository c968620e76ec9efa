"""Every question, asked of the example town."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING

from geoplan.io.export.publish import REPORT, SUMMARY, own_files, publish, reserved
from geoplan.io.export.publish_files import check_files
from geoplan.model.errors import InputError
from geoplan.workflows.answer import Answer
from geoplan.workflows.calibrate.result import CalibrateResult
from geoplan.workflows.candidates.result import CandidatesResult
from geoplan.workflows.compare.result import CompareResult
from geoplan.workflows.comparison import compare
from geoplan.workflows.coverage.result import CoverageResult
from geoplan.workflows.deploy.result import DeployResult
from geoplan.workflows.dimension.result import DimensionResult
from geoplan.workflows.drawable import Drawable
from geoplan.workflows.operate.result import OperateResult
from geoplan.workflows.questions import (
    calibrate,
    candidates,
    coverage,
    deploy,
    dimension,
    operate,
    rollout,
    tune,
)
from geoplan.workflows.rollout.result import RolloutResult
from geoplan.workflows.tune.result import TuneResult

if TYPE_CHECKING:
    from geoplan.report.index import Card
    from geoplan.report.notebook.view import View

INDEX = "index.html"
#: Named at the top of the index, which tells it from a page of the user's.
_GENERATOR = "geoplan demo"
#: A roll-out's actions on its card: each one's name, and the diameter of its dots.
_ACTIONS = [
    ("carrier", "Carriers", 11),
    ("tune", "Tuned", 7),
    ("macro", "Macros", 9),
    ("small-cell", "Small cells", 5),
]


@dataclass(frozen=True)
class DemoResult(Drawable):
    """The answer to each question. Its maps are those of `coverage`."""

    coverage: CoverageResult
    candidates: CandidatesResult
    deploy: DeployResult
    dimension: DimensionResult
    operate: OperateResult
    #: `demo` gives these too. They are None only in one that is built from the five above.
    tune: TuneResult | None = None
    rollout: RolloutResult | None = None
    #: The tuned network against today's.
    compare: CompareResult | None = None
    calibrate: CalibrateResult | None = None

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write each answer to a subfolder of its name, and return the page that leads to all."""
        from geoplan.report.index import render_index

        home = Path(folder)
        results: dict[str, Answer] = {name: own for name, own in vars(self).items() if own}

        def write(new: Path) -> None:
            page = render_index(self._cards(), self.coverage._scene.outline, generator=_GENERATOR)
            (new / INDEX).write_text(page, "utf-8")
            for name, result in results.items():
                (new / name).mkdir()
                formats = list(result._formats)
                result._write(new / name, home=home / name, report=True, formats=formats)

        with reserved_for_demo(home, overwrite=overwrite):
            publish(home, write, overwrite=True, replaceable=_earlier_demo)
        return home / INDEX

    def _repr_html_(self) -> str:
        from geoplan.report.notebook.display import display

        lines = [(name, own.headline) for name, own in vars(self).items() if own]
        return display("Demo", "Every question, asked of a synthetic town.", lines=lines)

    def _view(self, layer: str | None) -> "View":
        return self.coverage._view(layer)

    def _cards(self) -> list["Card"]:
        from geoplan.model import scales
        from geoplan.report.index import Card, Dots
        from geoplan.report.layers import demand_layer

        today = Dots("Existing sites", self.coverage.cells, scales.INK)
        demand = demand_layer(self.coverage.rasters["users"]).raster, scales.USER_DENSITY_FAINT
        chosen, cells = self.dimension.deployment, self.operate.cells
        is_macro, sleeps = chosen["tier"] == "macro", cells["sleep_hours"] > 0
        cards = [
            Card(
                "coverage",
                "What is delivered today?",
                self.coverage.headline,
                self.coverage.rasters["sinr_db"],
                scales.SINR,
                [today],
            ),
            Card(
                "candidates",
                "Where could a new site stand?",
                self.candidates.headline,
                *demand,
                [Dots("Candidates", self.candidates.candidates, scales.VERMILLION, 2.5)],
            ),
            Card(
                "deploy",
                "Where do small cells go?",
                self.deploy.headline,
                self.deploy.rasters["after/sinr_db"],
                scales.SINR,
                [today, Dots("New", self.deploy.deployment, scales.VERMILLION, 6)],
            ),
            Card(
                "dimension",
                "What is the cheapest network?",
                self.dimension.headline,
                *demand,
                [
                    Dots("Macro sites", chosen[is_macro], scales.BLUE, 8),
                    Dots("Small cells", chosen[~is_macro], scales.VERMILLION),
                ],
            ),
            Card(
                "operate",
                "Which cells can sleep?",
                self.operate.headline,
                *demand,
                [
                    Dots("Always on", cells[~sleeps], scales.INK),
                    Dots("Sites where a cell sleeps", cells[sleeps], scales.GREEN, 8),
                ],
            ),
        ]
        if self.rollout:
            built = self.rollout.actions
            dots = [
                Dots(name, built[built["action"] == action], scales.ACTIONS[action], size)
                for action, name, size in _ACTIONS
            ]
            question = "What is built in which year?"
            cards.insert(3, Card("rollout", question, self.rollout.headline, *demand, dots))
        if self.tune:
            after = self.tune.rasters["after/throughput_mbps"], scales.THROUGHPUT
            tuned = self.tune.cells[self.tune.cells["rank"].notna()]
            dots = [today, Dots("Tuned", tuned, scales.ACTIONS["tune"], 8)]
            question = "What would tuning gain?"
            cards.insert(1, Card("tune", question, self.tune.headline, *after, dots))
        if self.compare:
            change = self.compare.rasters["throughput_change_mbps"], scales.THROUGHPUT_DIFFERENCE
            changed = self.compare.cells[self.compare.cells["change"] == "changed"]
            dots = [today, Dots("Changed", changed, scales.CELL_CHANGES["changed"], 8)]
            question = "Who gains from tuning, and who loses?"
            cards.insert(2, Card("compare", question, self.compare.headline, *change, dots))
        if self.calibrate:
            doubt = self.calibrate.rasters["uncertainty_db"], scales.UNCERTAINTY
            dots = [Dots("Readings", self.calibrate.measurements, scales.VERMILLION, 1.5), today]
            question = "How far is the model from a drive test?"
            cards.append(Card("calibrate", question, self.calibrate.headline, *doubt, dots))
        return cards


def demo() -> DemoResult:
    """Ask every question of the synthetic example town."""
    project = example_project()
    today, tuned = coverage(project), tune(project)
    results = DemoResult(
        today,
        candidates(project),
        deploy(project),
        dimension(project),
        operate(project),
        tuned,
        rollout(project),
        calibrate=calibrate(project),
    )
    for result in filter(None, vars(results).values()):
        result._scene.notes.warn("This town is synthetic: its sites and people are invented.")
    return replace(results, compare=compare(today, tuned))


@contextmanager
def reserved_for_demo(folder: Path, *, overwrite: bool) -> Iterator[None]:
    """Keep other runs from a folder. One that cannot take the demo is refused at once."""
    with ExitStack() as held:
        # Results at the top of the folder are not the demo's, and stay.
        held.enter_context(reserved(folder, overwrite=True))
        index = folder / INDEX
        foreign = [INDEX] if index.is_symlink() or (index.exists() and not _is_ours(index)) else []
        for name in (question.name for question in fields(DemoResult)):
            held.enter_context(reserved(folder / name, overwrite=overwrite))
            if (folder / name / REPORT).exists() and not (folder / name / SUMMARY).exists():
                foreign.append(f"{name}/{REPORT}")
        if foreign:
            raise InputError(
                f"{folder}: {foreign[0]} would be replaced, and geoplan did not write it. "
                "Choose another --out."
            )
        check_files([index], overwrite=overwrite)
        yield


def example_project() -> Path:
    """Return the example's project file: inside an installed package, or beside a checkout's."""
    package = Path(__file__).parents[1]
    shipped = package / "example"
    return (shipped if shipped.is_dir() else package.parent / "data" / "example") / "example.toml"


def _earlier_demo(folder: Path) -> list[str]:
    names = [f"{q.name}/{name}" for q in fields(DemoResult) for name in own_files(folder / q.name)]
    return [*names, INDEX] if _is_ours(folder / INDEX) else names


def _is_ours(index: Path) -> bool:
    try:
        with index.open("rb") as page:
            return f'<meta name="generator" content="{_GENERATOR}">'.encode() in page.read(512)
    except OSError:
        return False
