"""Leaves out the rows of a site table that are no transmitting cell."""

import re
from collections.abc import Collection

import geopandas as gpd
import pandas as pd

from geoplan.io.sites.spectrum.bands import downlinks_of, is_downlink, is_nominal
from geoplan.io.tables.table import Table
from geoplan.io.tables.words import letters, readings
from geoplan.model.errors import listing
from geoplan.model.notes import Notes

#: How the words for a cell that does not transmit start, as `letters` gives them.
_OFF = re.compile(
    "off(air|line)?$|down$|halt|inac?tiv|inactif|inaktiv|deac?tiv|desac?tiv|deaktiv|disabl|locked"
    "|blocked|decom|dismantl|remov|retired|closed|cancel|shutdown|switchedoff|outofservice|not(on|act"
    "|inserv|built)|plan|propos|future|underconstr|horsservice|eteint|demont|projet|proyect|fuerade"
    "|apagad|desligad|baja$|geplant|ausserbetrieb|abgeschaltet|abgebaut|spent|dismess|disattiv"
    "|nieaktyw|wylacz|pasif|kapali|nonaktif|tidakaktif|выкл|откл|неактив|демонт|план|заблок"
    "|未激活|去激活|退服|退网|停用|闭塞|关闭|拆除|规划|未开通|停波|停止|廃止|計画"
)
_OF_A_CELL = {"cell", "site", "sector", "transmitter", "station", "lte", "nr"}
#: Vendors' names, such as "administrativeState".
_STATUS = re.compile(
    "(cell|sector|site|adm|^op|serv|onair|act)[a-z]*stat(us|e)|(小区|激活|运行).*状态"
)
_NO = {"0", "false", "no", "n", "non", "nao", "nein", "nie", "falsch", "faux", "falso", "нет", "否"}


def status_columns(table: Table, unread: Collection[str]) -> dict[str, pd.Series]:
    """Return each column that gives cells' status, and which of its rows are off the air."""
    found = {}
    for name in unread:
        is_flag = any(words - _OF_A_CELL == {"active"} for words in readings(name))
        is_status = any(words - _OF_A_CELL == {"status"} for words in readings(name))
        if is_flag or is_status or _STATUS.search(letters(name)):
            text = table.text(name)
            words = {value: letters(value) for value in text.dropna().unique()}
            off = [v for v, word in words.items() if _OFF.match(word) or (is_flag and word in _NO)]
            found[name] = text.isin(off)
    return found


def on_air(table: Table, statuses: dict[str, pd.Series], notes: Notes) -> Table:
    """Return the rows that no status marks as halted, removed or only planned."""
    for name, is_off in statuses.items():
        if not (is_off := is_off.loc[table.frame.index]).any():
            continue
        values = listing(f'"{value}"' for value in table.text(name)[is_off].unique())
        if is_off.all():
            notes.warn(
                f'In {table.key}, "{name}" is {values} in every row. All are read as on air.'
            )
            continue
        notes.warn(
            f'{is_off.sum():,} rows of {table.key} are left out, as their "{name}" is {values}: '
            f"{table.row_word}s {listing(table.frame.index[is_off])}. To choose for yourself, "
            f"name that column in {table.key}.where."
        )
        table = table.with_frame(table.frame[~is_off])
    return table


def without_uplinks(cells: gpd.GeoDataFrame, key: str, notes: Notes) -> gpd.GeoDataFrame:
    """Leave out the rows that give the uplink of another row, as licence registers do."""
    mhz = cells["frequency_mhz"].round(1)
    # The uplink of one band may be the downlink of another, so a bare frequency proves less.
    suspects = [
        value
        for value in mhz.dropna().unique()
        if "block_mhz" in cells or not (is_downlink(value) or is_nominal(value))
    ]
    pairs = pd.DataFrame(
        [(up, down) for up in suspects for down in downlinks_of(up)], columns=["mhz", "downlink"]
    )
    if not pairs["downlink"].isin(mhz).any():
        return cells
    antenna = cells.reindex(columns=["operator", "technology", "azimuth_deg", "bandwidth_mhz"])
    antenna = antenna.assign(x=cells.geometry.x, y=cells.geometry.y)
    rows = pd.DataFrame(
        {"antenna": antenna.groupby(list(antenna), dropna=False).ngroup(), "mhz": mhz}
    )
    downlinks = rows.rename(columns={"mhz": "downlink"}).drop_duplicates()
    uplinks = rows.reset_index(names="row").merge(pairs).merge(downlinks)["row"].unique()
    if len(uplinks):
        notes.assume(
            f"{len(uplinks):,} rows of {key} give the uplink of another row, and are left out: "
            f"rows {listing(sorted(uplinks))}."
        )
    return cells.drop(index=uplinks)
