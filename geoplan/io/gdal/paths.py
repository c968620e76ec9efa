"""Hands paths to rasterio and pyogrio, which would read some of them as URLs or archives."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from tempfile import gettempdir

from geoplan.io.scratch import Scratch

#: pyogrio takes what comes before a "!" for an archive, and drops the others as parts of a URL.
_MISREAD = str.maketrans(dict.fromkeys("!;?\t\r\n", "_"))


def raster_path(path: Path, member: PurePosixPath | None = None) -> str:
    """Return rasterio's name for a file, or for a member of a zip file."""
    name = path.absolute()
    if member is None:
        return str(name)
    # Without braces, GDAL takes the first ".zip" in the path for the archive.
    is_paired = str(name).count("{") == str(name).count("}")
    archive = f"{{{name.as_posix()}}}" if is_paired else name.as_posix()
    return f"/vsizip/{archive}/{member}"


@contextmanager
def vector_path(path: Path, *, writing: bool = False) -> Iterator[Path]:
    """Yield a name by which pyogrio and geopandas find a file and those that share its stem.

    If `writing`, whatever is written under that name is at `path` once the block has ended.
    """
    path = path.absolute()
    if _is_plain(str(path)):
        yield path
        return
    temporary = Path(gettempdir())
    plain = next(folder for folder in (temporary, *temporary.parents) if _is_plain(str(folder)))
    with Scratch(plain) as scratch:
        folder = Path(scratch, "folder")
        if _is_plain(path.name) and _linked(folder, path.parent):
            yield folder / path.name
            return
        folder.mkdir()
        stem = path.stem.translate(_MISREAD)
        for part in path.parent.iterdir():
            alias = folder / part.name.translate(_MISREAD)
            is_part = part == path or part.name.startswith(f"{path.stem}.")
            if is_part and not _linked(alias, part):
                (shutil.copytree if part.is_dir() else shutil.copyfile)(part, alias)
        yield folder / path.name.translate(_MISREAD)
        for part in list(folder.iterdir()) if writing else ():
            if not part.is_symlink():
                shutil.move(part, path.with_name(path.stem + part.name.removeprefix(stem)))


def _is_plain(name: str) -> bool:
    return name == name.translate(_MISREAD)


def _linked(alias: Path, target: Path) -> bool:
    """Make a symbolic link if that is allowed, which on Windows it seldom is."""
    with suppress(OSError):
        alias.symlink_to(target, target.is_dir())
    return alias.is_symlink()
