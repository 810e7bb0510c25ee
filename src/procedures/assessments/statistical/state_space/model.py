"""The state-space likelihood of a block's data."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mse.data.biology import Biology
from mse.data.observations import Observations
from mse.numerics.arrays import Array
from mse.numerics.laplace.expressions import Value
from mse.numerics.laplace.fit import MarginalLikelihood
from mse.numerics.laplace.problem import Problem
from mse.numerics.laplace.terms import Row, Term
from mse.numerics.likelihood import Curvature, Optimum
from mse.status import Status
from procedures.assessments.statistical.fitting.layout import ObservationLayout
from procedures.assessments.statistical.fitting.model import START_F, AgeLikelihood, ReplicateFit
from procedures.assessments.statistical.state_space.curve import Curve
from procedures.assessments.statistical.state_space.design import design_of
from procedures.assessments.statistical.state_space.fields import with_fields
from procedures.assessments.statistical.state_space.options import StateSpaceOptions
from procedures.assessments.statistical.state_space.starts import rough_levels, set_rough_states
from procedures.assessments.statistical.state_space.states import StateLayout
from procedures.assessments.statistical.state_space.tables import Tables
from procedures.assessments.statistical.state_space.terms.recruitment import CURVES, SIDES
from procedures.assessments.statistical.state_space.terms.unseen_cohorts import UnseenCohorts

_RUNAWAY = -30.0  # A plus group can explain its catch by ever more fish at an ever lower F.
_SECOND_PROCESS_SD = 0.05


class StateSpaceLikelihood(AgeLikelihood, MarginalLikelihood):
    """The terms of prepared `options`, joined to the data."""

    def __init__(
        self, options: StateSpaceOptions, data: Observations, layout: ObservationLayout
    ) -> None:
        super().__init__(layout)
        self.design = design = design_of(options, data, layout)
        self.parameters, self.first = design.parameters, design.first
        self.state_layout = StateLayout(design, layout, data.n_years)
        self.tables = Tables(design, layout, self.state_layout, data)
        self._shared = {name: x[0] for name, x in self.tables.data.items() if len(x) == 1}
        self._own = {name: x for name, x in self.tables.data.items() if len(x) > 1}
        self._shapes = self._missing_patterns()
        self._problems: dict[tuple[bytes, tuple[int, ...]], Problem] = {}
        self._unseen: tuple[int, ...] = ()
        keys, stock = np.array(design.stock.f_keys), self.state_layout.positions["stock"]
        self._n_at, self._f_at = stock[:, : keys.shape[1]].copy(), stock[:, keys.shape[1] + keys]
        self._fished = keys >= 0
        self.curve = (
            Curve(design.recruits, self.parameters) if design.recruits.kind in CURVES else None
        )

    def load(self, replicate: int) -> None:
        super().load(replicate)
        tables = self._shared | {name: x[replicate] for name, x in self._own.items()}
        self._unseen = ()
        if np.isnan(self.catches[0]).any():
            unseen, usual = self.unseen_cohorts()
            self._unseen = tuple(np.flatnonzero(unseen[0]).tolist())
            tables["usual_log_n"] = usual[None]
        key = (b"".join(each[replicate].tobytes() for each in self._shapes.values()), self._unseen)
        if key not in self._problems:
            self._problems[key] = self._new_problem()
        self.problem = self._problems[key]
        self.problem.load(tables)

    def _missing_patterns(self) -> dict[tuple[int, ...], Array]:
        """By a source's columns, the gaps that its term allows for, or the years of a sum.

        They are each replicate's own, so that its arithmetic does not depend on its block.
        Every age before a gap counts as one too, so that a block has few patterns.
        """
        found: dict[tuple[int, ...], Any] = {
            x.errors.columns: self.tables.seen[:, :, x.errors.columns].any(axis=2)
            for x in self.design.sums
        }
        for term in (each for each in self.design.observed if each.errors.distance_keys):
            seen = self.tables.seen[:, :, term.errors.columns]
            gaps = (_any_from(seen[:, :, 1:]) & ~seen[:, :, :-1]).any(axis=1)
            found[term.errors.columns] = _any_from(np.asarray(gaps))
        return found

    def _new_problem(self) -> Problem:
        design, rows = self.design, dict(self.tables.rows)
        terms: list[Term] = []
        for term in design.observed:
            if term in design.sums:
                rows[term.over] = np.flatnonzero(self._shapes[term.errors.columns][self.replicate])
            elif term.errors.distance_keys:
                gaps = tuple(self._shapes[term.errors.columns][self.replicate].tolist())
                term = replace(term, errors=replace(term.errors, gaps=gaps))
            terms.append(term)
        terms += design.processes
        terms += [UnseenCohorts(design.stock, self._unseen)] if self._unseen else []
        size, positions = self.state_layout.size, self.tables.positions
        return Problem(terms, self.parameters.names, size, positions, rows, _RUNAWAY)

    def _data(self) -> list[Array]:
        return [*super()._data(), *self.tables.data.values()]

    @property
    def priors(self) -> list[str]:
        return [
            f"age {self.layout.ages.first + a} in {self.layout.first_year}" for a in self._unseen
        ]

    def start(self, attempt: int = 0) -> Array:
        design, names = self.design, self.parameters.names
        set_rough_states(design, self.problem, self.rough_log_n(START_F[attempt]), START_F[attempt])
        values = dict(design.starts)
        if attempt:
            # With loose processes the first states can run away before the sds are estimated.
            for term in (design.survival, *design.f_processes):
                sds = (name for name in term.parameters() if "log_sd" in name)
                values |= dict.fromkeys(sds, math.log(_SECOND_PROCESS_SD))
        theta = np.array(list(values.values()))
        values |= rough_levels(design, self.problem, theta, self.observed - self.fitted(theta)[0])
        rough = np.array(list(values.values()))
        given = dict({} if attempt else design.options.initial or {})
        given |= design.options.fixed or {}
        theta = np.array([given.get(name, values[name]) for name in names])
        self.take_sides(rough)
        if given:
            # Given values can be too tight to find the mode under, from states that are far off.
            self.nll(rough, np.zeros(rough.size), 0.1)
            self.problem.restart()
            self.take_sides(theta)
        return theta

    def can_resume(self, last: ReplicateFit) -> bool:
        """Whether a solution is a fit of the same model, to any number of years."""
        positions = self.state_layout.positions
        return (
            self._uses_the_same(last)
            and last.x.size == len(self.parameters.names)
            and all(
                name in last.states and last.states[name].shape[1] == positions[name].shape[1]
                for name in self.state_layout.years
            )
        )

    def resume(self, last: ReplicateFit) -> tuple[Array, Array]:
        states = self.problem.states
        states[:] = 0.0
        for name, years in self.state_layout.years.items():
            at, known = self.state_layout.positions[name][years.start :], last.states[name]
            states[at[: len(known)]], states[at[len(known) :]] = known[: len(at)], known[-1]
        for y in range(len(last.stock_n), self.layout.n_years):
            f = np.exp(states[self._f_at[y - 1]]) * self._fished
            z = self.problem.tables["open"][y - 1] @ f + self.m[y - 1]
            left = states[self._n_at[y - 1]] - z
            if self.layout.ages.plus_group:
                left[-2] = np.logaddexp(left[-2], left[-1])
            states[self._n_at[y, 1:]] = left[:-1]
        self.problem.restart()
        if SIDES in last.states and len(last.stock_n) == self.layout.n_years:
            self.problem.load({SIDES: last.states[SIDES]})
        elif self.curve:
            self.take_sides(self.parameters.natural(last.x)[0])
        if "anchored" in self._shared and len(last.stock_n) < self.layout.n_years:
            self._find_anchored_mode(self.parameters.natural(last.x)[0])
        return last.x.copy(), last.inverse.copy()

    def _find_anchored_mode(self, theta: Array) -> None:
        """Under a link, a large cohort that is guessed too small has a second, false mode.

        There it is smaller still, and its observations have huge errors. This leads to the other.
        """
        self.problem.load({"anchored": self.problem.tables["seen"]})
        self.nll(theta, np.zeros(theta.size), 0.1)
        self.problem.load({"anchored": self._shared["anchored"]})

    def take_sides(self, theta: Array) -> None:
        """See `Curve.take_sides`."""
        if self.curve:
            self.curve.take_sides(self.problem, theta)

    def lifted(self, x: Array, inverse: Array) -> Array:
        x = super().lifted(x, inverse)
        if self.curve:
            self.curve.pull_back(self.problem, x, inverse)
        return x

    def minimise(self, x: Array, inverse: Array, tolerance: float, max_iterations: int) -> Optimum:
        search = partial(super().minimise, x, inverse, tolerance, max_iterations)
        return self.curve.settled(self.problem, search) if self.curve else search()

    def minimise_afresh(
        self, theta: Array, first: Array, tolerance: float, max_iterations: int
    ) -> Optimum:
        """Heavy tails have several optima. This takes the better of two ways to them."""
        search = partial(
            super().minimise_afresh, first=first, tolerance=tolerance, max_iterations=max_iterations
        )
        if not self.design.has_heavy_tails:
            return search(theta)
        rough = self.problem.states.copy()
        direct, mode = search(theta), self.problem.states.copy()
        self._move_to(rough, theta)
        self.problem.load({"tailed": np.zeros((1, 1))})
        found = search(theta)
        self.problem.load({"tailed": self._shared["tailed"]})
        if found.status == Status.OK:
            found = search(self.parameters.natural(found.x)[0])
        if direct.status != Status.OK or (found.status == Status.OK and found.nll < direct.nll):
            return found
        self._move_to(mode, self.parameters.natural(direct.x)[0])
        return self.minimise(direct.x, direct.inverse, tolerance, max_iterations)

    def _move_to(self, states: Array, theta: Array) -> None:
        self.problem.states[:] = states
        self.problem.restart()
        self.take_sides(theta)

    def at_limit(self, theta: Array) -> Array:
        found = super().at_limit(theta)
        if self.curve:
            found[self.curve.bend] = self.curve.has_run_off(self.problem, theta)
        return found

    def doubts(self, fit: Curvature) -> list[str]:
        if not (self.curve and fit.at_limit[self.curve.bend]):
            return []
        return [
            "its recruitment curve has run off to a straight line, since the data show no bend "
            "(set assessment.recruitment=constant, or hold recruitment_1 in assessment.fixed)"
        ]

    def evaluate(
        self,
        values: Callable[[Row], Sequence[Value]],
        theta: Array,
        states: Array | None = None,
        over: str = "years",
    ) -> Array:
        """What a function writes in each row, at the mode or at other states: (..., row, value)."""
        row, states = Row(), self.problem.states if states is None else states
        return self.problem.evaluate(row, over, values(row), theta, states)

    def states(self) -> dict[str, Array]:
        positions, found = self.state_layout.positions, self.problem.states
        tables = {k: found[positions[k][x.start :]] for k, x in self.state_layout.years.items()}
        if SIDES in self.problem.tables:
            tables[SIDES] = self.problem.tables[SIDES]
        return tables

    def estimates(self) -> tuple[Array, Array]:
        return self.stock_n(self.problem.states), self.fleet_f(self.problem.states).sum(axis=-2)

    def stock_n(self, states: Array) -> Array:
        """N (..., year, age) from states (..., state)."""
        return np.exp(states.take(self._n_at, axis=-1))

    def fleet_f(self, states: Array) -> Array:
        """F (..., year, fleet, age) from states (..., state)."""
        fishing = self._fished * self.problem.tables["open"][..., None]
        return np.exp(states.take(self._f_at, axis=-1)) * fishing

    def biology(self, fits: Sequence[ReplicateFit | None]) -> Biology:
        fields = {}
        for name in self.design.stock.modelled:
            failed = np.full(self.state_layout.positions[name].shape, np.nan)
            fields[name] = np.array([each.states[name] if each else failed for each in fits])
        return with_fields(self.layout.biology, fields)

    def fitted(self, theta: Array) -> tuple[Array, Array]:
        tables = np.full((2, *self.observed.shape), np.nan)
        for term in self.design.observed:
            at = self.problem.rows[term.over][:, None], term.errors.columns
            for table, values in zip(tables, (term.predicted, term.log_sds), strict=True):
                table[at] = self.evaluate(values, theta, over=term.over)
        return np.where(self.problem.tables["seen"], tables[0], np.nan), tables[1]

    def log_errors(self, fit: Curvature) -> dict[str, Array]:
        row, stock = Row(), self.design.stock
        values = {
            "ssb": stock.log_ssb(row),
            "fbar": stock.log_fbar(row),
            "recruits": stock.log_n(row, 0),
        }
        jacobian = self.problem.jacobian(row, "years", list(values.values()), fit.theta)
        found = self.standard_errors(fit, np.nan_to_num(jacobian))
        errors = dict(zip(values, found.T, strict=True))
        errors["fbar"][~self.problem.tables["open"].any(axis=1)] = 0.0
        return errors


def _any_from(marks: Array) -> Array:
    """Marks each place on the last axis that has a mark at it or after it."""
    return np.logical_or.accumulate(marks[..., ::-1], axis=-1)[..., ::-1]
