"""How traffic rises and falls."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from geoplan.model.arrays import Floats, Floats32
from geoplan.model.demand import Demand


@dataclass(frozen=True)
class TrafficProfile:
    """One day, or one week from Monday. The first step follows the last."""

    #: Each step's traffic, as a share of the busy hour's.
    level: Floats
    step_h: float
    #: When each step starts: "03:00", or "Mon 03:00" in a week.
    labels: list[str]
    #: From a step to its users in each pixel, where places follow curves of their own.
    users_at: Callable[[int], Floats32] | None = None

    def demand_at(self, step: int, busy_hour: Demand) -> Demand:
        """Return a step's demand: fewer users than at the busy hour, who each ask for as much."""
        if self.users_at is not None:
            return replace(busy_hour, users=self.users_at(step))
        return replace(busy_hour, users=busy_hour.users * float(self.level[step]))
