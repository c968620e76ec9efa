"""Reads the traffic profile: built in, listed, or averaged from timestamped counts."""

import numpy as np
import pandas as pd

from geoplan.io.inputs import Inputs
from geoplan.io.project.demand import TrafficProfileSetting, TrafficProfileSource
from geoplan.io.tables.sources import read_table
from geoplan.io.tables.table import Table, plain_name
from geoplan.io.tables.timestamps import read_times
from geoplan.model.arrays import Floats
from geoplan.model.errors import InputError, listing
from geoplan.model.notes import Notes
from geoplan.model.traffic import TrafficProfile

_KEY = "demand.profile"
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_DAY_MINUTES = 24 * 60

# Per cent of the peak, hourly from midnight. Drawn by hand, and fitted to no network.
_WEEKDAY = [52, 36, 24, 17, 15, 17, 26, 44, 62, 70, 74, 78]
_WEEKDAY += [83, 84, 82, 83, 87, 92, 95, 97, 100, 98, 88, 70]
_WEEKEND = [56, 43, 31, 22, 17, 15, 18, 26, 38, 51, 62, 69]
_WEEKEND += [73, 75, 75, 75, 77, 79, 82, 84, 85, 84, 78, 66]

_TIME_NAMES = ("timestamp", "datetime", "start_time", "period_start_time", "time", "hour", "date")
#: How the names of traffic columns start, the likeliest first.
_TRAFFIC_NAMES = ["traffic", "down", "dl", "level", "load", "volume", "throughput", "demand"]
_TRAFFIC_NAMES += ["mbps", "share", "users", "value"]


def read_traffic_profile(setting: TrafficProfileSetting, inputs: Inputs) -> TrafficProfile:
    """Return the profile that `demand.profile` describes."""
    if isinstance(setting, TrafficProfileSource):
        return _measured(setting, inputs)
    if isinstance(setting, list):
        return _profile(np.array(setting, float))
    is_week = setting == "week"
    inputs.notes.assume(
        f"Traffic follows a built-in {'week' if is_week else 'day'}, from {min(_WEEKDAY)} % of "
        f"the busy hour at night to its peak at {np.argmax(_WEEKDAY)}:00. It is not measured: "
        f"give your own with {_KEY}."
    )
    return _profile(*np.array([_WEEKDAY, _WEEKEND] if is_week else [_WEEKDAY]) / 100)


def _profile(day: Floats, weekend_day: Floats | None = None) -> TrafficProfile:
    clock, step_h = _clock(len(day)), 24 / len(day)
    if weekend_day is None:
        return TrafficProfile(day, step_h, clock)
    level = np.concatenate([day] * 5 + [weekend_day] * 2)
    return TrafficProfile(level, step_h, [f"{name} {time}" for name in _DAYS for time in clock])


def _clock(n_steps: int) -> list[str]:
    starts = (step * _DAY_MINUTES // n_steps for step in range(n_steps))
    return [f"{minute // 60:02}:{minute % 60:02}" for minute in starts]


def _measured(source: TrafficProfileSource, inputs: Inputs) -> TrafficProfile:
    table, notes = read_table(source, _KEY, inputs), inputs.notes
    time_column = _time_column(table, source)
    column = _traffic_column(table, source, time_column)
    if not (source.column and source.time_column):
        notes.assume(
            f'The traffic profile is the column "{column}" against "{time_column}". '
            f"Choose others with {_KEY}.column and time_column."
        )
    traffic = table.counts(column, notes).dropna()
    if not traffic.any():
        raise InputError(f"{table.label}: {column} holds no traffic. Check {_KEY}.column.")
    times = read_times(table.with_frame(table.frame.loc[traffic.index]), time_column, source, notes)

    steps = pd.RangeIndex(_DAY_MINUTES // source.step_minutes)
    step = times["minute"] // source.step_minutes
    means = {
        "weekend" if is_weekend else "weekday": part.groupby(step).mean().reindex(steps)
        for is_weekend, part in traffic.groupby(times["weekend"])
    }
    most = max(mean.count() for mean in means.values())
    if most == 1 and len(steps) > 1:
        raise InputError(
            f"{table.label}: {time_column} gives only one time of day. Set {_KEY}.time_column "
            "to a column that holds the time, or give counts from all round the clock."
        )
    # Counts that just run over into Saturday do not describe a weekend.
    for kind in [kind for kind, mean in means.items() if mean.count() < most / 2]:
        del means[kind]
        notes.warn(
            f"The traffic profile's {kind} counts cover too little of a day, and are left out."
        )
    days = np.array(
        [_filled(mean, f" of a {kind}" * (len(means) > 1), notes) for kind, mean in means.items()]
    )
    if not days.any():
        raise InputError(f"{table.label}: no whole day has traffic. Check {_KEY}.column.")
    return _profile(*days / days.max())


def _filled(mean: pd.Series, of_day: str, notes: Notes) -> Floats:
    """Bridge the steps that have no sample, round midnight if need be."""
    if mean.hasnans:
        gaps = np.array(_clock(len(mean)))[mean.isna()]
        notes.warn(
            f"The traffic profile has no sample in {len(gaps)} of the {len(mean)} steps{of_day} "
            f"({listing(gaps)}). They are interpolated from the steps on either side."
        )
    known = mean.dropna()
    return np.asarray(np.interp(mean.index, known.index, known, period=len(mean)))


def _time_column(table: Table, source: TrafficProfileSource) -> str:
    if source.time_column:
        return table.require(source.time_column, f"{_KEY}.time_column")
    alike = [name for name in table.frame.columns if "time" in plain_name(name)]
    return table.find(*_TIME_NAMES) or _only(table, alike, "time", "time_column")


def _traffic_column(table: Table, source: TrafficProfileSource, time_column: str) -> str:
    if source.column:
        return table.require(source.column, f"{_KEY}.column")
    others = [name for name in table.frame.columns if name not in (time_column, table.find("date"))]
    alike = ([name for name in others if plain_name(name).startswith(s)] for s in _TRAFFIC_NAMES)
    likeliest = next(filter(None, alike), others)
    return table.find(*_TRAFFIC_NAMES) or _only(table, likeliest, "traffic", "column")


def _only(table: Table, names: list[str], meaning: str, key: str) -> str:
    if len(names) != 1:
        raise InputError(
            f"{table.label}: it is not clear which column holds the {meaning}. Write profile = "
            f'{{ file = "...", {key} = "..." }} with one of: {listing(table.frame.columns)}.'
        )
    return names[0]
