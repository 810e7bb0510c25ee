"""Units that a file states, converted to thousands of fish, kg and tonnes."""

from mse.errors import InputError
from mse.formats.raw import NUMBERS, TOTAL_WEIGHTS, Grid
from mse.notes import note

UNIT_GROUPS = {
    "numbers": NUMBERS,
    "weights": ("catch_wt", "stock_wt", "landings_wt", "discards_wt"),
    "totals": (*TOTAL_WEIGHTS, "advice"),
}
"""The quantities that share a unit."""


def _spelt(spellings: dict[float, str]) -> dict[str, float]:
    return {unit: factor for factor, units in spellings.items() for unit in units.split()}


_NUMBERS = _spelt(
    {
        1e-3: "1 individuals fish",
        1.0: "1000 1000s 000 000s 10^3 1e3 thousand thousands",
        1e3: "1000000 10^6 1e6 1e+06 million millions",
        1e6: "10^9 1e9 1e+09 billion billions",
    }
)
_WEIGHTS = _spelt({1e-3: "g gram grams", 1.0: "kg kilogram kilograms", 1e3: "t"})
_POUND = 0.45359237e-3  # In tonnes.
_TOTALS = _spelt(
    {
        1e-3: "kg kilogram kilograms",
        1.0: "t mt tonne tonnes",
        1e3: "kt kilotonne kilotonnes",
        _POUND: "lb lbs pound pounds",
        1e6 * _POUND: "mlb mlbs",
    }
)
# A total may be counted in thousands or millions of its unit, as in "thousand tonnes".
_TOTALS |= {
    f"{count}{joint}{unit}": 1e3 * thousands * factor
    for count, thousands in _NUMBERS.items()
    for unit, factor in _TOTALS.items()
    for joint in ("", "of", "*")
    if thousands >= 1
}
_F = ("f", "1/year", "1/yr", "1/y", "/year", "/yr", "peryear", "year-1", "yr-1", "y-1")


def is_unit(text: str) -> bool:
    """Whether a cell states a unit that can be converted, or one as FLR writes for M and F."""
    return _key(text) in (*_NUMBERS, *_WEIGHTS, *_TOTALS, *_F, "m", "na")


def factors_of(quantity: str) -> tuple[dict[str, float], str]:
    """The factor for each unit that a quantity may have, and our own unit."""
    if quantity.endswith("_n"):
        return _NUMBERS, "thousands of fish"
    if quantity.endswith("_wt"):
        return _WEIGHTS, "kg"
    return (_TOTALS, "tonnes") if quantity in (*TOTAL_WEIGHTS, "advice") else ({}, "")


def _key(unit: str) -> str:
    return "".join(sign for sign in unit.lower() if sign not in " '\u2019,").removesuffix(".0")


def in_our_units(quantity: str, grid: Grid, unit: str | None) -> Grid:
    """A table converted from the unit that its file states, if it states one."""
    return grid.in_unit(unit_factor(quantity, unit, grid.source)) if unit else grid


def unit_factor(quantity: str, unit: str, source: object) -> float:
    """What to multiply a quantity by, given the unit that its file states."""
    key = _key(unit)
    if quantity == "f" and key not in _F:
        raise InputError(
            f"{source}: the units are '{unit}', not 'f', and a harvest rate is not F. Convert it "
            "to F, or set its units to 'f' if it is F."
        )
    factors, ours = factors_of(quantity)
    if not factors:
        return 1.0
    if key not in factors:
        note(f"{source}: the units '{unit}' are taken as {ours}.")
    elif factors[key] != 1:
        note(f"{source}: {quantity} is converted from '{unit}' to {ours}.")
    return factors.get(key, 1.0)
