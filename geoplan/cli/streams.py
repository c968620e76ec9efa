"""Standard output and error that cannot stop a run, whatever they are connected to."""

import errno
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from geoplan.cli.terminal import BAD_INPUT, complain


class _Outlet(io.FileIO):
    """A file or a pipe that drops what it cannot write, and remembers why."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            self.failure = error
            return len(data)


@contextmanager
def tolerant_streams() -> Iterator[None]:
    """Escape what an encoding lacks, and carry on when a reader such as `head` has left."""
    before = sys.stdout, sys.stderr
    out, _ = _make_tolerant("stdout"), _make_tolerant("stderr")
    try:
        yield
    finally:
        if out is not None:
            sys.stdout.flush()
            if out.failure and not _has_reader_left(out.failure):
                why = out.failure.strerror
                complain("Error", f"standard output cannot be written: {why}. Send it elsewhere.")
                raise SystemExit(BAD_INPUT)
        sys.stdout, sys.stderr = before


def _has_reader_left(failure: OSError) -> bool:
    is_windows_pipe = sys.platform == "win32" and failure.errno == errno.EINVAL
    return is_windows_pipe or isinstance(failure, BrokenPipeError)


def _make_tolerant(name: str) -> _Outlet | None:
    stream = getattr(sys, name)
    if not isinstance(stream, io.TextIOWrapper):
        return None
    stream.reconfigure(errors="backslashreplace")
    with suppress(OSError):  # it may be no file at all
        if not stream.isatty():
            outlet = _Outlet(stream.fileno(), "w", closefd=False)
            buffer = io.BufferedWriter(outlet)
            tolerant = io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=True)
            setattr(sys, name, tolerant)
            return outlet
    return None
