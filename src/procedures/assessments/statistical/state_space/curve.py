"""What fitting a stock-recruit curve needs beyond its density."""

import math
from collections.abc import Callable

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.laplace.problem import Problem
from mse.numerics.laplace.terms import Row
from mse.numerics.likelihood import Optimum
from mse.numerics.parameters import Parameters
from mse.status import Status
from procedures.assessments.statistical.state_space.terms.recruitment import SIDES, Recruits

_NEARLY_OFF, _OFF = math.log(1e2), math.log(1e4)
"""A curve is a straight or a level line once exp(p1) SSB is this far from 1 in every year."""
_MOST_CROSSINGS = 12


class Curve:
    """A hockey stick's years must be put on their sides of its break, and any bend can run off."""

    def __init__(self, recruits: Recruits, parameters: Parameters) -> None:
        self.kind, self._parameters, self._row = recruits.kind, parameters, Row()
        self._log_ssb = recruits.log_spawners(self._row)
        self.level, self.bend = (parameters.names.index(name) for name in recruits.names)
        """The positions of p0 and p1."""

    def take_sides(self, problem: Problem, theta: Array) -> None:
        """Under a hockey stick, put each year on the side that it is on now."""
        if self.kind == "hockey_stick":
            problem.load({SIDES: self._sides(problem, theta)})

    def settled(self, problem: Problem, search: Callable[[], Optimum]) -> Optimum:
        """Under a hockey stick, search again until no year crosses the break.

        A year that only crosses back and forth is at the break, where its side hardly matters.
        """
        found, tried = search(), set[bytes]()
        while found.status == Status.OK and self.kind == "hockey_stick":
            tried.add(problem.tables[SIDES].tobytes())
            sides = self._sides(problem, self._parameters.natural(found.x)[0])
            if sides.tobytes() in tried:
                break
            if len(tried) > _MOST_CROSSINGS:
                return found._replace(status=Status.NOT_CONVERGED)
            problem.load({SIDES: sides})
            found = search()
        return found

    def has_run_off(self, problem: Problem, theta: Array) -> bool:
        """Whether the curve is a line over the SSBs of the fit."""
        return bool(self._excess(problem, theta, _OFF))

    def pull_back(self, problem: Problem, x: Array, inverse: Array) -> None:
        """Start a curve that has run off from where the data still have a hold on it."""
        if excess := self._excess(problem, x, _NEARLY_OFF):
            both = [self.level, self.bend]
            x[self.bend] -= excess
            # Where only their difference counts, it is kept.
            x[self.level] -= excess * (excess > 0)
            inverse[both] = inverse[:, both] = 0.0
            inverse[both, both] = 0.01, 1.0

    def _excess(self, problem: Problem, theta: Array, margin: float) -> float:
        """How far p1 is beyond the values that the SSBs can tell apart."""
        if self._parameters.held[self.bend]:
            return 0.0
        log_ssb = self._spawners(problem, theta)[:-1]
        low, high = log_ssb.min(), log_ssb.max()
        if self.kind != "hockey_stick":
            low, high = -high - margin, margin - low if self.kind == "beverton_holt" else np.inf
        return float(theta[self.bend] - np.clip(theta[self.bend], low, high))

    def _sides(self, problem: Problem, theta: Array) -> Array:
        return 1.0 * (self._spawners(problem, theta) < theta[self.bend])

    def _spawners(self, problem: Problem, theta: Array) -> Array:
        return problem.evaluate(self._row, "years", [self._log_ssb], theta, problem.states)
