"""Finds what two sides differ in besides their networks, which makes a comparison unfair."""

import json
import math
from pathlib import PurePosixPath
from typing import Any

from geoplan.io.project.settings import Settings
from geoplan.model.errors import listing
from geoplan.model.notes import Notes
from geoplan.workflows.compare.maps import Maps
from geoplan.workflows.compare.setup import Side, flattened

_GROUPS = {
    "format": "format",
    "radio": "radio model",
    "buildings": "radio model",
    "seed": "radio model",
    "demand": "demand",
    "area": "area",
    "area.pixel_m": "grid",
    "crs": "grid",
}
#: These change no figure of the busy hour, or next to none.
_IGNORED = (
    "area.tile_pixels",
    "area.region_cells",
    "radio.cache",
    "radio.far_field",
    "demand.profile",
)
#: The rest of these two tables say only where the users are, which the rasters tell better.
_ALWAYS_TOLD = ("area.margin_m", "area.pixel_m", "demand.rate_mbps", "demand.indoor_share")
_LONGEST_VALUE = 30


def unlike_keys(a: Side, b: Side, maps: Maps | None, notes: Notes) -> list[str]:
    """Return the keys in which the two differ, and warn of them."""
    old, new = _settings(a), _settings(b)
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    # One area or demand may be stated in two ways, and two in one. None is "cannot be told".
    is_same = {
        "area": maps.ground.is_whole if maps else None,
        "demand": _has_same_users(a, b, maps),
    }
    for table, same in is_same.items():
        own = [key for key in keys if key.startswith(table) and key not in _ALWAYS_TOLD]
        if same:
            keys = [key for key in keys if key not in own]
        elif same is False and not own and (table == "area" or is_same["area"] is not False):
            keys.append(_cause(table, a, b))

    if keys:
        groups = list(dict.fromkeys(map(_group, keys)))
        what = " and ".join(filter(None, [", ".join(groups[:-1]), groups[-1]]))
        told = listing(key + _values(old.get(key), new.get(key)) for key in keys)
        notes.warn(
            f"A and B differ in {what}, so not all of the difference is the network's: {told}. "
            "To compare like with like, give both the same."
        )
    return keys


def note_growth(label: str, side: Side, other: Side, notes: Notes) -> None:
    """Say what a roll-out's figures are to be set against."""
    if side.summary["command"] != "rollout" or not side.setting("rollout", "growth"):
        return
    last = side.summary["years"][-1]
    if math.isclose(last["users"], other.figures["users"], rel_tol=1e-4):
        return
    notes.warn(
        f"{label} is a roll-out's year {last['year']}, when there are {last['users']:,.0f} users "
        f"(rollout.growth). With nothing done, {last['doing_nothing']['served_mbps']:,.0f} Mbit/s "
        "would then be served. To see the plan's gain in that year, set it against the project "
        f"with demand.users = {last['users']:.6g}."
    )


def _has_same_users(a: Side, b: Side, maps: Maps | None) -> bool | None:
    if not math.isclose(a.figures["users"], b.figures["users"], rel_tol=1e-4):
        return False
    return maps.has_same_users if maps and maps.ground.lines_up else None


def _group(key: str) -> str:
    return _GROUPS.get(key) or _GROUPS.get(key.split(".")[0], "demand")


def _cause(table: str, a: Side, b: Side) -> str:
    """Return the key behind an area or a demand that differs, though none of its own keys does."""
    if table == "area":
        return "area"
    for key in ("rollout.growth", "dimension.nodes", "demand.counters"):
        owner, name = key.split(".")
        if any(
            owner in ("demand", s.summary["command"]) and s.setting(owner, name) for s in (a, b)
        ):
            return key
    return "demand.file"


def _settings(side: Side) -> dict[str, Any]:
    """Return the keys that bear on a network's figures. A file is known by its content."""
    # The keys that an earlier version lacked were as in format 1.
    usual = json.loads(Settings.model_validate({"sites": "sites.csv"}).model_dump_json())
    given = side.summary["settings"]
    flat = {key: own for key, own in flattened(usual).items() if own is not None} | flattened(given)
    if not flat["radio.shadowing"]:
        del flat["seed"]
    return {
        key: _by_content(value, side.summary["inputs"])
        for key, value in flat.items()
        if key.split(".")[0] in _GROUPS and not key.startswith(_IGNORED)
    }


def _by_content(value: Any, hashes: dict[str, str]) -> Any:
    if isinstance(value, list):
        return [_by_content(item, hashes) for item in value]
    if isinstance(value, dict):
        return {key: _by_content(item, hashes) for key, item in value.items()}
    if not isinstance(value, str):
        return value
    path = PurePosixPath(value.replace("\\", "/"))
    stem = path.with_suffix("") if path.suffix.lower() == ".shp" else None
    files = ((PurePosixPath(name), digest) for name, digest in hashes.items())
    own = {
        digest
        for file, digest in files
        if path in (file, *file.parents) or file.with_suffix("") == stem
    }
    return own or value


def _values(*both: Any) -> str:
    """Return the two sides' values, if they are short and plain."""
    if both[0] == both[1] or any(isinstance(value, set | dict) for value in both):
        return ""
    texts = ["none" if v is None else f"{v:g}" if isinstance(v, float) else str(v) for v in both]
    return f" ({texts[0]} and {texts[1]})" if max(map(len, texts)) <= _LONGEST_VALUE else ""
