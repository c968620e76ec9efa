"""A working folder that one run holds. The system lets go of it however that run ends."""

import errno
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

LOCK = ".geoplan-lock"


class HeldFolder:
    """Takes a folder that exists, or raises BlockingIOError if a live run has it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = os.open(path / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            #: False on a file system without locks, where a live run looks like a dead one.
            self.is_exclusive = _lock(self._file)
            # Its last holder may have removed the file between the opening and the locking.
            if not os.path.samestat(os.fstat(self._file), (path / LOCK).stat()):
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
        except BaseException:
            self.release()
            raise

    def release(self) -> None:
        os.close(self._file)

    def clear(self) -> None:
        """Remove all but the lock."""
        with suppress(OSError):
            for item in list(self.path.iterdir()):
                if item.is_dir():
                    shutil.rmtree(item, ignore_errors=True)
                elif item.name != LOCK:
                    item.unlink()

    def remove(self) -> None:
        """Remove the folder. The lock goes last, so that a later run can finish the job."""
        self.clear()
        if sys.platform == "win32":  # which cannot remove an open file
            self.release()
        with suppress(OSError):
            (self.path / LOCK).unlink()
        if sys.platform != "win32":
            self.release()
        with suppress(OSError):
            self.path.rmdir()


def _lock(file: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise BlockingIOError(errno.EAGAIN, "another run is using it") from None
    except OSError:
        return False
    return True
