"""Turns the values that no export format can hold into text."""

import json
from typing import Any

import numpy as np
import pandas as pd

_NESTED, _BINARY = (list, tuple, dict, np.ndarray), (bytes, bytearray)
_WHOLE = np.iinfo(np.int64)


def as_plain(frame: pd.DataFrame) -> Any:
    """Return a table or a layer with text for each column of lists, bytes or huge integers.

    >>> odd = pd.DataFrame({"a": [["x", 1]], "b": [b"ok"], "c": [b"\\xff"], "d": [2**63], "e": [7]})
    >>> as_plain(odd).iloc[0].to_dict()
    {'a': '["x", 1]', 'b': 'ok', 'c': 'ff', 'd': '9223372036854775808', 'e': 7}
    """
    plain = frame.copy(deep=False)
    for name, values in frame.items():
        if (values.dtype == object or values.dtype.kind in "um") and any(map(_is_odd, values)):
            plain[name] = pd.Series([_text(value) for value in values], frame.index, "str")
        elif values.dtype == np.float16:
            plain[name] = values.astype(np.float32)
    return plain


def _is_odd(value: object) -> bool:
    if isinstance(value, int | np.integer):
        return not _WHOLE.min <= int(value) <= _WHOLE.max
    return isinstance(value, (*_NESTED, *_BINARY, pd.Timedelta))


def _text(value: object) -> str | None:
    if isinstance(value, _BINARY):
        text = value.decode(errors="surrogateescape")
        return text if text.isprintable() else value.hex()
    if isinstance(value, _NESTED):
        return json.dumps(value, ensure_ascii=False, default=_inner)
    return None if pd.isna(value) else str(value)


def _inner(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else _text(value)
