"""Units that a file states, converted to thousands of fish, kg and tonnes."""

from mse.errors import InputError
from mse.formats.raw import TOTAL_WEIGHTS
from mse.notes import note


def _spelt(spellings: dict[float, str]) -> dict[str, float]:
    return {unit: factor for factor, units in spellings.items() for unit in units.split()}


_NUMBERS = _spelt(
    {
        1e-3: "1 individuals",
        1.0: "1000 1000s 000 000s 10^3 1e3 thousand thousands",
        1e3: "1000000 10^6 1e6 1e+06 million millions",
        1e6: "10^9 1e9 1e+09 billion billions",
    }
)
_WEIGHTS = _spelt({1e-3: "g gram grams", 1.0: "kg", 1e3: "t"})
_TOTALS = _spelt({1e-3: "kg", 1.0: "t tonne tonnes", 1e3: "kt 1000t 000t 000tonnes 1000tonnes"})
_F = ("f", "1/year", "1/yr", "1/y", "/year", "/yr", "peryear", "year-1", "yr-1", "y-1")


def unit_factor(quantity: str, unit: str, source: object) -> float:
    """What to multiply a quantity by, given the unit that its file states."""
    key = "".join(sign for sign in unit.lower() if sign not in " '\u2019,")
    if quantity == "f" and key not in _F:
        raise InputError(
            f"{source}: the units are '{unit}', not 'f', and a harvest rate is not F. Convert it "
            "to F, or set its units to 'f' if it is F."
        )
    if quantity.endswith("_n"):
        factors, ours = _NUMBERS, "thousands of fish"
    elif quantity.endswith("_wt"):
        factors, ours = _WEIGHTS, "kg"
    elif quantity in (*TOTAL_WEIGHTS, "advice"):
        factors, ours = _TOTALS, "tonnes"
    else:
        return 1.0
    if key not in factors:
        note(f"{source}: the units '{unit}' are taken as {ours}.")
    elif factors[key] != 1:
        note(f"{source}: {quantity} is converted from '{unit}' to {ours}.")
    return factors.get(key, 1.0)
