"""Temporary folders that outlive neither their run nor, if that is killed, the next one."""

import errno
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geoplan.io.locks import LOCK, HeldFolder
from geoplan.model.errors import InputError

_PREFIX = "geoplan-"


class Scratch:
    """A folder in TMPDIR. It goes at the end of a `with` block, or with its last reference."""

    def __init__(self, parent: Path | None = None) -> None:
        remove_abandoned(parent)
        with temporary_writes():
            held = _new_folder(parent)
        self.path = held.path
        self.remove = weakref.finalize(self, _remove_own, held, os.getpid())

    def __enter__(self) -> Path:
        return self.path

    def __exit__(self, *_: object) -> None:
        self.remove()

    def require(self, n_bytes: int) -> None:
        """Refuse work whose files would not fit."""
        with temporary_writes():
            if (free := shutil.disk_usage(self.path).free) < n_bytes:
                sizes = f"{n_bytes / 1e6:,.1f} MB are needed, and {free / 1e6:,.1f} MB are free"
                raise OSError(errno.ENOSPC, sizes)


@contextmanager
def temporary_writes() -> Iterator[None]:
    """Report the block's failure to write as a fault of the temporary folder."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{tempfile.tempdir or 'TMPDIR'}: temporary files cannot be written there: "
            f"{error.strerror or error}. Free some space, or set TMPDIR to another folder."
        ) from error


def remove_abandoned(parent: Path | None = None) -> None:
    """Remove the folders of runs that were killed."""
    with suppress(OSError):
        for lock in list(Path(parent or tempfile.gettempdir()).glob(f"{_PREFIX}*/{LOCK}")):
            with suppress(OSError):  # a live run's, or another user's
                if not lock.parent.is_symlink():
                    held = HeldFolder(lock.parent)
                    (held.remove if held.is_exclusive else held.release)()


def _new_folder(parent: Path | None) -> HeldFolder:
    while True:
        path = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent)).absolute()
        # Another run may take it for abandoned in the instant before it is locked.
        with suppress(BlockingIOError, FileNotFoundError):
            return HeldFolder(path)


def _remove_own(held: HeldFolder, process: int) -> None:
    if os.getpid() == process:  # not a forked child, whose parent still needs the files
        held.remove()
