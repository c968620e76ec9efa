"""From a project to the answer of `geoplan candidates`."""

from geoplan.scene.whatif.variant import Variant
from geoplan.workflows.candidates.result import CandidatesResult
from geoplan.workflows.candidates.setup import Setup


def run(variant: Variant) -> CandidatesResult:
    scene = variant.scene()
    setup = Setup.read(scene)
    return CandidatesResult(
        _scene=scene,
        candidates=setup.places.candidates,
        _excluded=setup.places.excluded,
        cells=setup.cells,
        _rasters=setup.rasters,
    )
