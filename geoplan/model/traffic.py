"""How traffic rises and falls."""

from dataclasses import dataclass

from geoplan.model.arrays import Floats


@dataclass(frozen=True)
class TrafficProfile:
    """One day, or one week from Monday. The first step follows the last."""

    #: Each step's traffic, as a share of the busy hour's.
    level: Floats
    step_h: float
    #: When each step starts: "03:00", or "Mon 03:00" in a week.
    labels: list[str]
