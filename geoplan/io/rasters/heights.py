"""Settles what a raster of heights is measured in, and refuses one that is a picture."""

import re

import rasterio
from pyproj import CRS

from geoplan.io.gdal.files import File
from geoplan.io.project.sources import RasterSource
from geoplan.io.rasters.band import has_palette, is_picture
from geoplan.model.errors import InputError
from geoplan.model.notes import Notes
from geoplan.model.units import FOOT_M

_US_FOOT_M = 1200 / 3937
_METRE = "met(?:re|er)s?"
#: Matched at the start of a unit's words, so "ft NAVD88" is feet.
_UNITS_M = {
    r"(?:u ?s ?)?survey ?f(?:oo|ee)?t|u ?s ?f(?:oo|ee)?t|f(?:oo|ee)?t ?(?:us|survey)": _US_FOOT_M,
    r"(?:int(?:l|ernational)? ?)?f(?:oo|ee)?t": FOOT_M,
    rf"m|m ?a ?m? ?s ?l|{_METRE}|metros?|gpm": 1.0,
    rf"dm|deci{_METRE}": 0.1,
    rf"cm|centi{_METRE}": 0.01,
    rf"mm|milli{_METRE}": 0.001,
    rf"km|kilo{_METRE}": 1000.0,
    r"fathoms?": 6 * FOOT_M,
}
_SHADED = re.compile(r"(?i)hill.?shad|shaded|schummer|ombrage|sombread")


def unit_m(text: str) -> float | None:
    """Return the metres in a unit of length, if it is one.

    >>> [unit_m(text) for text in ("Meters", "ft (NAVD88)", "dB")], round(unit_m("Foot_US"), 7)
    ([1.0, 0.3048, None], 0.3048006)
    """
    words = " ".join(re.findall(r"[^\W_]+", text.casefold()))
    return next((m for name, m in _UNITS_M.items() if re.match(rf"(?:{name})\b", words)), None)


def height_factor(
    dataset: rasterio.DatasetReader, file: File, source: RasterSource, key: str, notes: Notes
) -> float:
    """Return what turns the raster's values into metres upwards."""
    setting = f'{key} = [{{ file = "{source.file.as_posix()}", unit = "m" }}]'
    crss = [CRS(crs) for crs in (source.crs, dataset.crs and dataset.crs.to_wkt()) if crs]
    axes = [axis for crs in crss for axis in crs.axis_info if axis.direction in ("up", "down")]
    is_down = axes[0].direction == "down" if axes else dataset.tags(1).get("positive") == "down"
    sign, text = -1 if is_down else 1, (dataset.units[0] or "").strip()
    if source.unit:
        return sign * (unit_m(source.unit) or 1)
    _refuse_shades(dataset, file, key, setting)
    band_m = unit_m(text)
    if axes:
        axis_m = float(axes[0].unit_conversion_factor)
        is_stated = source.crs and len(crss[0].axis_info) > 2
        if band_m and abs(band_m / axis_m - 1) > 1e-3 and not is_stated:
            raise InputError(
                f'{file}: its band is in "{text}", but its vertical CRS is in {axes[0].unit_name}. '
                f'Say which is right: {setting}, or "ft".'
            )
        return sign * axis_m
    if band_m:
        return sign * band_m
    doubt = None
    if text:
        doubt = f'has values in "{text}", which is no known length'
    elif crss[0].is_projected and crss[0].axis_info[0].unit_conversion_factor != 1:
        doubt = f"is mapped in {crss[0].axis_info[0].unit_name}, and gives no unit for its heights"
    elif key == "radio.terrain" and dataset.dtypes[0] == "uint8" and dataset.scales[0] == 1:
        doubt = "holds only 0 to 255, as a hillshade or a grey picture does"
    if doubt:
        notes.warn(
            f"{source.file.as_posix()} {doubt}. It is read as heights in metres. If it does hold "
            f'heights, give their unit: {setting}, or "ft".'
        )
    return sign


def refuse_picture(dataset: rasterio.DatasetReader, file: File, wanted: str) -> None:
    if is_picture(dataset):
        raise InputError(
            f"{file}: it is a colour picture, of {dataset.count} bands. Give the raster of "
            f"{wanted} that it was drawn from; in QGIS, export raw data, not the rendered image."
        )


def _refuse_shades(dataset: rasterio.DatasetReader, file: File, key: str, setting: str) -> None:
    if has_palette(dataset):
        remedy = (
            "Set radio.clutter_classes" if key == "radio.clutter" else "Give an elevation model"
        )
        raise InputError(
            f"{file}: it has a palette, so its values seem to be colours or classes. {remedy} or, "
            f"if they are heights, say so: {setting}."
        )
    if dataset.dtypes[0] == "uint8" and _SHADED.search(f"{file.name} {dataset.descriptions[0]}"):
        raise InputError(
            f"{file}: it is a hillshade, whose values are shades of grey. Give the elevation model "
            f"that it was drawn from or, if they are heights, say so: {setting}."
        )
