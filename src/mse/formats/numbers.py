"""Numbers as people write them."""

import math
import re
from collections.abc import Iterable, Sequence
from enum import Enum
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.numerics.arrays import Array

MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "-", ".", "<na>"))
"""What marks a missing value, in lower case."""

_GROUPS = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+"
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?", re.ASCII | re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_COMMA_GROUPS = re.compile(_GROUPS % "," + r"(\.\d*)?", re.ASCII)
_POINT_GROUPS = re.compile(_GROUPS % r"\." + r"(,\d+)?", re.ASCII)
SPACE_GROUPS = re.compile(_GROUPS % "[ \xa0\u2009\u202f'\u2019]" + r"([.,]\d+)?", re.ASCII)
"""A number whose thousands are set off by blanks or apostrophes."""
_NOT_PLAIN = re.compile(r"[^\d.eE+-]", re.ASCII)
_NOT_ONE_POINT = re.compile(r",|\.\d{3}\.")


class NumberStyle(Enum):
    """How a file writes one thousand and a half."""

    PLAIN = "1000.5"
    COMMA_GROUPS = "1,000.5"
    DECIMAL_COMMA = "1000,5"
    POINT_GROUPS = "1.000,5"


def number(text: str, style: NumberStyle = NumberStyle.PLAIN) -> float | None:
    """A field's value: NaN if it marks a missing one, and None if it is not a number."""
    text = _tidy(text)
    if text.lower() in MISSING:
        return math.nan
    if style is NumberStyle.COMMA_GROUPS and _COMMA_GROUPS.fullmatch(text):
        text = text.replace(",", "")
    if style is NumberStyle.POINT_GROUPS and _POINT_GROUPS.fullmatch(text):
        text = text.replace(".", "")
    if style in (NumberStyle.DECIMAL_COMMA, NumberStyle.POINT_GROUPS) and _DECIMAL_COMMA.fullmatch(
        text
    ):
        text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        return None
    value = float(text.lower().replace("d", "e"))  # Fortran writes 1.5D+03.
    return value if math.isfinite(value) else None


def leading_numbers(fields: Sequence[str], style: NumberStyle = NumberStyle.PLAIN) -> list[float]:
    """The values of the fields, up to the first that is not a number."""
    if style is not NumberStyle.POINT_GROUPS and not _NOT_PLAIN.search("".join(fields)):
        try:
            plain = list(map(float, fields))
            if all(map(math.isfinite, plain)):
                return plain
        except ValueError:
            pass
    values = []
    for field in fields:
        if (value := number(field, style)) is None:
            break
        values.append(value)
    return values


def as_plain(values: Array | float) -> Any:
    """Nested lists or a number, as JSON takes them, with None for what is missing."""
    return np.where(np.isfinite(values), np.asarray(values, object), np.array(None)).tolist()


def in_some_style(text: str) -> bool:
    """Whether a field is a number, or marks a missing one, in any style."""
    return any(number(text, style) is not None for style in NumberStyle)


def style_of(fields: Sequence[str], source: object, semicolons: bool) -> NumberStyle:
    """The one style that all of a file's numbers allow. Refuses a file that allows two readings.

    Semicolons between fields go with decimal commas, so they settle 1,234 and unsettle 1.234.
    """
    if not semicolons and not _NOT_ONE_POINT.search("\n".join(fields)):
        return NumberStyle.PLAIN
    allowed, witness, doubtful = set(NumberStyle), "", ""
    for field in map(_tidy, fields):
        styles = _styles_that_read(field)
        if not styles or styles >= allowed:
            continue
        if not styles & allowed:
            raise InputError(
                f"{source} has both '{witness}' and '{field}', so its decimal mark is unclear. "
                "Use one mark throughout, and no thousands separator."
            )
        allowed, witness = allowed & styles, field
        doubtful = field if "," in field else doubtful
    if (
        NumberStyle.COMMA_GROUPS in allowed
        and NumberStyle.PLAIN not in allowed
        and len(allowed) > 1
    ):
        if not semicolons:
            raise InputError(
                f"{source}: the comma in '{doubtful}' could be a decimal mark or a thousands "
                "separator. Use a decimal point, and no thousands separator."
            )
        allowed.remove(NumberStyle.COMMA_GROUPS)
    if semicolons and witness and allowed >= {NumberStyle.PLAIN, NumberStyle.POINT_GROUPS}:
        raise InputError(
            f"{source}: among semicolons, the point in '{witness}' could be a decimal mark or a "
            "thousands separator. Use decimal commas, and no thousands separator."
        )
    if allowed == {NumberStyle.POINT_GROUPS} and not _groups_beyond_doubt(fields):
        raise InputError(
            f"{source} has both decimal commas and points, as in '{witness}', so its decimal mark "
            "is unclear. Use one mark throughout, and no thousands separator."
        )
    return next(style for style in NumberStyle if style in allowed)


def _groups_beyond_doubt(fields: Iterable[str]) -> bool:
    """Whether a point can only be a thousands separator, as in 1.000,5 or 1.000.000."""
    return any(_POINT_GROUPS.fullmatch(each) and not _PLAIN.fullmatch(each) for each in fields)


def _styles_that_read(field: str) -> set[NumberStyle]:
    styles = set()
    if _PLAIN.fullmatch(field):
        styles |= (
            {NumberStyle.PLAIN, NumberStyle.COMMA_GROUPS} if "." in field else set(NumberStyle)
        )
    if _DECIMAL_COMMA.fullmatch(field):
        styles |= {NumberStyle.DECIMAL_COMMA, NumberStyle.POINT_GROUPS}
    if _COMMA_GROUPS.fullmatch(field):
        styles.add(NumberStyle.COMMA_GROUPS)
    if _POINT_GROUPS.fullmatch(field):
        styles.add(NumberStyle.POINT_GROUPS)
    return styles


def _tidy(text: str) -> str:
    text = text.strip().replace("\u2212", "-")
    return re.sub(r"[^\d.,+-]", "", text) if SPACE_GROUPS.fullmatch(text) else text
