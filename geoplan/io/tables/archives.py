"""Opens gzip and zip files, within the limit on their unpacked size."""

import gzip
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

from geoplan.io.scratch import temporary_writes
from geoplan.io.tables.limits import check_unpacked
from geoplan.model.errors import InputError

_BLOCK_BYTES = 1 << 23
_GZIP_MARK, _ZIP_MARK, OLD_WORKBOOK_MARK = b"\x1f\x8b", b"PK", b"\xd0\xcf\x11\xe0"


def is_workbook(start: bytes) -> bool:
    """Know a workbook by its first bytes, since many programs name a text file .xls."""
    return start.startswith((OLD_WORKBOOK_MARK, _ZIP_MARK))


def read_blocks(path: Path, member: PurePosixPath | None = None) -> Iterator[bytes]:
    """Yield the bytes of a file, of what a gzip file holds, or of one member of a zip."""
    if member is not None:
        with open_zip(path) as archive, archive.open(str(member)) as packed:
            yield from iter(lambda: packed.read(_BLOCK_BYTES), b"")
        return
    with _explained(path), path.open("rb") as stream:
        is_gzip = stream.read(2) == _GZIP_MARK
        stream.seek(0)
        if not is_gzip:
            yield from iter(lambda: stream.read(_BLOCK_BYTES), b"")
            return
        # The last four bytes state the size, unless the file is cut short or holds over 4 GB.
        stream.seek(-4, os.SEEK_END)
        stated = int.from_bytes(stream.read(), "little")
        if stated < 1100 * stream.tell():  # deflate shrinks nothing further
            check_unpacked(stated, f"{path} (unless its download was cut short)")
        stream.seek(0)
        with gzip.open(stream) as unpacked:
            while block := unpacked.read(_BLOCK_BYTES):
                check_unpacked(unpacked.tell(), path)
                yield block


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open a zip file. No member is ever read past the size that it declares."""
    with _explained(path), zipfile.ZipFile(path) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), path)
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise InputError(f"{path}: it has a password. Unpack it first.")
        yield archive


def list_members(path: Path) -> list[PurePosixPath]:
    """Return the files in a zip, without those that macOS adds."""
    with open_zip(path) as archive:
        names = [PurePosixPath(m.filename) for m in archive.infolist() if not m.is_dir()]
    return [name for name in names if not name.name.startswith(".")]


def unpack_with_sidecars(path: Path, member: PurePosixPath, folder: Path) -> Path:
    """Unpack a member of a zip and those that share its stem, and return where it now is."""
    for part in list_members(path):
        if (part.parent, part.stem) == (member.parent, member.stem):
            with temporary_writes(), (folder / Path(part.name).name).open("wb") as stream:
                stream.writelines(read_blocks(path, part))
    return folder / Path(member.name).name


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError) as why:
        raise InputError(
            f"{path}: cannot be unpacked ({why}). Download or save it again."
        ) from None
    except KeyError as why:
        raise InputError(f"{path}: cannot be unpacked ({why}). Unpack it yourself.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read: {error.strerror or error}. Check the path."
        ) from None
