"""A stock whose biology is given by age in a table, with a made-up past."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from mse.data.ages import Ages
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, dense
from mse.parts.registry import register
from mse.parts.settings import InputPath, Positive, Range, Relative, Share
from mse.population.growth import Growth, LengthAtAge, von_bertalanffy
from mse.population.schedule import Schedule
from mse.randomness import Draws
from operating_models.age.biology_tables import BiologyTables
from operating_models.age.life_table import fully_fished
from operating_models.age.made_up import USUAL_B0, MadeUpCurve, MadeUpDynamics, MadeUpModel
from operating_models.history.drawn import DrawnSteepness
from operating_models.units.layout import GROWTH
from operating_models.units.morphs import Morph, grown_apart

_KILOGRAMS = {"kg": 1.0, "g": 1e-3}
_LENGTHS_NEED = {
    "table": "a column 'length'",
    "weight": "weight_a and weight_b",
    "growth": "linf and k",
}
_JUST_BELOW_ZERO = -1e-300
_CUBE = 3.0


@register("tabulated")
class Tabulated(MadeUpModel):
    """M, maturity, selection and weights as a table gives them by age, with a made-up past.

    A figure that is left out is taken from the tables' column of the same name.
    """

    untried: ClassVar = frozenset({"stock", "fbar_ages"})

    table: InputPath
    """A row for each `age`, with `m`, `maturity`, `selectivity` and `stock_wt`. It may also have
    `stock`, `catch_wt`, `length`, `landed_fraction`, `landings_wt`, `discards_wt`, `f_spawn` and
    `m_spawn`."""
    stock_table: InputPath | None = None
    """A row for each `stock`, with any of the figures below. It may also have the curve's `sr_a`,
    `sr_b` and `sr_c`, and the `blim` and `lc` that managers use."""
    stock: str | None = None
    """The stock, if the tables hold several."""
    weight_unit: Literal["kg", "g"] = "kg"
    """The unit of the tables' weights and `weight_a`. Biomass is in tonnes, so with `g` their
    curve gives recruits in millions."""
    plus_group: bool = True
    """Whether the last age holds all older fish."""
    fbar_ages: Range | None = None
    """The ages that Fbar covers; in a table, `fbar_first` and `fbar_last`. Left out, the first
    five that are fully fished."""
    spawning_time: Share | None = None
    """The share of the year's F and M that comes before spawning. Left out, 0."""
    steepness: DrawnSteepness | None = None
    """Recruitment at a fifth of unfished SSB, over unfished recruitment."""
    b0: Positive | None = None
    """Unfished SSB (t), with a steepness. Left out, 1,000."""
    linf: Positive | None = None
    """The asymptotic length (cm)."""
    k: Positive | None = None
    """The growth rate (per year)."""
    t0: float | None = None
    """The age at length zero (years). Left out, -0.1."""
    weight_a: Positive | None = None
    """Weight (kg) is `weight_a` times length (cm) to the power `weight_b`."""
    weight_b: Positive | None = None
    """The power of length in weight."""
    lengths_from: Literal["table", "weight", "growth"] | None = None
    """What gives the length of each age: the column `length`, its weight in the catch, or growth to
    mid-year. Left out, the first of these that the stock has."""
    length_cv: Relative = 0.1
    """The spread of length at age, over its mean. With 0, all fish of an age have one length."""

    def fit_by_age(self) -> "TabulatedDynamics":
        kg = _KILOGRAMS[self.weight_unit]
        tables = BiologyTables.read(self.table, self.stock_table, self.stock, kg)
        ages, selectivity = self._selection(tables)
        schedule = self._schedule(tables, selectivity)
        figures = {
            "linf": self.linf or tables.figure("linf"),
            "k": self.k or tables.figure("k"),
            "blim": tables.figure("blim"),
            "lc": None if self.lc_years else tables.figure("lc"),
        }
        known = {name: value for name, value in figures.items() if value}
        dynamics = TabulatedDynamics(
            self,
            ages,
            self._curve(tables),
            (tables.name,),
            self.history.last_year + 1,
            schedule,
            self._lengths(tables, ages, schedule, known),
            known,
            *self._growth(tables, known),
        )
        tables.note_unread()
        dynamics.check()
        return dynamics

    def _growth(
        self, tables: BiologyTables, known: Mapping[str, float]
    ) -> tuple[Growth | None, float]:
        """The curve that any sex's own is compared with, and the power of length in weight."""
        grows_apart = any(sex.given(*GROWTH) for sex in self.sexes.values())
        if not (grows_apart and known.keys() >= {"linf", "k"}):
            return None, _CUBE
        t0 = tables.figure("t0", -np.inf) if self.t0 is None else self.t0
        own = {} if t0 is None else {"t0": t0}
        growth = Growth(linf=known["linf"], k=known["k"], cv=self.length_cv, **own)
        return growth, self.weight_b or tables.figure("weight_b") or _CUBE

    def _selection(self, tables: BiologyTables) -> tuple[Ages, Array]:
        """The ages, and selection (1, age) with a mean of 1 over those of Fbar."""
        span, source = tables.ages(), tables.by_age.source
        selectivity = tables.at_age("selection" if tables.has("selection") else "selectivity")
        ages = Ages(span[0], span[-1], self.plus_group, (span[0], span[-1]))
        usual = fully_fished(selectivity[0], ages)
        first, last = self.fbar_ages or _fbar_ages(tables) or usual
        if not (first in span and last in span and first <= last):
            raise InputError(
                f"operating_model.fbar_ages: {first:g} to {last:g} are not among the ages of "
                f"{tables.name} in {source}, {span[0]} to {span[-1]}. Correct them."
            )
        ages = replace(ages, fbar=(int(first), int(last)))
        level = float(ages.mean_f(selectivity)[0])
        if level == 0:
            raise InputError(
                f"{source}: selectivity is zero at the Fbar ages of {tables.name}, {first:g} to "
                f"{last:g}. Correct it, or set operating_model.fbar_ages."
            )
        if abs(level - 1) > 1e-6:
            note(f"Selectivity is divided by {level:.4g}, its mean over the Fbar ages.")
        return ages, selectivity / level

    def _schedule(self, tables: BiologyTables, selectivity: Array) -> Schedule:
        def column(key: str, otherwise: Array | float, share: bool = False) -> Array | float:
            return tables.at_age(key, share=share) if tables.has(key) else otherwise

        stock_wt, maturity = tables.at_age("stock_wt"), tables.at_age("maturity", share=True)
        if not (tables.has("catch_wt") or tables.has("landings_wt")):
            note(f"{tables.by_age.source} has no catch_wt, so the stock weights stand in for it.")
        landings_wt = column("landings_wt", catch_wt := column("catch_wt", stock_wt))
        for name, values in (
            ("mature", maturity * stock_wt),
            ("fished", selectivity * landings_wt),
        ):
            if not values.any():
                raise InputError(
                    f"{tables.by_age.source}: no age of {tables.name} is both {name} and of any "
                    "weight. Check its columns."
                )
        spawning: dict[str, Array | float]
        if self.spawning_time is None:
            time = tables.figure("spawning_time", _JUST_BELOW_ZERO, 1) or 0.0
            spawning = {key: column(key, time, share=True) for key in ("f_spawn", "m_spawn")}
        else:
            spawning = dict.fromkeys(("f_spawn", "m_spawn"), self.spawning_time)
        rates = {
            "selectivity": selectivity,
            "m": tables.at_age("m", positive=True),
            "maturity": maturity,
            "stock_wt": stock_wt,
            "landings_wt": landings_wt,
            "discards_wt": column(
                "discards_wt", catch_wt if tables.has("catch_wt") else landings_wt
            ),
            "landed_fraction": column("landed_fraction", 1.0, share=True),
            **spawning,
        }
        return Schedule(**{name: dense(each, selectivity.shape) for name, each in rates.items()})

    def _curve(self, tables: BiologyTables) -> MadeUpCurve:
        """The study's own settings come before the tables', and parameters before a steepness."""
        if given := self.recruitment.parameters:
            if self.steepness or self.b0:
                raise InputError(
                    "operating_model.recruitment.parameters fix the curve. Drop steepness and b0."
                )
            return MadeUpCurve({str(key): value for key, value in given.items()})
        if not (self.steepness or self.b0) and (a := tables.figure("sr_a")):
            others = {key: value for key in "bc" if (value := tables.figure(f"sr_{key}"))}
            note(f"The tables' curve is taken as {self.recruitment.curve}.")
            return MadeUpCurve({"a": a / tables.kg, **others})
        if steepness := self.steepness or tables.figure("steepness", 0.2):
            return MadeUpCurve({}, steepness, self.b0 or tables.figure("b0") or USUAL_B0)
        raise InputError(
            f"operating_model.steepness: give it for {tables.name}, here or as a column; or else "
            "the curve's parameters, as operating_model.recruitment.parameters and with no b0."
        )

    def _lengths(
        self, tables: BiologyTables, ages: Ages, schedule: Schedule, known: Mapping[str, float]
    ) -> LengthAtAge | None:
        for source in (self.lengths_from,) if self.lengths_from else _LENGTHS_NEED:
            mean = self._mean_lengths(source, tables, ages, schedule, known)
            if mean is None:
                continue
            longest = float(mean.max())
            linf = known.get("linf", longest)
            if not linf / 5 < longest < 2 * linf:
                raise InputError(
                    f"operating_model: by its {source}, the longest age of {tables.name} is "
                    f"{longest:.4g} cm, but linf is {linf:g}. Check the units of the lengths and "
                    "weights, and operating_model.weight_unit."
                )
            note(f"Lengths at age come from the {source}, and reach {longest:.4g} cm.")
            if self.length_cv == 0:
                return LengthAtAge.exact(mean[0])
            return LengthAtAge.normal(mean, self.length_cv, max(linf, longest))
        if self.lengths_from:
            raise InputError(
                f"operating_model.lengths_from={self.lengths_from} needs "
                f"{_LENGTHS_NEED[self.lengths_from]}, which {tables.name} lacks. Add what it needs."
            )
        return None

    def _mean_lengths(
        self,
        source: str,
        tables: BiologyTables,
        ages: Ages,
        schedule: Schedule,
        known: Mapping[str, float],
    ) -> Array | None:
        """Length (1, age) from one source; None if the stock lacks what that needs."""
        if source == "table":
            return tables.at_age("length", positive=True) if tables.has("length") else None
        if source == "weight":
            a = self.weight_a or (tables.figure("weight_a") or 0.0) * tables.kg
            b = self.weight_b or tables.figure("weight_b")
            return (schedule.catch_wt / a) ** (1 / b) if a and b else None
        if not known.keys() >= {"linf", "k"}:
            return None
        t0 = tables.figure("t0", -np.inf) if self.t0 is None else self.t0
        middle = ages.values[None] + 0.5
        return von_bertalanffy(middle, known["linf"], known["k"], -0.1 if t0 is None else t0)


@dataclass(frozen=True)
class TabulatedDynamics(MadeUpDynamics):
    """Every replicate has the table's biology."""

    schedule: Schedule
    lengths: LengthAtAge | None
    known: Mapping[str, float]
    growth: Growth | None
    weight_power: float

    def rates(self, draws: Draws | None) -> tuple[Schedule, LengthAtAge | None]:
        return self.schedule, self.lengths

    def morphs(self, draws: Draws | None) -> list[Morph]:
        whole = Morph(self.schedule, self.lengths)
        return grown_apart(whole, self.settings.sexes, self.ages, self.growth, self.weight_power)

    def known_figures(self) -> Mapping[str, float]:
        return self.known


def _fbar_ages(tables: BiologyTables) -> tuple[float, float] | None:
    first, last = (tables.figure(key, _JUST_BELOW_ZERO) for key in ("fbar_first", "fbar_last"))
    if (first is None) != (last is None):
        raise InputError(
            f"operating_model.fbar_ages: {tables.name} has only one of fbar_first and fbar_last "
            "in its tables. Give both."
        )
    return None if first is None or last is None else (first, last)
