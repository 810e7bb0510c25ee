"""The checks that an assessor would make of one table against another."""

from collections.abc import Mapping

import numpy as np

from mse.formats.assembly.discards import uncounted
from mse.formats.assembly.faults import where
from mse.formats.raw import TOTAL_WEIGHTS, Grid
from mse.notes import note
from mse.numerics.arrays import Array, ratio, total

_WRONG_UNITS = 30.0
"""Halfway, as a ratio, between agreement and a factor of a thousand."""
_TOLERANCE = 0.1
_FIT_TOLERANCE = 0.2
_ROUNDING = 0.01
_PARTS = ("landings_n", "discards_n")
_UNITS = "so units are out, probably by a thousand. Use tonnes, thousands of fish and kg"


class Agreement:
    """Compares tables that cover the chosen years and ages, in their first replicate."""

    def __init__(self, grids: Mapping[str, Grid], years: range, ages: range) -> None:
        self.years, self.ages = years, ages
        self.sources = {name: grid.source for name, grid in grids.items()}
        self.converted = any(x.factor != 1 for name, x in grids.items() if name.endswith("_wt"))
        """Whether the weights have already been changed from another unit."""
        self.tables = {name: grid.at(years, ages)[:1] for name, grid in grids.items()}

    def faults(self, totals: Mapping[str, Grid]) -> list[str]:
        """Units that disagree. Lesser doubts become notes. `totals` are the reported weights."""
        self._note_gaps()
        self._note_parts_of_catch()
        self._note_parts_of_weight()
        faults = self._weights() + self._catch_equation()
        for name in TOTAL_WEIGHTS:
            products = self._sum_of_products(name)
            if name in totals and products is not None:
                faults += self._total(name, totals[name], products)
        return faults

    def _note_gaps(self) -> None:
        tables = self.tables
        caught = next((name for name in ("catch_n", "landings_n") if name in tables), None)
        if caught:
            self._note(np.isnan(tables[caught]), caught, "is missing", "")

    def _note_parts_of_catch(self) -> None:
        if {"catch_n", "landings_n", "discards_n"} <= self.tables.keys():
            parts = self.tables["landings_n"] + self.tables["discards_n"]
            off = np.abs(ratio(parts, self.tables["catch_n"]) - 1) > _TOLERANCE
            fault = "is over 10% from landings_n plus discards_n"
            self._note(off, "catch_n", fault, " It is used, with the share that landings_n gives.")

        for name in sorted(self.tables.keys() & _PARTS) if "catch_n" in self.tables else ():
            share = ratio(self.tables[name], self.tables["catch_n"])
            above = self.tables[name] > (1 + _ROUNDING) * self.tables["catch_n"]
            self._note(above, name, "is above catch_n", " It is cut to the catch.")
            if "landed_fraction" in self.tables:
                landed = share if name == "landings_n" else 1 - share
                off = np.abs(landed - self.tables["landed_fraction"]) > _TOLERANCE
                fault = f"is over 0.1 from the share that {name} gives"
                self._note(off, "landed_fraction", fault, " It is used.")

    def _note_parts_of_weight(self) -> None:
        tables = self.tables
        if not {"catch_wt", "landings_wt", "discards_wt"} <= tables.keys():
            return
        landings, discards = (tables.get(name, np.nan) for name in _PARTS)
        caught = tables.get("catch_n", landings + discards)
        counted = ratio(landings if "landings_n" in tables else caught - discards, caught)
        landed = tables.get("landed_fraction", counted)
        parts = landed * tables["landings_wt"] + (1 - landed) * tables["discards_wt"]
        off = (parts > 0) & (np.abs(ratio(parts, tables["catch_wt"]) - 1) > _TOLERANCE)
        fault = "is over 10% from the mean of landings_wt and discards_wt"
        self._note(off, "catch_wt", fault, " Those two are used.")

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
                    f"{self.sources[names[0]]}, {_UNITS}. If it is the one in grams that is "
                    f"out, set stock.units.{name if factor > 1 else names[0]}=g."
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
        # A statistical fit misses single ages by design, so only each year's weight is compared.
        weights = next((x for k, x in sorted(self.tables.items()) if k.endswith("_wt")), 1.0)
        fitted, given = (
            total(np.where(np.isnan(self.tables["catch_n"] * weights), 0.0, each * weights))[0]
            for each in (expected, self.tables["catch_n"])
        )
        if (off := np.abs(fitted - given) > _FIT_TOLERANCE * np.maximum(fitted, given)).any():
            worst = int(np.argmax(ratio(np.abs(fitted - given), fitted + given, 0.0)))
            note(
                f"{self.sources['f']}: the catch that stock_n and f give is over 20% from catch_n "
                f"in {off.sum()} year(s), at worst {fitted[worst]:,.6g} t against "
                f"{given[worst]:,.6g} t in {self.years[worst]}."
            )
        return []

    def _sum_of_products(self, name: str) -> Array | None:
        """The weight of the catch or landings, (1, year), if the tables give it."""
        for parts in ((name,), ("landings", "discards") if name == "catch" else ()):
            pairs = [(f"{part}_n", f"{part}_wt") for part in parts]
            if pairs and all(n in self.tables and wt in self.tables for n, wt in pairs):
                weights = [self.tables[n] * self.tables[wt] for n, wt in pairs]
                products = total(np.nansum(weights, axis=0))
                if "discards" in parts:  # A year's blank discards are filled in later.
                    products[uncounted(self.tables["discards_n"]).all(axis=2)] = np.nan
                return products
        if name == "catch" and {"catch_n", "stock_wt"} <= self.tables.keys():
            return total(self.tables["catch_n"] * self.tables["stock_wt"])
        return None

    def _total(self, name: str, reported: Grid, products: Array) -> list[str]:
        ratios = ratio(reported.series(self.years), products)[0]
        what = f"{reported.source}: the reported {name}"
        # Discards may be raised from few samples, so they are no test of the units.
        strict = name != "discards"
        if strict and (factor := _wrong_units(ratios)):
            last = float(reported.series(self.years)[0, ratios > 0][-1])
            return [
                f"{what} is {factor:.3g} times the sum of numbers times weights, {_UNITS}."
                f"{_unit_settings(factor, last, self.converted)}"
            ]
        errors = np.abs(np.log(np.where(ratios > 0, ratios, 1.0)))
        worst = int(errors.argmax())
        at_worst = f"{ratios[worst]:.3g} times the sum of products in {self.years[worst]}"
        if strict and errors[worst] > np.log(10 * _WRONG_UNITS):
            return [f"{what} is {at_worst}, {_UNITS}."]
        if count := np.sum((ratios > 0) & (np.abs(ratios - 1) > _TOLERANCE)):
            note(
                f"{what} is over 10% out in {count} year(s), at worst {at_worst}. That sum is used."
            )
        return []


def note_parts_of_total(totals: Mapping[str, Grid], years: range) -> None:
    """Say where the reported catch is not the reported landings plus the discards."""
    if "catch" not in totals:
        return
    catch = totals["catch"].series(years)
    parts = {name: totals[name].series(years) for name in TOTAL_WEIGHTS[1:] if name in totals}
    excess = sum(parts.values(), np.zeros_like(catch)) - catch
    off = np.abs(excess) > _TOLERANCE * catch if len(parts) == 2 else excess > _ROUNDING * catch
    if parts and off.any():
        fault = "over 10% from" if len(parts) == 2 else "below"
        note(
            f"{totals['catch'].source}: the reported catch is {fault} the "
            f"{' plus '.join(parts)} ({where(off[..., None], years, None)})."
        )


def _unit_settings(factor: float, last: float, converted: bool) -> str:
    """The settings that would each make a reported total agree, by the `last` one that results."""
    grams = "" if converted else "stock.units.weights=g"
    ways = {
        -2: {last: grams and f"{grams} with stock.units.numbers=1"},
        -1: {
            last: " or ".join(filter(None, (grams, "stock.units.numbers=1"))),
            1000 * last: "stock.units.totals=kt",
        },
        1: {last: "stock.units.numbers=millions", last / 1000: "stock.units.totals=kg"},
        2: {last: "stock.units.numbers=billions"},
    }.get(round(np.log10(factor) / 3), {})
    offers = "; or ".join(f"{way}, if it is {x:,.0f} t" for x, way in ways.items() if way)
    return f" Or go by the last year's total, and set {offers}." if offers else ""


def _wrong_units(ratios: Array) -> float | None:
    """The typical ratio of two things that should be alike, if it is far from 1."""
    known = ratios[np.isfinite(ratios) & (ratios > 0)]
    typical = float(np.median(known)) if known.size else 1.0
    return None if 1 / _WRONG_UNITS < typical < _WRONG_UNITS else typical
