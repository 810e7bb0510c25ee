"""The tables that a model's terms read, for a block of data."""

import numpy as np

from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.data.tags import Tags
from mse.numerics.arrays import Array, dense, log_positive
from procedures.assessments.statistical.fitting.layout import ObservationLayout
from procedures.assessments.statistical.state_space.design import Design
from procedures.assessments.statistical.state_space.fields import field_observations
from procedures.assessments.statistical.state_space.states import StateLayout
from procedures.assessments.statistical.state_space.terms import components
from procedures.assessments.statistical.state_space.terms.biology_field import YEARS_AHEAD

_BIOLOGY = ("m", "stock_wt", "maturity", "f_spawn", "m_spawn")
_LEAST_M = 1e-6  # With no deaths at all, the catch of a closed year would be 0 / 0.


def without_catch(catch_n: Array) -> Array:
    """Marks the years (replicate, year) with a catch of zero at every age that is ever caught."""
    caught = (catch_n > 0).any(axis=1, keepdims=True)
    return np.asarray(((catch_n == 0) | ~caught).all(axis=2) & (catch_n == 0).any(axis=2))


def fitted_tags(tags: Tags, first_year: int, last_year: int, first_age: int) -> Array:
    """Marks the rows that were released within the model, and have a chance of a recapture."""
    within = (tags.release_year >= first_year) & (tags.release_year <= last_year)
    return np.asarray(within & (tags.age >= first_age) & (tags.released * tags.scanned > 0))


class Tables:
    """`data` are (replicate or 1, row, column), and `positions` (row, column)."""

    def __init__(
        self, design: Design, layout: ObservationLayout, states: StateLayout, data: Observations
    ) -> None:
        self._layout, names = layout, design.parameters.names
        self._design, self._names, years = design, names, np.arange(layout.n_years)
        self.positions = dict(states.positions)
        self.rows = {"years": years, "first year": years[:1]}
        self.data: dict[str, Array] = {name: getattr(layout.biology, name) for name in _BIOLOGY}
        self.data["has_next"] = (years < years[-1])[None, :, None]
        if design.has_heavy_tails:
            self.data["tailed"] = np.ones((1, 1, 1))
        self.seen = np.isfinite(layout.observed)
        self.weights: Array | None = None
        """Those of the observations, NaN for none: (replicate or 1, year, series)."""
        self._closures(data)
        self.data |= {"seen": self.seen, "observed": np.where(self.seen, layout.observed, 0.0)}
        self._variances()
        self._yearly_parameters()
        if any(each.kind in ("exploitable", "catch") for each in design.indices):
            fleets = data.catch_fleets if design.options.catch_fleets else ()
            weights = [each.catch_wt for each in fleets] or [layout.biology.catch_wt]
            self.data["catch_wt"] = np.concatenate(np.broadcast_arrays(*weights), axis=2)
        for field in design.fields:
            self._field(field.name, data, len(states.years[field.name]))
        if design.larvae:
            self.rows[components.YEARS] = np.array(states.years["components"])
        self.tags: Tags | None = None
        """The rows that are fitted."""
        if design.tags and data.tags:
            self._tags(data.tags)
        self.data = {name: dense(table) for name, table in self.data.items()}

    def _closures(self, data: Observations) -> None:
        design = self._design
        closed = np.zeros((data.size, self._layout.n_years, len(design.catches)), bool)
        zeros = data.catch_fleets or not data.aged()[1].all()
        if zeros and design.options.closed_years != "missing":
            closed[:, : data.n_years] = without_catch(data.aged()[1])[:, :, None]
            for i, fleet in enumerate(data.catch_fleets if design.options.catch_fleets else ()):
                closed[:, : data.n_years, i] |= without_catch(fleet.catch_n)
        everywhere = closed.all(axis=2, keepdims=True)
        self.data |= {"open": ~closed, "counted": ~closed | everywhere}
        if closed.any():
            self.data["m"] = np.where(
                everywhere, np.maximum(self.data["m"], _LEAST_M), self.data["m"]
            )
            for index in (each for each in design.indices if each.kind in ("catch", "fbar")):
                self.seen[:, :, index.errors.columns] &= ~everywhere

    def _variances(self) -> None:
        layout, design = self._layout, self._design
        every = [x.errors for x in design.observed]
        plain = np.ones((1, *self.seen.shape[1:]), bool)
        if any(each.weighted for each in every):
            self.weights = layout.table(lambda source: source.weights)
            by_variance = np.isin(np.arange(plain.shape[2]), design.by_variance)
            halves = log_positive(self.weights) / 2
            plain = np.isnan(halves)
            shifts = np.where(plain, 0.0, np.where(by_variance, halves, -halves))
            self.data |= {"estimated_sd": plain | ~by_variance, "log_sd_shift": shifts}
            self.data["unweighted"] = plain
        if rows := design.options.extra_sd_keys:
            extra = self.positions["extra_sd"] = np.full(plain.shape[1:], -1)
            sources = {x.name: self._source(x.errors.columns[0]) for x in design.observed}
            for name, year, age, key in rows:
                source, span = sources[name]
                if year < layout.first_year + layout.n_years and source.ages:
                    column, at = span.start + age - source.ages[0], year - layout.first_year
                    extra[at, column] = self._names.index(f"log_extra_sd_{key}")
            plain = plain & (extra < 0)
        if any(key >= 0 for each in every for key in each.link_keys):
            within = np.isfinite(layout.table(lambda each: np.zeros_like(each.index[:1])))
            missing = plain & within & ~self.seen
            for term in design.catches:
                missing[:, :, term.errors.columns] &= self.data["open"][:, :, [term.fleet]]
            self.data |= {"linked": plain, "linked_missing": missing}
            self.data["anchored"] = np.zeros((1, *plain.shape[1:]))

    def _source(self, column: int) -> tuple[Survey, slice]:
        return next(each for each in self._layout.sources if column < each[1].stop)

    def _yearly_parameters(self) -> None:
        options, years = self._design.options, self._layout.first_year + self.rows["years"]
        if options.catch_scale_keys:
            none = (-1,) * self._design.stock.ages
            self.positions["catch_scale"] = np.array(
                [
                    [-1 if key < 0 else self._names.index(f"log_catch_scale_{key}") for key in keys]
                    for keys in (options.catch_scale_keys.get(year, none) for year in years)
                ]
            )
        if options.recruitment == "constant":
            periods = np.searchsorted(options.recruitment_breaks or (), years)[:, None]
            self.positions["recruitment_period"] = self._names.index("recruitment_0") + periods

    def _field(self, name: str, data: Observations, n_years: int) -> None:
        biology = (data.biology or self._layout.biology).years(0, n_years - YEARS_AHEAD)
        values = field_observations(biology, name)
        values = np.pad(
            values, ((0, 0), (0, n_years - values.shape[1]), (0, 0)), constant_values=np.nan
        )
        rows = self.rows[f"years of {name}"] = np.arange(n_years)
        self.data[f"{name}_seen"] = seen = np.isfinite(values)
        self.data[f"{name}_observed"] = np.where(seen, values, 0.0)
        self.data[f"{name}_has_next"] = (rows < rows[-1])[None, :, None]

    def _tags(self, every: Tags) -> None:
        first, ages = self._layout.first_year, self._layout.ages
        kept = fitted_tags(every, first, first + self._layout.n_years - 1, ages.first)
        tags = self.tags = every.take(kept)
        at = (tags.release_year - first, np.minimum(tags.age, ages.last) - ages.first)
        firsts = [self._names.index(f"logit_tag_{each}_0") for each in ("survival", "p")]
        self.positions["tagged"] = self.positions["stock"][at][:, None]
        self.positions["tag_parameters"] = every.type_keys[kept, None] + firsts
        self.rows["tags"] = np.arange(tags.type.size)
        # Numbers at age are thousands.
        self.data["tag_chances"] = (tags.released / 1000 * tags.scanned)[None, :, None]
        self.data["tags_seen"] = np.isfinite(tags.recaptured)[:, :, None]
        self.data["recaptured"] = np.nan_to_num(tags.recaptured)[:, :, None]
