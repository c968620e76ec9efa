"""From a project to the answer of `geoplan candidates`."""

from geoplan.io.project.file import Project
from geoplan.scene.scene import Scene
from geoplan.workflows.candidates.result import CandidatesResult
from geoplan.workflows.candidates.setup import Setup


def run(project: Project) -> CandidatesResult:
    scene = Scene.read(project)
    setup = Setup.read(scene)
    return CandidatesResult(
        _scene=scene,
        candidates=setup.places.candidates,
        _excluded=setup.places.excluded,
        _today=setup.today,
    )
