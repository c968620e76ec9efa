"""The errors that geoplan raises on purpose."""

import difflib
import errno
from collections.abc import Iterable, Mapping

_MOST_LISTED = 12


class GeoplanError(Exception):
    """The root of every error that geoplan raises on purpose."""


class InputError(GeoplanError):
    """The input cannot be used. The message gives the place, the cause and the remedy."""


class SolverError(GeoplanError):
    """A solver gave no answer. That proves nothing about the problem."""


class RowsError(InputError):
    """Some rows of a table cannot be used. The rest may be fine."""

    def __init__(self, message: str, label: str, reasons: Mapping[int, str]) -> None:
        super().__init__(message)
        #: The table's label, and the complaint about each bad row, by its number.
        self.label, self.reasons = label, reasons


def cut_short(name: str) -> OSError:
    """Return the error for a file that a library failed to write, perhaps without saying why."""
    return OSError(errno.EIO, f"{name} came out incomplete, as it does on a full disk")


def listing(items: Iterable[object]) -> str:
    """Join items for a message, cutting a long list short.

    >>> listing(range(20))
    '0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11 and 8 more'
    """
    texts = [str(item) for item in items]
    shown = ", ".join(texts[:_MOST_LISTED])
    return shown if len(texts) <= _MOST_LISTED else f"{shown} and {len(texts) - _MOST_LISTED} more"


def nearest(wrong: object, valid: Iterable[object]) -> str | None:
    """Return the valid choice that was probably meant, if any is alike."""
    choices = {str(choice).casefold(): str(choice) for choice in valid}
    alike = difflib.get_close_matches(str(wrong).casefold(), choices, n=1, cutoff=0.7)
    return choices[alike[0]] if alike else None


def suggest(wrong: object, valid: Iterable[object]) -> str:
    """Return a sentence that names the nearest valid choice, or lists them all.

    >>> suggest("pixels_m", ["file", "pixel_m"])
    'Did you mean "pixel_m"?'
    >>> suggest("colour", ["file", "pixel_m"])
    'Choose from: file, pixel_m.'
    """
    choices = list(valid)
    alike = nearest(wrong, choices)
    return f'Did you mean "{alike}"?' if alike else f"Choose from: {listing(choices)}."
