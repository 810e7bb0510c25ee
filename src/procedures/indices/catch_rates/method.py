"""The settings of a catch-rate index, and the way from a table to each method."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.errors import InputError, listed
from mse.findings import Finding, Table
from mse.formats.cells import Sheet
from mse.notes import note
from mse.numerics.arrays import Array
from mse.parts.settings import Interval, NonNegative, Range
from mse.size_limits import check_size
from procedures.indices import figures
from procedures.indices.catch_rates.multiplicative import MultiplicativeFit, multiplicative
from procedures.indices.catch_rates.records import Records, choose_factors, without_idle_rows
from procedures.indices.catch_rates.scaled_response import Form, scaled_response
from procedures.indices.catch_rates.standard_response import standard_response
from procedures.indices.catch_rates.standard_weighting import standard_weighting
from procedures.indices.result import AbundanceIndex, IndexMethod

if TYPE_CHECKING:
    import pandas as pd

RateMethod = Literal["multiplicative", "standard_weighting", "scaled_response", "standard_response"]


class CatchRates(IndexMethod):
    """An index from records of `year`, `catch` and `effort`. With `age`, each age is done apart."""

    name: Annotated[str, Field(min_length=1)] = "cpue"
    """What the index is called in a stock."""
    timing: Interval = (0.0, 1.0)
    """The start and end of the fishing, as fractions of the year."""
    method: RateMethod = "multiplicative"
    """How changes in the mix of effort are taken out."""
    factors: tuple[str, ...] | None = None
    """The columns that affect catchability, such as [gear, area]. Left out, all the others."""
    standard: dict[str, str] | None = None
    """The levels whose catch rate is the index, by factor. Left out, the most common."""
    drop_zeros: bool = False
    """Whether the multiplicative model leaves out records with no catch, instead of refusing."""
    exact: bool = True
    """Whether it comes back from logs without bias. If not, by the large-sample form."""
    weights: Literal["equal", "effort"] | dict[str, NonNegative] = "equal"
    """The standard weights: equal, by total effort, or by level of a single factor."""
    reference_years: Range | None = None
    """The years that a scaled response is relative to, as [first, last]. Left out, the first."""
    form: Form = "catch"
    """The weights of a scaled response: the year's catch, or Paasche's or Laspeyres's."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        users: dict[str, tuple[str, ...]] = {
            "standard": ("multiplicative", "standard_response"),
            "drop_zeros": ("multiplicative",),
            "exact": ("multiplicative",),
            "weights": ("standard_weighting",),
            "reference_years": ("scaled_response",),
            "form": ("scaled_response",),
        }
        self._refuse_unused(self.method, users)
        return self

    def _estimate(self, sheet: Sheet) -> AbundanceIndex:
        import pandas as pd

        factors = choose_factors(sheet, self.factors)
        sheet = without_idle_rows(sheet, factors)
        if "age" not in sheet.columns:
            frames = self._standardise(sheet, factors, self.standard or {})
            table = self._table(frames["index"], kind="exploitable")
        else:
            ages = sheet.whole("age")
            check_size(sheet.source, np.ptp(ages) + 1, "ages")
            standard = self.standard or {}
            if self.method in ("multiplicative", "standard_response"):  # The same at every age.
                records = Records.read(sheet, factors)
                codes = records.components[0][records.standard(standard)]
                standard = {
                    k: v[c] for (k, v), c in zip(records.levels.items(), codes, strict=True)
                }
            each = {
                a: self._at_age(sheet.take(ages == a), a, factors, standard)
                for a in np.unique(ages)
            }
            frames = {
                name: pd.concat({a: x[name] for a, x in each.items()}, names=["age"])
                .reset_index(level=0)
                .reset_index(drop=True)
                for name in each[ages[0]]
            }
            table = self._table(
                frames["index"].set_index(["year", "age"]).sort_index().reset_index()
            )
        return AbundanceIndex(table, table, self._findings(table, frames))

    def _at_age(
        self, sheet: Sheet, age: int, factors: list[str], standard: dict[str, str]
    ) -> dict[str, pd.DataFrame]:
        try:
            return self._standardise(sheet, factors, standard)
        except InputError as error:
            raise InputError(f"At age {age}: {error}") from None

    def _standardise(
        self, sheet: Sheet, factors: list[str], standard: dict[str, str]
    ) -> dict[str, pd.DataFrame]:
        """The `index`, and whatever other tables the method has."""
        import pandas as pd

        every = records = Records.read(sheet, factors)
        tables: dict[str, Any] = {}
        variance = np.full(every.years.size, np.nan)
        if self.method == "multiplicative":
            records = self._positive(sheet, every, factors)
            fit = multiplicative(records, records.standard(standard), self.exact)
            index, variance, tables = fit.index, fit.variance, _fit_tables(records, fit)
        elif self.method == "standard_weighting":
            index, variance = standard_weighting(records, self._weights(records))
        elif self.method == "scaled_response":
            reference = self.reference_years or (int(records.years[0]), int(records.years[0]))
            note(f"The index is relative to the years {list(reference)}.")
            index = scaled_response(records, reference, self.form)
        else:
            index, power = standard_response(records, records.standard(standard))
            names = [records.name(codes) for codes in records.components[0]]
            tables["powers"] = {"component": names, "power": power}
        catch, effort = np.bincount(every.year, every.catch), np.bincount(every.year, every.effort)
        found = pd.DataFrame({"index": index, "se": np.sqrt(variance)}, records.years)
        frame = found.reindex(every.years).rename_axis("year").reset_index()
        frame = frame.assign(records=np.bincount(every.year), pooled_rate=catch / effort)
        if self.method in ("multiplicative", "standard_response"):
            frame["standard_effort"] = catch / frame["index"]
        return {"index": frame} | {name: pd.DataFrame(each) for name, each in tables.items()}

    def _positive(self, sheet: Sheet, records: Records, factors: list[str]) -> Records:
        zero = records.catch == 0
        if not zero.any():
            return records
        if zero.all():
            raise InputError(f"{sheet.source}: every catch is zero. Remove those rows.")
        if not self.drop_zeros:
            raise InputError(
                f"{sheet.source}: {zero.sum()} record(s) have no catch, from row "
                f"{sheet.rows[zero.argmax()]}, and zero has no logarithm. Add records up, by month "
                "for instance; or set drop_zeros=true, which hides any decline that zeros show."
            )
        note("Records with no catch are left out, so the index misses any trend in their share.")
        return Records.read(sheet.take(~zero), factors)

    def _weights(self, records: Records) -> Array:
        if isinstance(self.weights, str):
            effort = records.by_cell(records.effort).sum(axis=0)
            return effort if self.weights == "effort" else np.ones(effort.size)
        if len(records.levels) != 1:
            raise InputError("weights: weights by level need a single factor. Name it in factors.")
        (names,) = records.levels.values()
        if set(names) != set(self.weights) or not any(self.weights.values()):
            raise InputError(f"weights: give one for each of {listed(names, 20)}, not all zero.")
        return np.array([self.weights[name] for name in names])

    def _findings(self, table: pd.DataFrame, frames: dict[str, pd.DataFrame]) -> list[Finding]:
        by_age = "age" in table
        findings: list[Finding] = [
            figures.by_class(table, "age") if by_age else figures.series(table, "Catch rate"),
            Table("index", "The index", table, "stock.surveys reads this table.", not by_age),
        ]
        if "powers" in frames:
            caption = "The catch rate of each level over the standard's."
            short = len(frames["powers"]) <= 100
            findings.append(
                Table("powers", "Relative fishing power", frames["powers"], caption, short)
            )
        if "residuals" in frames:
            findings += [
                Table("fit", "The fit to log catch rates", frames["fit"]),
                figures.residuals(frames["residuals"]),
                Table("residuals", "Residuals", frames["residuals"], shown=False),
            ]
        return findings


def _fit_tables(records: Records, fit: MultiplicativeFit) -> dict[str, Any]:
    squares = fit.residuals @ fit.residuals
    spread = np.var(fit.fitted + fit.residuals) * fit.fitted.size
    return {
        "powers": {
            "factor": [factor for factor, names in records.levels.items() for _ in names],
            "level": [str(name) for names in records.levels.values() for name in names],
            "power": np.exp(fit.log_power),
            "log_se": fit.log_power_se,
        },
        "fit": {
            "records": [fit.fitted.size],
            "df": fit.df,
            "residual_sd": np.sqrt(squares / fit.df) if fit.df else np.nan,
            "r_squared": 1 - squares / spread if spread else np.nan,
        },
        "residuals": {
            "year": records.years[records.year],
            "fitted": fit.fitted,
            "residual": fit.residuals,
        },
    }
