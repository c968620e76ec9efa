"""Reads numbers as people write them, but only where they can mean one thing."""

import pandas as pd

from geoplan.model.notes import Notes

#: A number whose one mark could group thousands as well as start the decimals.
_AMBIGUOUS = r"-?[1-9]\d{0,2}[.,]\d{3}"
_LEAD = r"[+-]?[1-9]\d{0,2}"
_SPACES = "[ '\N{RIGHT SINGLE QUOTATION MARK}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}]"
_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
#: The minus sign, and the full-width characters of East Asian keyboards.
_PLAIN = {0x2212: "-"} | {0xFF00 + n: chr(0x20 + n) for n in range(1, 95)}


def to_floats(text: pd.Series, *, decimal_comma: bool, thousands: bool = False) -> pd.Series:
    """Return numbers, NaN where the text is none.

    With `thousands`, the values are such as counts, so that "1,427" is likelier 1427 than not.

    >>> to_floats(pd.Series(["1 234,5", "1.234,5", "0,5", "1.5"]), decimal_comma=True).tolist()
    [1234.5, 1234.5, 0.5, 1.5]
    """
    if not decimal_comma:
        try:
            return text.astype("float64[pyarrow]").astype(float)  # the common case, and quick
        except ValueError:
            pass
    text = text if text.dropna().str.isascii().all() else text.str.translate(_PLAIN)
    point, group = (",", ".") if decimal_comma else (".", ",")
    spaced = text.str.fullmatch(rf"{_LEAD}({_SPACES}\d{{3}})+([.,]\d+)?")
    text = text.mask(spaced, text.str.replace(_SPACES, "", regex=True))

    grouped = text.str.fullmatch(rf"{_LEAD}([{group}]\d{{3}})+([{point}]\d+)?")
    unclear = text.str.fullmatch(rf"{_LEAD}[{group}]\d{{3}}")
    # One value typed with the other decimal mark. "800,1800" and "0,120" may be lists.
    stray = text.str.fullmatch(rf"[+-]?\d+[{group}](\d{{1,2}}|\d{{5,}})")
    if group == ".":
        stray = text.str.fullmatch(r"[+-]?\d+\.\d+") & ~unclear
    has_groups = (grouped & ~unclear).any()
    if not (text.str.contains(group, regex=False) & ~grouped).any() and (has_groups or thousands):
        unclear &= False
    elif stray.any() and not has_groups and not text.str.contains(point, regex=False).any():
        stray |= text.str.fullmatch(rf"[+-]?\d+[{group}]\d+")  # the whole column is typed so
    text = text.mask(grouped & ~unclear, text.str.replace(group, ""))
    text = text.mask(stray, text.str.replace(group, point))
    text = text.mask(text.str.contains(group, regex=False)).str.replace(point, ".")
    return text.where(text.str.fullmatch(_NUMBER)).astype(float)


def as_counts(
    values: pd.Series, text: pd.Series, mark: str, place: str, notes: Notes, *, of_people: bool
) -> pd.Series:
    """Settle counts such as "833" and "12.560", whose decimal mark may group thousands instead."""
    text = text.dropna()
    marked = text[text.str.contains(mark, regex=False)]
    is_small = text.str.fullmatch(r"[1-9]\d{0,2}")
    if marked.empty or not (text.str.fullmatch(_AMBIGUOUS) | is_small | (text == "0")).all():
        return values
    if not (is_small.any() or of_people):  # traffic is often given to three decimals
        return values
    # Decimals would not be padded with zeros in some rows and left out in others, nor all end in 0.
    is_padded = marked.str.endswith("0")
    if is_padded.any() if is_small.any() else is_padded.all():
        values = values.mask(values.index.isin(marked.index), 1000 * values).round()
    notes.warn(
        f'{place} "{marked.iloc[0]}" is read as {values.loc[marked.index].iloc[0]:g}. Its mark '
        "could start decimals or group thousands: if that is wrong, save the column with no "
        "thousands mark."
    )
    return values


def has_decimal_commas(frame: pd.DataFrame, delimiter: str) -> bool:
    """Go by the numbers that leave no doubt or, failing those, by what goes with the delimiter."""
    fields = frame.head(1000).stack()
    fields = fields[~fields.str.fullmatch(_AMBIGUOUS)]
    commas, points = (fields[fields.str.fullmatch(rf"-?\d+[{mark}]\d+")] for mark in ",.")
    if delimiter == ",":
        # One quoted column could hold lists, such as the bands "800,1800".
        return bool(points.empty and commas.index.get_level_values(1).nunique() > 1)
    return delimiter == ";" if len(commas) == len(points) else bool(len(commas) > len(points))
