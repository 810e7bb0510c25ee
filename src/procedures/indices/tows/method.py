"""The settings of a survey index, and the way from a table of tows to its estimates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import InputError, listed, suggest
from mse.findings import Finding, Table
from mse.formats.cells import Sheet, column_key, read_sheet
from mse.notes import note
from mse.numerics.arrays import Array, ratio
from mse.parts.settings import InputPath, NonNegative, Positive, Share
from mse.size_limits import check_size
from procedures.indices import figures
from procedures.indices.result import AbundanceIndex, IndexMethod
from procedures.indices.tows.age_length_key import age_shares
from procedures.indices.tows.delta import delta_mean
from procedures.indices.tows.large_tows import FEWEST_YEARS, LargeTows, Rule, Treatment
from procedures.indices.tows.stratified import sample_mean, stratify
from procedures.indices.tows.table import (
    COUNT_COLUMNS,
    Tows,
    length_classes,
    standard_catches,
    stratum_sizes,
)
from procedures.indices.tows.transformed import Transform

if TYPE_CHECKING:
    import pandas as pd

TowMethod = Literal["stratified", "delta", "transformed"]
_WEIGHT_COLUMNS = ("weight", "weight_kg", "biomass", "catch")


@dataclass(frozen=True)
class _Design:
    """The tows, the sizes of their strata, and the years that get an estimate."""

    tows: Tows
    sizes: Array
    finite: bool
    years: Array


class SurveyTows(IndexMethod):
    """An index from catches by `year`, `stratum` and `tow`, and perhaps by `length` or `age`."""

    method: TowMethod = "stratified"
    """The mean of a stratum: arithmetic, of the delta distribution, or of transformed catches."""
    column: str | None = None
    """The column of catches. Left out, numbers if they are by length or age, and else weight."""
    strata: InputPath | None = None
    """A table of each `stratum` with its `area` or `units`, unless the tows have such a column."""
    swept_area: Positive | None = None
    """The area of a standard tow, in the unit of the strata. It allows a total from areas."""
    standard_duration: Positive | None = None
    """The duration that catches are scaled to, in the unit of the `duration` column."""
    standard_distance: Positive | None = None
    """The distance that catches are scaled to, in the unit of the `distance` column."""
    key: InputPath | None = None
    """An age-length key: aged fish by `length` and `age`, and perhaps by `year` and `sex`."""
    length_class: Positive | None = None
    """The width of the classes that lengths are grouped in, from 0. Left out, as they are."""
    unsampled: Literal["refuse", "skip_year", "rescale"] = "refuse"
    """For a year that misses a stratum: stop, give no index, or take the mean of the others."""
    large_rule: Rule = "dominant"
    """Which tows are very large: those that make over 90% of their stratum's mean and 20% of the
    survey's, or the largest of each year."""
    large_tows: Treatment = "keep"
    """Whether such a tow is kept, dropped, replaced by its stratum's mean in neighbouring years, or
    brought down to the next largest in its stratum."""
    neighbours: Annotated[int, Field(ge=FEWEST_YEARS)] = 4
    """The nearest other years whose mean replaces it."""
    winsorise: bool = False
    """The same as `large_tows=winsorise`."""
    power: Share = 0.0
    """The power that transforms catches: 0.5 is the square root, and 0 the logarithm."""
    offset: NonNegative = 1.0
    """What is added to each catch before it is transformed."""
    corrected: bool = False
    """Whether half its variance is added to a mean of logarithms before it is taken back."""
    confidence: Annotated[float, Field(gt=0, lt=1)] = 0.95
    """The level of the confidence limits."""

    _single: ClassVar[frozenset[str]] = IndexMethod._single | {"fleet", "quarter", "season"}

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._refuse_unused(
            self.method, dict.fromkeys(("power", "offset", "corrected"), ("transformed",))
        )
        if self.winsorise and self.large_tows not in ("keep", "winsorise"):
            raise ValueError(f"winsorise contradicts large_tows={self.large_tows}. Drop one")
        if (
            self.large_tows != "replace"
            and self.neighbours != SurveyTows.model_fields["neighbours"].default
        ):
            raise ValueError("neighbours is only for large_tows=replace. Drop it")
        if self.standard_duration and self.standard_distance:
            raise ValueError("give standard_duration or standard_distance, not both")
        if self.corrected and self.power:
            raise ValueError("corrected is only for logarithms, power=0. Drop one of them")
        if not (self.power or self.offset):
            raise ValueError("offset: zero has no logarithm, so give an offset above 0")
        return self

    def _estimate(self, sheet: Sheet) -> AbundanceIndex:
        tows, column = Tows.read(sheet), self._column(sheet)
        design = self._design(sheet, tows)
        catch = standard_catches(sheet, column, self.standard_duration, self.standard_distance)
        if not catch.any():
            raise InputError(f"{sheet.source}: every {column} is zero. Check the column.")
        if self.method == "delta":
            note("The delta mean is far too high if small catches are commoner than lognormal.")
        elif self.method == "transformed" and self.power < 1:
            note("A transformed mean is a typical catch. It is not in proportion to abundance.")
        sheet, design, catch, large = self._treat_large(sheet, design, catch)
        per_tow = design.tows.add_up(catch)
        if per_tow.all():
            note("No tow is empty. Any that caught nothing must be listed, with a catch of 0.")
        overall = self._table(self._by_year(design, per_tow))
        tables = self._by_class(sheet, design, catch)
        lead = next((key for key in ("age", "length") if key in tables), None)
        if lead is None and column in COUNT_COLUMNS:
            note(
                "The index counts fish, but a stock takes an index without ages as one of biomass."
            )

        table = tables[lead] if lead else overall
        findings: list[Finding] = [figures.series(overall, f"Mean {column} a tow")]
        findings += [
            figures.by_class(tables[key], key) for key in ("age", "length") if key in tables
        ]
        caption = "Means are for a standard tow."
        if lead:
            findings.append(Table("index_total", "All fish together", overall, caption))
        findings.append(
            Table(
                "index", "The index", table, f"{caption} stock.surveys reads this table.", not lead
            )
        )
        if lead == "age" and "length" in tables:
            findings.append(Table("index_at_length", "By length", tables["length"], shown=False))
        if "unaged" in tables:
            caption = "The key has no fish of their length, so they are not in the index by age."
            findings.append(Table("unaged", "Fish of unknown age", tables["unaged"], caption))
        if len(large):
            caption = "Each is over 90% of its stratum's mean and 20% of the survey's."
            caption = caption if self.large_rule == "dominant" else "Each is its year's largest."
            findings.append(Table("large_tows", "Very large tows", large, caption))
        findings.append(
            Table("strata", "By stratum", _by_stratum(design, per_tow[:, 0]), shown=False)
        )
        return AbundanceIndex(table, overall, findings)

    def _column(self, sheet: Sheet) -> str:
        if self.column is not None:
            if column_key(self.column) not in sheet.columns:
                raise InputError(
                    f"column: {sheet.source} has no '{self.column}'. "
                    f"{suggest(self.column, sheet.columns)}"
                )
            return column_key(self.column)
        usual = (
            (*COUNT_COLUMNS, "catch")
            if sheet.first_of("length", "age")
            else (*_WEIGHT_COLUMNS, *COUNT_COLUMNS)
        )
        if (column := sheet.first_of(*usual)) is None:
            raise InputError(f"column: say which holds the catches. {suggest('', sheet.columns)}")
        note(f"The catches are in the column '{column}'. Set column to choose another.")
        return column

    def _design(self, sheet: Sheet, tows: Tows) -> _Design:
        sizes, finite = stratum_sizes(sheet, self.strata, tows.strata, self.swept_area)
        years, year = np.unique(tows.year, return_inverse=True)
        check_size(sheet.source, years.size * sizes.size, "values")
        counts = np.zeros((years.size, sizes.size))
        np.add.at(counts, (year, tows.stratum), 1)
        if finite and (over := (counts > sizes).any(axis=0)).any():
            raise InputError(
                f"Stratum {tows.strata[over.argmax()]} has more tows than would cover it. Give its "
                "size in standard tows, or its area in the unit of swept_area."
            )
        if (gaps := (counts == 0).any(axis=1)).any():
            at, stratum = np.argwhere(counts == 0)[0]
            if self.unsampled == "refuse" or (self.unsampled == "skip_year" and gaps.all()):
                raise InputError(
                    f"{sheet.source}: {gaps.sum()} of {gaps.size} year(s) miss a stratum, as "
                    f"{years[at]} does {tows.strata[stratum]}. Add any tows that caught nothing; "
                    "or set unsampled=rescale, or unsampled=skip_year if some years are whole."
                )
            done = (
                "have no index" if self.unsampled == "skip_year" else "take the mean of the others"
            )
            note(f"Years that miss a stratum {done}: {listed(years[gaps])}.")
        kept = ~gaps if self.unsampled == "skip_year" else np.ones(years.size, bool)
        if (single := (counts == 1).any(axis=1) & kept).any():
            note(
                f"A stratum with one tow leaves no variance in {listed(years[single])}. "
                "Join it to another."
            )
        return _Design(tows, sizes, finite, years[kept])

    def _treat_large(
        self, sheet: Sheet, design: _Design, catch: Array
    ) -> tuple[Sheet, _Design, Array, pd.DataFrame]:
        """The rows, design and catches once very large tows are treated, and a table of those.

        A tow that is brought down keeps its own mix of lengths and ages.
        """
        tows = design.tows
        per_tow = tows.add_up(catch)[:, 0]
        large = LargeTows.find(tows, per_tow, design.sizes, design.years, self.large_rule)
        used = large.treated("winsorise" if self.winsorise else self.large_tows, self.neighbours)
        catch = catch * ratio(used, per_tow, 1.0)[tows.of_row]
        if (dropped := np.isnan(used)).any():
            rows, design = ~dropped[tows.of_row], replace(design, tows=tows.without(dropped))
            sheet, catch = sheet.take(rows), catch[rows]
        return sheet, design, catch, large.table(used)

    def _by_class(self, sheet: Sheet, design: _Design, catch: Array) -> dict[str, pd.DataFrame]:
        """Estimates by `length` and by `age`, and the `unaged` share, as far as the data allow."""
        tows, tables = design.tows, {}
        for key in ("key", "length_class"):
            if getattr(self, key) and "length" not in sheet.columns:
                raise InputError(
                    f"{key}: {sheet.source} has no length column. Add it, or drop {key}."
                )
        if self.key and "age" in sheet.columns:
            raise InputError(f"key: {sheet.source} already has ages. Drop the key, or that column.")
        caught = catch > 0  # An empty tow's row need not have a length or an age.
        fish = sheet.take(caught)
        for key in sheet.columns.keys() & {"length", "age"}:
            values = length_classes(fish, self.length_class) if key == "length" else fish.whole(key)
            span = np.ptp(values) + 1 if key == "age" else len(set(values))
            check_size(sheet.source, span, "ages" if key == "age" else "length classes")
            classes = (
                np.arange(values.min(), values.max() + 1) if key == "age" else np.unique(values)
            )
            position = np.zeros(catch.size, np.int64)
            position[caught] = np.searchsorted(classes, values)
            per_tow = tows.add_up(catch, position, classes.size)
            tables[key] = self._table(self._by_year(design, per_tow, **{key: classes}))
        if self.key:
            ages, shares, cell = age_shares(read_sheet(self.key, "age"), fish, self.length_class)
            per_tow = np.zeros((tows.year.size, ages.size + 1))
            shares = np.column_stack([shares, ~shares.any(axis=1)])
            for at, share in enumerate(shares.T):
                per_tow[:, at] = np.bincount(
                    tows.of_row[caught], catch[caught] * share[cell], len(per_tow)
                )
            frame = self._by_year(design, per_tow[:, :-1], age=ages)
            unaged = _unaged(design, per_tow)
            lost = unaged["year"][unaged["share"] == 1]
            frame.loc[
                frame["year"].isin(lost), frame.columns.difference(["year", "age", "tows"])
            ] = np.nan
            tables["age"] = self._table(frame)
            if (share := unaged["share"][unaged["share"] < 1].max()) > 0:
                note(f"Up to {share:.1%} of a year's fish have lengths that the key lacks.")
            if unaged["share"].any():
                tables["unaged"] = unaged
        return tables

    def _by_year(self, design: _Design, per_tow: Array, **classes: Array) -> pd.DataFrame:
        """Estimates for each year and class, from catches (tow, class)."""
        import pandas as pd

        tows, frames = design.tows, []
        transform = Transform(self.power, self.offset) if self.method == "transformed" else None
        values = transform.forward(per_tow) if transform else per_tow
        within = delta_mean if self.method == "delta" else sample_mean
        for year in design.years:
            rows = np.flatnonzero(tows.year == year)
            strata, counts = np.unique(tows.stratum[rows], return_counts=True)
            groups = np.split(values[rows], np.cumsum(counts)[:-1])  # Tows are sorted by stratum.
            means, variances = np.array([within(group) for group in groups]).swapaxes(0, 1)
            fit = stratify(means, variances, counts, design.sizes[strata], design.finite)
            mean, variance, (lower, upper) = fit.mean, fit.variance, fit.limits(self.confidence)
            if transform:
                mean, variance = transform.estimate(fit, self.corrected)
                lower, upper = transform.back(lower), transform.back(upper)
            se = np.sqrt(variance)
            row: dict[str, Any] = {"year": year, **classes, "index": mean, "se": se}
            row |= {"lower": lower, "upper": upper, "df": fit.df, "tows": rows.size}
            if design.finite and not transform:
                row |= {"total": mean * design.sizes.sum(), "total_se": se * design.sizes.sum()}
            frames.append(pd.DataFrame(row))
        return pd.concat(frames, ignore_index=True)


def _unaged(design: _Design, per_tow: Array) -> pd.DataFrame:
    """The share of each year's stratified mean that is in the last class."""
    import pandas as pd

    tows = design.tows
    cell = np.unique(tows.year * design.sizes.size + tows.stratum, return_inverse=True)[1]
    weighted = per_tow * (design.sizes[tows.stratum] / np.bincount(cell)[cell])[:, None]
    sums = np.array([weighted[tows.year == year].sum(axis=0) for year in design.years])
    return pd.DataFrame({"year": design.years, "share": ratio(sums[:, -1], sums.sum(axis=1), 0.0)})


def _by_stratum(design: _Design, catch: Array) -> pd.DataFrame:
    """The arithmetic mean and variance of each stratum's catches."""
    import pandas as pd

    tows = design.tows
    frame = pd.DataFrame({"year": tows.year, "stratum": tows.strata[tows.stratum], "catch": catch})
    frame["size"] = design.sizes[tows.stratum]
    columns = {"tows": "size", "mean": "mean", "variance": "var"}
    return frame.groupby(["year", "stratum", "size"])["catch"].agg(**columns).reset_index()
