"""Reads numbers as people write them, but only where they can mean one thing."""

import pandas as pd

#: A number whose one mark could group thousands as well as start the decimals.
_AMBIGUOUS = r"-?[1-9]\d{0,2}[.,]\d{3}"
_LEAD = r"[+-]?[1-9]\d{0,2}"
_SPACES = "[ '\N{RIGHT SINGLE QUOTATION MARK}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}]"


def to_floats(text: pd.Series, *, decimal_comma: bool) -> pd.Series:
    """Return numbers, NaN where the text is none.

    >>> to_floats(pd.Series(["1 234,5", "1.234,5", "0,5", "1.5"]), decimal_comma=True).tolist()
    [1234.5, 1234.5, 0.5, nan]
    """
    if not decimal_comma:
        try:
            return text.astype("float64[pyarrow]").astype(float)  # the common case, and quick
        except ValueError:
            pass
    text = text.str.replace("\N{MINUS SIGN}", "-")
    point, group = (",", ".") if decimal_comma else (".", ",")
    decimals = rf"([{point}]\d+)?"
    spaced = text.str.fullmatch(rf"{_LEAD}({_SPACES}\d{{3}})+{decimals}")
    text = text.mask(spaced, text.str.replace(_SPACES, "", regex=True))
    grouped = text.str.fullmatch(rf"{_LEAD}([{group}]\d{{3}})+{decimals}")
    others = text.str.contains(group, regex=False) & ~grouped
    # "1,234" has thousands only in a column where the mark plainly does that and nothing else.
    sure = grouped & ~text.str.fullmatch(rf"{_LEAD}[{group}]\d{{3}}")
    readable = grouped if sure.any() and not others.any() else sure
    text = text.mask(readable, text.str.replace(group, ""))
    text = text.mask(text.str.contains(group, regex=False)).str.replace(point, ".")
    is_number = text.str.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
    return text.where(is_number).astype(float)


def has_decimal_commas(frame: pd.DataFrame, delimiter: str) -> bool:
    """Go by the numbers that leave no doubt or, failing those, by what goes with the delimiter."""
    fields = frame.head(1000).stack()
    fields = fields[~fields.str.fullmatch(_AMBIGUOUS)]
    commas, points = (fields[fields.str.fullmatch(rf"-?\d+[{mark}]\d+")] for mark in ",.")
    if delimiter == ",":
        # One quoted column could hold lists, such as the bands "800,1800".
        return bool(points.empty and commas.index.get_level_values(1).nunique() > 1)
    return delimiter == ";" if len(commas) == len(points) else bool(len(commas) > len(points))
