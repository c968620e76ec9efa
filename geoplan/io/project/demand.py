"""The [demand] table, its traffic profile and counters, and scenarios of it."""

from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    Field,
    PlainValidator,
    SerializeAsAny,
    TypeAdapter,
    model_validator,
)

from geoplan.io.project.sources import Join, OptionalSource, SiteSource, Source
from geoplan.io.project.values import (
    NotNegative,
    Positive,
    Section,
    Share,
)


class DemandSettings(OptionalSource):
    join: Join | None = None
    column: str | None = None
    users: Positive | None = None
    rate_mbps: Positive = 0.5


class TrafficProfileSource(Source):
    """A table of traffic against time."""

    column: str | None = None
    time_column: str | None = None
    step_minutes: Annotated[int, Field(ge=1)] = 60
    date_order: Literal["day-first", "month-first"] | None = None
    time_zone: str | None = None

    @model_validator(mode="after")
    def _steps_fill_a_day(self) -> Self:
        if 24 * 60 % self.step_minutes:
            raise ValueError("step_minutes must divide a day evenly. Try 15, 30 or 60")
        return self


class CounterSource(TrafficProfileSource):
    """A table of traffic by cell, and perhaps by time."""

    #: The network on which they were measured, if it is not the project's own.
    sites: SiteSource | None = None
    cell_column: str | None = None
    site_column: str | None = None
    #: The site table's column that holds the same names.
    match: str | None = None
    unit: str | None = None
    period_minutes: Positive | None = None
    edge: Literal["auto", "cut", "inside"] = "auto"
    scale: Positive = 1


def _check_profile(value: Any) -> Any:
    if value is None or (isinstance(value, str) and value in ("day", "week")):
        return value
    if not pd.api.types.is_list_like(value) or isinstance(value, dict | pd.DataFrame | Section):
        return TrafficProfileSource.model_validate(value)
    shares = TypeAdapter(list[NotNegative]).validate_python(list(value))
    if not any(shares):
        raise ValueError("it holds no traffic. Give shares of the peak, as in [0.2, 0.6, 1, 0.8]")
    if max(shares) > 1:
        raise ValueError(
            f"{max(shares):g} is above 1, the busy hour. Divide each value by the largest, and "
            "set the busy hour's traffic with demand.users"
        )
    return shares


#: The text is "day" or "week".
TrafficProfileSetting = TrafficProfileSource | str | list[float] | None


class ProjectDemand(DemandSettings):
    """The project's own demand, which also varies over time."""

    indoor_share: Share = 0
    counters: CounterSource | None = None
    profile: Annotated[TrafficProfileSetting, PlainValidator(_check_profile), SerializeAsAny()] = (
        None
    )


class Scenario(DemandSettings):
    """A demand that a deployment must also meet. What it leaves out comes from [demand]."""

    name: str | None = None
    weight: Positive = 1
