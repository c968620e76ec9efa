"""Whether inputs may reach the network."""

import os
import re

from pyproj import CRS

from geoplan.model.errors import InputError

#: Not a key of the project file, which may be someone else's.
_PERMISSION = "GEOPLAN_ALLOW_NETWORK"
_REMOTE_GRID = re.compile(r'(?i)(PARAMETERFILE\["[^"]*",\s*"|grids=)[^"\s]*://')


def allows_network() -> bool:
    return os.environ.get(_PERMISSION, "").lower() in ("1", "true", "yes", "on")


def refusal(label: object, why: str) -> InputError:
    return InputError(
        f"{label}: {why}, and inputs may not reach the network. Save the data to a file of its "
        f"own or, if you trust this one, set the environment variable {_PERMISSION}=1."
    )


def check_grids(crs: CRS, label: object) -> None:
    """Refuse a CRS whose datum shift is on a server, which PROJ fetches if its network is on."""
    if _REMOTE_GRID.search(crs.to_wkt()) and not allows_network():
        raise refusal(label, "it names a grid on a server")
