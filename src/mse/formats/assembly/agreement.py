"""The checks that an assessor would make of one table against another."""

from collections.abc import Mapping

import numpy as np

from mse.formats.assembly.completion import TOKEN_SHARE
from mse.formats.assembly.faults import where
from mse.formats.raw import Grid
from mse.notes import note
from mse.numerics.arrays import Array, ratio, total

_WRONG_UNITS = 30.0
"""Halfway, as a ratio, between agreement and a factor of a thousand."""
_TOLERANCE = 0.1
_PARTS = ("landings_n", "discards_n")
_UNITS = "so units are out, probably by a thousand. Use tonnes, thousands of fish and kg"


class Agreement:
    """Compares tables that cover the chosen years and ages, in their first replicate."""

    def __init__(self, grids: Mapping[str, Grid], years: range, ages: range) -> None:
        self.years, self.ages = years, ages
        self.sources = {name: grid.source for name, grid in grids.items()}
        self.tables = {name: grid.at(years, ages)[:1] for name, grid in grids.items()}

    def faults(self, totals: Mapping[str, Grid]) -> list[str]:
        """Units that disagree. Lesser doubts become notes. `totals` are the reported weights."""
        self._note_gaps()
        self._note_parts_of_catch()
        faults = self._weights() + self._catch_equation()
        for name in ("catch", "landings"):
            products = self._sum_of_products(name)
            if name in totals and products is not None:
                faults += self._total(name, totals[name], products)
        return faults

    def _note_gaps(self) -> None:
        tables = self.tables
        caught = next((name for name in ("catch_n", "landings_n") if name in tables), None)
        for name in ("catch_n",) if caught == "catch_n" else _PARTS:
            if name in tables:
                used = " It is taken as zero." if name == "discards_n" else ""
                self._note(np.isnan(tables[name]), name, "is missing", used)
        for name, numbers in (
            ("catch_wt", caught),
            ("stock_wt", caught or "stock_n"),
            ("landings_wt", "landings_n"),
            ("discards_wt", "discards_n"),
        ):
            if name in tables and numbers in tables and np.any(tables[name] > 0):
                fewest = TOKEN_SHARE * tables.get("catch_n", 0.0) if numbers in _PARTS else 0.0
                weightless = ~(tables[name] > 0) & (tables[numbers] > fewest)
                used = " The mean of that age is used"
                if name == "stock_wt":
                    used += ", except for a weight of zero in immature fish"
                elif name != "catch_wt":
                    used = " The catch weight is used"
                self._note(weightless, name, "is zero or missing where there are fish", used + ".")

    def _note_parts_of_catch(self) -> None:
        if {"catch_n", "landings_n", "discards_n"} <= self.tables.keys():
            parts = self.tables["landings_n"] + self.tables["discards_n"]
            off = np.abs(ratio(parts, self.tables["catch_n"]) - 1) > _TOLERANCE
            fault = "is over 10% from landings_n plus discards_n"
            self._note(off, "catch_n", fault, " It is used, with the share that landings_n gives.")

    def _note(self, bad: Array, name: str, fault: str, outcome: str) -> None:
        if bad.any():
            place = where(bad, self.years, self.ages)
            note(f"{self.sources[name]}: {name} {fault} ({place}).{outcome}")

    def _weights(self) -> list[str]:
        names = [name for name in self.tables if name.endswith("_wt")]
        # Stock weights of the youngest fish may be tiny beside those in the catch.
        older = {name: self.tables[name][:, :, len(self.ages) // 2 :] for name in names}
        faults = []
        for name in names[1:]:
            if factor := _wrong_units(ratio(older[name], older[names[0]])):
                faults.append(
                    f"{self.sources[name]}: {name} is {factor:.3g} times {names[0]} in "
                    f"{self.sources[names[0]]}, {_UNITS}."
                )
        return faults

    def _catch_equation(self) -> list[str]:
        if not {"catch_n", "stock_n", "f", "m"} <= self.tables.keys():
            return []
        f, z = self.tables["f"], self.tables["f"] + self.tables["m"]
        expected = self.tables["stock_n"] * ratio(f, z) * -np.expm1(-z)
        if factor := _wrong_units(ratio(self.tables["catch_n"], expected)):
            source = self.sources["catch_n"]
            return [f"{source}: catch_n is {factor:.3g} times what stock_n and f give, {_UNITS}."]
        return []

    def _sum_of_products(self, name: str) -> Array | None:
        """The weight of the catch or landings, (1, year), if the tables give it."""
        for parts in ((name,), ("landings", "discards") if name == "catch" else ()):
            pairs = [(f"{part}_n", f"{part}_wt") for part in parts]
            if pairs and all(n in self.tables and wt in self.tables for n, wt in pairs):
                weights = [self.tables[n] * self.tables[wt] for n, wt in pairs]
                return total(np.nansum(weights, axis=0))
        if name == "catch" and {"catch_n", "stock_wt"} <= self.tables.keys():
            return total(self.tables["catch_n"] * self.tables["stock_wt"])
        return None

    def _total(self, name: str, reported: Grid, products: Array) -> list[str]:
        ratios = ratio(reported.series(self.years), products)[0]
        what = f"{reported.source}: the reported {name}"
        if factor := _wrong_units(ratios):
            return [f"{what} is {factor:.3g} times the sum of numbers times weights, {_UNITS}."]
        errors = np.abs(np.log(np.where(ratios > 0, ratios, 1.0)))
        worst = int(errors.argmax())
        at_worst = f"{ratios[worst]:.3g} times the sum of products in {self.years[worst]}"
        if errors[worst] > np.log(10 * _WRONG_UNITS):
            return [f"{what} is {at_worst}, {_UNITS}."]
        if count := np.sum((ratios > 0) & (np.abs(ratios - 1) > _TOLERANCE)):
            note(
                f"{what} is over 10% out in {count} year(s), at worst {at_worst}. That sum is used."
            )
        return []


def _wrong_units(ratios: Array) -> float | None:
    """The typical ratio of two things that should be alike, if it is far from 1."""
    known = ratios[np.isfinite(ratios) & (ratios > 0)]
    typical = float(np.median(known)) if known.size else 1.0
    return None if 1 / _WRONG_UNITS < typical < _WRONG_UNITS else typical
