"""Every question, asked of the example town."""

from dataclasses import dataclass
from pathlib import Path

from geoplan.io.publish import check_destination
from geoplan.workflows.candidates import CandidatesResult, candidates
from geoplan.workflows.coverage import CoverageResult, coverage
from geoplan.workflows.deploy import DeployResult, deploy
from geoplan.workflows.dimension import DimensionResult, dimension
from geoplan.workflows.operate import OperateResult, operate
from geoplan.workflows.result import REPORT, Result


@dataclass(frozen=True)
class DemoResult:
    """The answer to each question."""

    coverage: CoverageResult
    candidates: CandidatesResult
    deploy: DeployResult
    dimension: DimensionResult
    operate: OperateResult

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write each answer to a subfolder of its name, and return the report to open first."""
        results: dict[str, Result] = vars(self)
        for name in results:
            check_destination(Path(folder, name), overwrite=overwrite)
        for name, result in results.items():
            result.save(Path(folder, name), overwrite=overwrite)
        return Path(folder, "deploy", REPORT)


def demo() -> DemoResult:
    """Ask every question of the synthetic example town."""
    project = example_project()
    results = DemoResult(
        coverage(project),
        candidates(project),
        deploy(project),
        dimension(project),
        operate(project),
    )
    for result in vars(results).values():
        result._scene.notes.warn("This town is synthetic: its sites and people are invented.")
    return results


def example_project() -> Path:
    """Return the example's project file: inside an installed package, or beside a checkout's."""
    package = Path(__file__).parents[1]
    shipped = package / "example"
    return (shipped if shipped.is_dir() else package.parent / "data" / "example") / "example.toml"
