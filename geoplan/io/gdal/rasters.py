"""Opens a raster that a project brings."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from geoplan.io.gdal.ascii_grid import as_plain_text
from geoplan.io.gdal.files import File
from geoplan.io.gdal.offline import raster_parts
from geoplan.io.gdal.permission import allows_network, refusal
from geoplan.model.errors import InputError

#: The formats that hold their own values. Others may fetch them, or name files that do.
_DRIVERS = (
    *("GTiff", "AAIGrid", "GRASSASCIIGrid", "SRTMHGT", "HFA", "USGSDEM", "DTED", "EHdr", "ENVI"),
    *("JP2OpenJPEG", "PNG", "JPEG", "GIF", "BMP", "XYZ", "netCDF", "HDF5", "HDF5Image", "BAG"),
    *("GPKG", "AIG", "SAGA", "RST", "GSAG", "GSBG", "GS7BG", "BT", "NWT_GRD", "NWT_GRC", "GRIB"),
    *("PCRaster", "RRASTER", "GXF", "ZMap", "HF2", "Terragen", "Leveller", "SIGDEM", "GenBin"),
)
#: Without it, an older GeoTIFF's vertical CRS is dropped.
_OPTIONS = {"GTIFF_REPORT_COMPD_CS": "YES"}
#: A second line of defence: no remote file has this name.
_OFFLINE = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none"}


@contextmanager
def open_raster(file: File, remedy: str) -> Iterator[rasterio.DatasetReader]:
    """Open a raster. Any failure to read it is an InputError that ends with the remedy."""
    is_offline = not allows_network()
    try:
        with (
            as_plain_text(file) as plain,
            rasterio.Env(**_OPTIONS, **(_OFFLINE if is_offline else {})),
        ):
            for part in raster_parts(plain) if is_offline else ():
                about = part.beside(f"{part.name}.aux.xml").read()
                status = part.path.stat()
                _check_part(part, status.st_ino, status.st_mtime_ns, status.st_size, about)
            with _open(plain, [*_DRIVERS, "VRT"] if is_offline else None) as dataset:
                if not dataset.count:
                    raise InputError(f"{file}: it holds several rasters, or none. {remedy}")
                yield dataset
    except RasterioError as error:
        cause = str(error.__cause__ or error).replace(file.address, file.name).rstrip(".")
        raise InputError(f"{file}: cannot be read ({cause}). {remedy}") from None


def _open(file: File, drivers: list[str] | None) -> rasterio.DatasetReader:
    with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        return rasterio.DatasetReader(file.address, driver=drivers)


@lru_cache(maxsize=100_000)
def _check_part(part: File, *_version: object) -> None:
    """Refuse a part that leads elsewhere. A mosaic may have thousands, so each is checked once."""
    with _open(part, list(_DRIVERS)) as dataset:
        if any(name.upper() == "OVERVIEW_FILE" for name in dataset.tags(ns="OVERVIEWS")):
            raise refusal(part, "it names a file of overviews")
