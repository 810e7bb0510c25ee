"""Single fields of a parsed R file, converted only when they are asked for."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.formats.text import decode, plain_name
from mse.numerics.arrays import Array

_NUMERIC = ("LGL", "INT", "REAL")


@dataclass(frozen=True)
class RValue:
    """An object as `rdata` parses it, or None. One of another type than is asked for raises
    `TypeError`, `ValueError` or `LookupError`."""

    parsed: Any = None

    @property
    def _object(self) -> Any:
        return (self.parsed and self.parsed.referenced_object) or self.parsed

    @property
    def kind(self) -> str:
        """R's name for its type, such as `VEC` for a list."""
        return "NILVALUE" if self.parsed is None else str(self._object.info.type.name)

    @property
    def is_null(self) -> bool:
        """Whether it is NULL, or absent."""
        return self.kind in ("NIL", "NILVALUE")

    def attribute(self, name: str) -> "RValue":
        """One of its attributes; NULL if it lacks it."""
        return RValue(self.parsed and self._object.attributes)[name]

    def items(self) -> list[tuple[str, "RValue"]]:
        """The members of a list with their names, which may be empty; none for anything else."""
        if self.kind == "VEC":
            names = self.attribute("names").texts() or [""] * len(self._object.value)
            return list(zip(names, map(RValue, self._object.value), strict=True))
        found, pair = [], self
        while pair.kind == "LIST":
            first, rest = pair._object.value
            found.append(("".join(RValue(pair._object.tag).texts()), RValue(first)))
            pair = RValue(rest)
        return found

    def __getitem__(self, name: str) -> "RValue":
        """The first member of a name; NULL if there is none."""
        return next((value for key, value in self.items() if key == name), RValue())

    def texts(self) -> list[str]:
        """Text, a symbol, or a factor's labels, with `NA` for what is missing."""
        if self.is_null:
            return []
        if self.kind in ("SYM", "STR"):
            value = self._object.value
            cells = [each.value for each in (value if self.kind == "STR" else [value])]
            return ["NA" if cell is None else plain_name(decode(cell)) for cell in cells]
        levels = self.attribute("levels")
        labels = levels.texts() if levels.kind == "STR" else None
        numbers = self.numbers().ravel()
        if labels is None:
            return ["NA" if np.isnan(x) else f"{x:.17g}" for x in numbers]
        return ["NA" if np.isnan(x) else labels[int(x) - 1] for x in numbers]

    def numbers(self) -> Array:
        """A vector, an array or a data frame, with NaN for NA. NULL is empty."""
        if self.is_null:
            return np.empty(0)
        columns = [value for _, value in self.items()]
        if columns and all(column.kind in _NUMERIC for column in columns):
            return np.column_stack([column.numbers() for column in columns])
        if self.kind not in _NUMERIC:
            raise TypeError(f"{self.kind} where numbers belong")
        values = np.ma.filled(np.ma.asarray(self._object.value).astype(float), np.nan)
        values = np.where(np.isnan(values), np.nan, values)  # R's NA makes numpy warn.
        shape = self.attribute("dim")
        if shape.is_null:
            return values
        return values.reshape([int(each) for each in shape._object.value], order="F")
