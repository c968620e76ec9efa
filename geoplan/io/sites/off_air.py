"""Leaves out the rows of a site table that are no transmitting cell."""

import re
from collections.abc import Collection, Mapping

import geopandas as gpd
import pandas as pd

from geoplan.io.sites.layouts import Column
from geoplan.io.sites.spectrum.bands import downlinks_of, is_downlink, is_nominal
from geoplan.io.sites.spectrum.carriers import CHANNELS
from geoplan.io.sites.spectrum.names import band_name, technology_in
from geoplan.io.tables.table import Table
from geoplan.io.tables.words import letters, mentions, readings
from geoplan.model.channels import generation
from geoplan.model.errors import listing
from geoplan.model.notes import Notes

#: How the words for a cell that does not transmit start, as `letters` gives them.
_OFF = (
    "off$ offair offline down$ halt inactiv inactif inaktiv inativ inattiv deactiv desactiv "
    "desativ deaktiv disabl locked blocked decom dismantl remov retired closed cancel shutdown "
    "switchedoff outofservice notonair notactive notinservice notbuilt suspend planned planning "
    "planif planej planow planlan plan$ propos future underconstr horsservice eteint demont "
    "projet enprojet proyect fuerade apagad desligad baja$ geplant inplanung ausserbetrieb "
    "abgeschaltet abgebaut spent dismess disattiv nieaktyw wylacz pasif kapali nonaktif "
    "tidakaktif ngung tamdung quyhoach "
    "выкл откл неактив демонт план заблок 未激活 去激活 退服 退网 停用 闭塞 关闭 拆除 规划 未开通 "
    "停波 停止 休止 廃止 計画"
)
_ON = (
    "on$ onair online up$ live$ activ actif aktiv aktif ativ attiv aktyw enabled unlocked existing "
    "inservice inuse operational operativ operando operating commissioned integrated enservic "
    "emoperacao inbetrieb inservizio inesercizio acik hoatdong danghoatdong вкл актив работ вэфире "
    "alaire noar вработе 激活 正常 在网 现网 运行 開局 運用 稼働"
)
_IS_OFF, _IS_ON = (re.compile("|".join(words.split())) for words in (_OFF, _ON))
_NO = {"0", "false", "no", "n", "non", "nao", "nein", "nie", "falsch", "faux", "falso", "нет", "否"}
_OF_A_CELL = {"cell", "site", "sector", "transmitter", "station", "lte", "nr", "umts", "gsm"}
#: Vendors' names, such as "administrativeState".
_STATUS = re.compile(
    "(cell|sector|site|adm|^op|serv|onair|act)[a-z]*stat(us|e)|(小区|激活|运行).*状态"
)
#: A status may be of a part or a feature, such as a tilt unit, and not of the cell.
_PARTS = {"tilt", "mimo", "power", "tower", "coordinate", "gsm", "umts", "lte", "nr", "carrier"}
_MOST_STATES = 12


def status_columns(table: Table, unread: Collection[str]) -> dict[str, dict[str, bool | None]]:
    """Return each column that gives cells' status, and whether each of its values is on air."""
    found: dict[str, dict[str, bool | None]] = {}
    for name in unread:
        if table.frame[name].head(1000).astype("str").nunique() > _MOST_STATES:
            continue
        states = {value: _is_on(value) for value in table.text(name).dropna().unique()}
        subjects = {words - _OF_A_CELL for words in readings(name)}
        if {"active"} in subjects or {"active", "status"} in subjects:
            found[name] = {v: on is not False and letters(v) not in _NO for v, on in states.items()}
        elif {"status"} in subjects or _STATUS.search(letters(name)):
            # A "State" may as well be Ohio.
            is_mixed = len(states) > 1 and letters(name) not in ("state", "estado", "etat")
            if is_mixed or any(on is not None for on in states.values()):
                found[name] = states
        elif not mentions(name) & _PARTS and _tell_a_life_cycle(states):
            found[name] = states
    return found


def _technologies(table: Table, columns: Mapping[str, Column]) -> pd.Series:
    """Return each row's technology where it is named, or shown by its carrier."""
    kinds = pd.Series(None, table.frame.index, dtype="str")
    for field in filter(columns.__contains__, ("technology", "band", *CHANNELS, "frequency_mhz")):
        text = table.text(columns[field].name)
        shown = {value: _technology(field, value) for value in text.dropna().unique()}
        kinds = kinds.fillna(text.map(shown).astype("str"))
    return kinds


def _technology(field: str, value: str) -> str | None:
    if field == "technology":
        return technology_in(value)
    if field in CHANNELS:
        return CHANNELS[field] if value.strip("0-") else None
    band = band_name(value)
    return band.technology or (generation("", band.mhz, 20) if band.choices_mhz else None)


def on_air(
    table: Table,
    statuses: Mapping[str, Mapping[str, bool | None]],
    columns: Mapping[str, Column],
    notes: Notes,
) -> Table:
    """Return the rows that no status of theirs marks as halted, removed or only planned."""
    about = {name: technology_in(name) for name in statuses}
    if any(about.values()):
        kinds = _technologies(table, columns)
        # A row of no known technology is read as LTE, but may be a site that has others on the air.
        is_live = [table.text(name).map(statuses[name]).eq(True) for name in statuses]
        kinds = kinds.mask(kinds.isna() & ~pd.concat(is_live, axis=1).any(axis=1), "LTE")
    for name, states in statuses.items():
        text, remedy = table.text(name), f"name that column in {table.key}.where"
        if about[name]:
            own = kinds.loc[text.index]
            if (is_unclear := own.isna() & text.map(states).eq(False)).any():
                notes.warn(
                    f"In {table.key}, {table.row_word}s {listing(text.index[is_unclear])} name no "
                    f'technology, and are read as on air whatever their "{name}". To leave them '
                    f"out, {remedy}."
                )
            text = text.where(own == about[name])
        off, unknown = (
            [value for value in text.dropna().unique() if states[value] is state]
            for state in (False, None)
        )
        if unknown:
            notes.warn(
                f'Rows of {table.key} whose "{name}" is {listing(unknown)} are read as on air. To '
                f"leave them out, {remedy}."
            )
        if (is_off := text.isin(off)).all():
            notes.warn(
                f'"{name}" is {listing(off)} in all of {table.key}. They are read as on air.'
            )
        elif off:
            notes.warn(
                f'{is_off.sum():,} of the rows of {table.key} are left out, as their "{name}" is '
                f"{listing(off)}: {table.row_word}s {listing(text.index[is_off])}. To choose for "
                f"yourself, {remedy}."
            )
            table = table.with_frame(table.frame[~is_off])
    return table


def _is_on(status: str) -> bool | None:
    word = re.sub("^(cell|site|sector)", "", letters(status))
    return False if _IS_OFF.match(word) else True if _IS_ON.match(word) else None


def _tell_a_life_cycle(states: Mapping[str, bool | None]) -> bool:
    """Know a status under any name. "On" and "Enabled" would as well be said of a feature."""
    of_features = {"on", "off", "up", "down", "enabled", "disabled", "activated", "deactivated"}
    return {True, False} <= {on for v, on in states.items() if letters(v) not in of_features}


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
