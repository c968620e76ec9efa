"""A file as GDAL sees it, on disk or in a zip, and the files that it may name."""

import gzip
import posixpath
import re
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from geoplan.io.gdal.paths import raster_path
from geoplan.io.tables.archives import open_zip

#: A URL, or one of GDAL's remote file systems.
REMOTE = re.compile(r"(?i)://|[/\\]vsi(curl|s3|gs|az|adls|oss|swift|(web)?hdfs)(_streaming)?\b")
#: A driver's prefix, a description in place of a name, or a file system that is not followed here.
_NOT_A_PATH = re.compile(r"(?i)^\s*(\w{2,}:|/vsi|\{)|<")
_PART_OF_FILE = re.compile(r'(?i)(?:NETCDF|HDF5):"([^"]+)":[\w/ .-]+|CSV:(.+)')
_ZIPPED = re.compile(r"(?i)/vsizip/(?:\{(.+)\}|(.+?\.zip))(?:[/\\](.+))?")


@dataclass(frozen=True)
class File:
    path: Path
    #: Its name in the zip file at `path`.
    member: PurePosixPath | None = None
    is_gzipped: bool = False

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        return (self.member or self.path).name

    @property
    def address(self) -> str:
        """Its name for rasterio."""
        return "/vsigzip/" * self.is_gzipped + raster_path(self.path, self.member)

    def read(self, size: int = -1) -> bytes:
        """Return its first bytes, or all, or none if there is no such file."""
        if self.member and self.path.is_file():
            with open_zip(self.path) as archive:
                held = (m for m in archive.infolist() if _plain(m.filename) == _plain(self.member))
                if (found := next(held, None)) is not None:
                    with archive.open(found) as packed:
                        return packed.read(size)
            return b""
        opener = gzip.open if self.is_gzipped else open
        with suppress(OSError, EOFError, zlib.error), opener(self.path, "rb") as stream:
            return bytes(stream.read(size))
        return b""

    def beside(self, name: str) -> "File":
        if self.member:
            return File(self.path, _plain(self.member.parent / name))
        return File(self.path.parent / name)

    def named(self, name: str) -> list["File"] | None:
        """Return the files that a name in this one could stand for, or None if it is no path."""
        if part := _PART_OF_FILE.fullmatch(name):
            name = part[1] or part[2]
        zipped, gzipped = _ZIPPED.fullmatch(name), name.startswith("/vsigzip/")
        name = (zipped[1] or zipped[2]) if zipped else name.removeprefix("/vsigzip/")
        if REMOTE.search(name) or _NOT_A_PATH.search(name):
            return None
        if zipped or gzipped:
            if zipped and not zipped[3]:
                return [File(Path(name))]
            return [File(Path(name), _plain(zipped[3]) if zipped else None, gzipped)]
        found = []
        for spelt in {name, name.strip(), name.replace("\\", "/")}:
            found += [self.beside(spelt), File(Path(spelt))]
            found += [File(self.path.resolve().parent / spelt)] * self.path.is_symlink()
        return list(dict.fromkeys(found))


def _plain(member: str | PurePosixPath) -> PurePosixPath:
    return PurePosixPath(posixpath.normpath(str(member).replace("\\", "/")))
