"""Tables of rations and of suitability, for an operating model and for multispecies VPA."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pydantic import Field

from mse.data.diet import Appetite, Diet, Group
from mse.errors import InputError, suggest
from mse.formats.cells import Sheet, read_sheet
from mse.formats.units import unit_factor
from mse.notes import note
from mse.numerics.arrays import Array
from mse.parts.settings import InputPath, NonNegative, Settings

_RATIONS = ("predator", "predator_age", "ration", "share", "other_food")
_SUITABILITY = ("predator", "predator_age", "prey", "prey_age", "suitability")
_OLDEST = 120
"""An age such as 4+ stands for all up to this."""


class DietTables(Settings):
    """Who eats whom, and how much."""

    rations: InputPath
    """A table with the columns `predator`, `predator_age` and `ration` (kg a fish a year), and
    perhaps `share` and `other_food` (t)."""
    suitability: InputPath
    """A table with the columns `predator`, `predator_age`, `prey`, `prey_age` and `suitability`."""
    residual_m: dict[str, NonNegative | dict[int, NonNegative]] = Field(default_factory=dict)
    """By prey, M (per year) from all other causes at the ages that are eaten: one number, or one
    for each of those ages, as {1: 0.3, 2: 0.2}."""

    def read(self) -> Diet:
        """The checked tables. They are read once, and travel with these settings."""
        if "_diet" not in vars(self):
            appetites = _appetites(_with_older(_sheet(self.rations, _RATIONS), "predator"))
            sheet = _sheet(self.suitability, _SUITABILITY)
            liking = _suitability(sheet, appetites, self.rations)
            listed = {*_groups(sheet, "predator"), *_groups(sheet, "prey")}
            implied = frozenset(group for pair in liking for group in pair) - listed
            diet = Diet(appetites, liking, self.residual_m, implied=implied)
            self._check_residual_m(diet, set(_groups(sheet, "prey")))
            vars(self)["_diet"] = diet
        found: Diet = vars(self)["_diet"]
        return found

    def _check_residual_m(self, diet: Diet, listed: set[Group]) -> None:
        prey = [name for name in diet.stocks if diet.eaten_ages(name)]
        for name, given in self.residual_m.items():
            if name not in prey:
                raise InputError(
                    f"diet.residual_m: nothing in {self.suitability} eats '{name}'. "
                    f"{suggest(name, prey) if prey else 'Drop it.'}"
                )
            eaten = diet.eaten_ages(name)
            ages = [age for age in eaten if (name, age) in listed]
            if isinstance(given, Mapping) and not set(ages) <= given.keys() <= set(eaten):
                raise InputError(
                    f"diet.residual_m.{name}: it is eaten at the ages {ages}. "
                    "Give a value for each of those, or one number for all."
                )


def _sheet(path: Path, columns: tuple[str, ...]) -> Sheet:
    sheet = read_sheet(path, "predator_age")
    if unread := [key for key in sheet.columns if key not in columns]:
        note(f"{sheet.source}: these columns are not used: {', '.join(unread[:30])}.")
    return sheet


def _groups(sheet: Sheet, stock: str) -> list[Group]:
    ages = sheet.whole(f"{stock}_age").tolist()
    return list(zip(sheet.labels(stock).tolist(), ages, strict=True))


def _with_older(sheet: Sheet, stock: str) -> Sheet:
    """With each row whose age is written as 4+ repeated for all older ages."""
    key = f"{stock}_age"
    ages, plus = sheet.whole(key), np.array([x.endswith("+") for x in sheet.text(key)], bool)
    counts = np.where(plus, np.maximum(_OLDEST - ages, 0), 0) + 1
    rows = np.repeat(np.arange(ages.size), counts)
    older = np.arange(rows.size) - (np.cumsum(counts) - counts)[rows]
    return sheet.take(rows).with_column(key, (ages[rows] + older).astype(str).astype(object))


def _amounts(sheet: Sheet, key: str, like: str, usual: float | None = None) -> Array:
    """A column, in the unit of the quantity that it is `like`; or else the `usual` value."""
    if usual is not None and key not in sheet.columns:
        return np.full(len(sheet.rows), usual)
    unit = sheet.units.get(key)
    return sheet.amounts(key) * (unit_factor(like, unit, sheet.source) if unit else 1.0)


def _require_new(sheet: Sheet, key: str, rows: list[Group] | list[tuple[Group, Group]]) -> None:
    wanted = "new: an earlier row is about the same fish. Remove one"
    sheet.require_new(key, np.array(list(map(repr, rows))), wanted)


def _appetites(sheet: Sheet) -> dict[Group, Appetite]:
    groups, share = _groups(sheet, "predator"), _amounts(sheet, "share", "share", 1.0)
    _require_new(sheet, "predator_age", groups)
    sheet.require("share", share <= 1, "a share from 0 to 1. Divide a percentage by 100")
    rations = _amounts(sheet, "ration", "stock_wt") * share
    other = _amounts(sheet, "other_food", "catch", 0.0)
    if not sheet.first_of("share", "other_food"):
        note(f"{sheet.source} has no share or other_food, so the predators eat nothing else.")
    return dict(zip(groups, map(Appetite, rations.tolist(), other.tolist()), strict=True))


def _suitability(
    sheet: Sheet, appetites: Mapping[Group, Appetite], rations: Path
) -> dict[tuple[Group, Group], float]:
    fed = np.array([predator in appetites for predator in _groups(sheet, "predator")])
    fed |= sheet.amounts("suitability") == 0
    sheet.require("predator_age", fed, f"in {rations} for that predator. Give it a ration")
    sheet = _with_older(_with_older(sheet, "predator"), "prey")
    pairs = list(zip(_groups(sheet, "predator"), _groups(sheet, "prey"), strict=True))
    _require_new(sheet, "prey_age", pairs)
    values = sheet.amounts("suitability").tolist()
    liking = {pair: x for pair, x in zip(pairs, values, strict=True) if pair[0] in appetites}
    if any(values):
        return {pair: value for pair, value in liking.items() if value > 0}
    note(f"Every suitability in {sheet.source} is 0, so nothing is eaten.")
    return liking  # Its rows still name the stocks, and the ages that have a residual M.
