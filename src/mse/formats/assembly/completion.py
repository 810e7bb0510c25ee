"""Complete tables from those that a stock's files give, with a note of all that is filled in."""

import numpy as np

from mse.data.biology import TABLES, TOKEN_SHARE
from mse.formats.assembly.discards import complete_discards
from mse.formats.assembly.faults import impossible, where
from mse.formats.raw import NUMBERS, Grid
from mse.formats.selection import Selection
from mse.notes import note
from mse.numerics.arrays import Array, finite_mean, ratio

Tables = dict[str, Array]
"""Arrays of shape (replicate, year, age), by quantity."""
_LIFE_HISTORY = ("m", "maturity", "stock_wt")
_SHARES = ("f_spawn", "m_spawn", "landed_fraction")


def complete_tables(
    grids: dict[str, Grid], choice: Selection, years: range, ages: range, as_filed: bool = False
) -> tuple[Tables, Tables]:
    """Every table of `Biology`, and those of `catch_n`, `stock_n` and `f` that can be had; and
    masks of the values in them that are stand-ins, as in `Biology.absent`.

    Unless the years are chosen, the biology runs on after them for as long as the files give any.
    Tables that are taken `as_filed` keep a stock weight of zero in a year that has others.
    """
    stop = years.stop if choice.years else _biology_stop(grids, years)
    completion = _Completion(grids, years, range(years.start, stop), ages)
    completion.zero_years()
    completion.missing_years()
    completion.spawning()
    completion.split_catch()
    completion.weights(as_filed)
    completion.later_years()
    tables = completion.tables
    for name in ("catch_wt", "landings_n", "discards_n"):
        tables.pop(name, None)
    absent = {name: mask for name, mask in completion.absent.items() if name in tables}
    return tables, {name: np.broadcast_to(x, tables[name].shape) for name, x in absent.items()}


def held(table: Array, n_years: int) -> Array:
    """A table whose last year is repeated until it has `n_years`."""
    return np.pad(table, ((0, 0), (0, n_years - table.shape[1]), (0, 0)), mode="edge")


def _biology_stop(grids: dict[str, Grid], years: range) -> int:
    """The first year after the chosen ones with no M, maturity or stock weight."""
    given = [grids[name] for name in _LIFE_HISTORY if name in grids]
    stop = years.stop
    while any(np.isfinite(grid.during(range(stop, stop + 1))).any() for grid in given):
        stop += 1
    return stop


class _Completion:
    """The tables as they are filled in. `years` have catches, and `span` has biology."""

    def __init__(self, grids: dict[str, Grid], years: range, span: range, ages: range) -> None:
        self.years, self.span, self.ages = years, span, ages
        self.sources = {name: grid.source for name, grid in grids.items()}
        self.shape = (1, len(span), len(ages))
        self.tables: Tables = {}
        self.absent: Tables = {}
        self.raised = np.zeros(self.shape, bool)
        for name, grid in grids.items():
            table = self.tables[name] = grid.at(years if name in (*NUMBERS, "f") else span, ages)
            for bad, _ in impossible(name, table):
                # Those of the catch years have been refused.
                if (bad := bad & ~np.isnan(table)).any():
                    place = where(bad, span, ages)
                    note(f"{grid.source}: {name} is impossible ({place}), and is not used.")
                    table[bad] = np.nan

    def zero_years(self) -> None:
        """A year with no M, or no mature fish, at any age is a blank that was filed as zeros."""
        n_years, padded = len(self.years), np.ones(self.shape, bool)
        for name in ("m", "maturity"):
            table = self.tables[name]
            empty = ~np.asarray((table > 0).any(axis=2, keepdims=True))
            zeros = empty & (table == 0) & ~empty[:, :n_years].all(axis=1, keepdims=True)
            padded = padded & zeros
            if not zeros.any():
                continue
            self.absent[name] = zeros | np.isnan(table)
            usual = finite_mean(np.where(zeros, np.nan, table)[:, :n_years], axis=1)
            self.tables[name] = np.where(zeros, usual[:, None], table)
            by_year = np.asarray(zeros.any(axis=(0, 2), keepdims=True))
            for at, outcome in (
                (np.s_[:n_years], "The mean of each age in the other years is used"),
                (np.s_[n_years:], "Recent means are used"),
            ):
                if by_year[:, at].any():
                    note(
                        f"{self.sources[name]}: {name} is zero at every age "
                        f"({where(by_year[:, at], self.span[at], None)}), which is taken as "
                        f"missing. {outcome}."
                    )
        # In a later year that is padded with zeros, a share of zero is padding too.
        padded[:, :n_years] = False
        for name in self.tables.keys() & _SHARES if padded.any() else ():
            self.tables[name] = np.where(
                padded & (self.tables[name] == 0), np.nan, self.tables[name]
            )

    def missing_years(self) -> None:
        """The gaps in M and maturity that were let through take the mean of their age."""
        n_years = len(self.years)
        for name in ("m", "maturity"):
            table = self.tables[name]
            if (gaps := np.isnan(table) & (np.arange(len(self.span)) < n_years)[:, None]).any():
                self.absent[name] = self.absent.get(name, gaps) | np.isnan(table)
                usual = finite_mean(table[:, :n_years], axis=1)
                self.tables[name] = np.where(gaps, usual[:, None], table)
                outcome = "The mean of each age stands in, unless the assessment estimates it"
                self._report(gaps, name, "is missing", outcome)

    def spawning(self) -> None:
        for name in ("f_spawn", "m_spawn"):
            if name not in self.tables:
                self.tables[name] = np.zeros(self.shape)
                note(
                    f"The files give no {name}, so it is 0: spawning on 1 January. See "
                    f"stock.{name}."
                )

    def split_catch(self) -> None:
        tables = self.tables
        uncounted = np.zeros(self.shape, bool)
        if "catch_n" not in tables and "landings_n" in tables:
            tables["catch_n"] = tables["landings_n"]
            if "discards_n" in tables:
                uncounted = np.isnan(self._on_span(tables["discards_n"], 0.0))
                discards = self._discards()
                tables["catch_n"] = tables["landings_n"] + discards
                self.raised = uncounted & (self._on_span(discards, 0.0) > 0)
        split = [name for name in ("landed_fraction", "landings_n", "discards_n") if name in tables]
        if not split:
            tables["landed_fraction"] = np.ones(self.shape)
            return
        landed = tables.get("landed_fraction", np.full(self.shape, np.nan))
        if "catch_n" in tables:
            landings = tables.get("landings_n", np.nan)
            rest = tables["catch_n"] - tables.get("discards_n", np.nan)
            counted = ratio(np.where(np.isnan(landings), rest, landings), tables["catch_n"])
            unknown = np.isnan(landed)
            landed = np.where(unknown, self._on_span(np.clip(counted, 0, 1), np.nan), landed)
            uncounted = uncounted & unknown
        gaps = np.isnan(landed)
        absent = self.absent["landed_fraction"] = gaps | uncounted
        usual = finite_mean(np.where(absent, np.nan, landed), axis=1)
        tables["landed_fraction"] = np.where(gaps, np.nan_to_num(usual, nan=1.0)[:, None], landed)
        if np.any(tables["landed_fraction"] < 1):
            self._report(gaps, split[0], "gives no share landed", "The mean of that age is used")

    def _discards(self) -> Array:
        landings, discards = self.tables["landings_n"], self.tables["discards_n"]
        what = f"{self.sources['discards_n']}: discards_n"
        if "landed_fraction" in self.tables:
            implied = (
                ratio(landings, self.tables["landed_fraction"][:, : len(self.years)]) - landings
            )
            gaps = np.isnan(discards) & ~np.isnan(implied)
            self._report(gaps, "discards_n", "is missing", "It follows from landed_fraction")
            discards = np.where(gaps, implied, discards)
        return complete_discards(landings, discards, what, self.years, self.ages)

    def weights(self, as_filed: bool) -> None:
        tables, absent = self.tables, self.absent
        if "catch_n" in tables and not tables.keys() & {"catch_wt", "landings_wt"}:
            note("The files give no catch weights, so the stock weights are used.")
        if "stock_wt" not in tables:
            note("The files give no stock weights, so the catch weights are used.")
        nearest = next(name for name in ("catch_wt", "landings_wt", "stock_wt") if name in tables)
        in_catch, in_stock = tables[nearest], tables.get("stock_wt", tables[nearest])
        usual = _filled(in_catch, in_stock)
        if nearest != "stock_wt":
            self._report_weights(nearest, usual, in_stock, "stock")

        weightless_young = (in_stock == 0) & (tables["maturity"] == 0) & ("stock_wt" in tables)
        if as_filed and "stock_wt" in tables:
            zeros = (in_stock == 0) & (in_stock > 0).any(axis=2, keepdims=True)
            outcome = "As in SAM it is used, so those fish add nothing to SSB"
            self._report(zeros & ~weightless_young, "stock_wt", "is zero", outcome)
            weightless_young = weightless_young | zeros
        stock_wt = np.where(weightless_young, 0.0, _filled(in_stock, in_catch))
        if "stock_wt" in tables:
            self._report_weights("stock_wt", stock_wt, in_catch, "catch")
        tables["stock_wt"], absent["stock_wt"] = stock_wt, ~(in_stock > 0)

        landed = tables["landed_fraction"]
        shares = {"landings_wt": landed, "discards_wt": 1 - landed}
        given = [name for name in shares if name in tables]
        if len(given) == 1 and "catch_wt" in tables:
            # The other part has the weight that makes up the catch's, wherever there can be one.
            (known,), (other,) = given, shares.keys() - given
            rest = ratio(usual - shares[known] * tables[known], shares[other])
            possible = (rest > 0) & (tables[known] > 0)
            replaced = ~possible & (shares[known] > 0) & (tables[known] != usual)
            fault = "is missing, or cannot be a part of catch_wt"
            self._report(replaced, known, fault, "The catch weight is used")
            for name, part in ((known, tables[known]), (other, rest)):
                tables[name] = np.where(possible, part, usual)
                absent[name] = ~(in_catch > 0) | (~possible & (shares[name] == 0))
            return
        for name, share in shares.items():
            weights = tables.get(name, in_catch)
            kept = (weights > 0) | ((weights == 0) & (share < TOKEN_SHARE) & (name in given))
            stand_in = usual
            if name in given and name != nearest:
                fault, lacking = "is zero or missing where there are fish", ~kept & (share > 0)
                # Discards that were not counted are not in that year's catch weight either.
                own = (
                    self.raised & (weights > 0).any(axis=1, keepdims=True) & (name == "discards_wt")
                )
                if own.any():
                    stand_in = np.where(own, _filled(weights, usual), usual)
                self._report(lacking & own, name, fault, "The mean of that age is used")
                self._report(lacking & ~own, name, fault, "The catch weight is used")
            tables[name], absent[name] = np.where(kept, weights, stand_in), ~(weights > 0)

    def later_years(self) -> None:
        """After the catches, whatever the files do not give is held from the year before."""
        given = []
        for name in TABLES:
            table = self.tables[name].copy()
            gaps = np.broadcast_to(self.absent.get(name, np.isnan(table)), table.shape)
            for at in range(len(self.years), len(self.span)):
                table[:, at] = np.where(gaps[:, at], table[:, at - 1], table[:, at])
            self.tables[name], self.absent[name] = table, gaps
            if name in self.sources and not gaps[:, len(self.years) :].all():
                given.append(name)
        if given:
            note(
                f"The files give {', '.join(given)} after the last catch, up to {self.span[-1]}. "
                "Forecasts and the loop use those values, and recent means for the rest."
            )

    def _on_span(self, table: Array, later: float) -> Array:
        extra = ((0, 0), (0, len(self.span) - table.shape[1]), (0, 0))
        return np.pad(table, extra, constant_values=later)

    def _report_weights(self, name: str, used: Array, other: Array, of: str) -> None:
        given = self.tables[name]
        replaced, weighed = used != given, (given > 0).any(axis=1, keepdims=True)
        borrowed = ~weighed & (other > 0).any(axis=1, keepdims=True)
        numbers = self.tables.get("stock_n" if name == "stock_wt" else "catch_n")
        fish = np.False_ if numbers is None else self._on_span(numbers, 0.0) > 0
        fault = "is zero or missing"
        for cells, outcome in (
            (weighed, "The mean of that age is used"),
            (borrowed, f"That age has none, so its mean weight in the {of} is used"),
            (~weighed & ~borrowed, "That age has no weight at all, so zero is used"),
        ):
            self._report(replaced & cells & fish, name, f"{fault} where there are fish", outcome)
            self._report(replaced & cells & ~fish, name, fault, outcome)

    def _report(self, cells: Array, name: str, fault: str, outcome: str) -> None:
        if (cells := cells[:, : len(self.years)]).any():
            place = where(cells, self.years, self.ages)
            note(f"{self.sources[name]}: {name} {fault} ({place}). {outcome}.")


def _filled(weights: Array, others: Array) -> Array:
    """Missing and zero weights take the mean of their age: of these, or else of the `others`."""
    own, other = (finite_mean(np.where(x > 0, x, np.nan), axis=1) for x in (weights, others))
    means = np.nan_to_num(np.where(np.isnan(own), other, own))
    return np.where(weights > 0, weights, means[:, None])
