"""Terms joined to their tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.banded import log_det_from, new_band, solve
from mse.numerics.laplace.derivatives import gradient
from mse.numerics.laplace.expressions import PARAMETERS, STATES, Value
from mse.numerics.laplace.machine import run
from mse.numerics.laplace.marginal import Workspace, marginal
from mse.numerics.laplace.normal import HALF_LOG_2PI
from mse.numerics.laplace.placement import Tables, placement_of
from mse.numerics.laplace.stages import TANGENT
from mse.numerics.laplace.terms import Area, Place, Row, Term

_VECTORS = (Area.TRIAL, Area.GRADIENT, Area.STEP, Area.SLOPE)
_THETAS = (Area.THETA, Area.THETA_CHANGE, Area.THETA_GRADIENT)


class Problem:
    """A model of one size, and the data and states of one replicate at a time.

    `positions` holds the tables that terms find states and parameters through, and `rows` the row
    numbers that they are summed over. The Hessian is kept as a band, so states that share a term
    should lie close together among all `size` of them. A state below `lowest` is a failure.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        parameters: Sequence[str],
        size: int,
        positions: Tables,
        rows: Mapping[str, Array],
        lowest: float = -np.inf,
    ) -> None:
        self.positions, self.rows = positions, rows
        groups: dict[tuple[str, bool], list[Term]] = defaultdict(list)
        for term in terms:
            if rows[term.over].size:
                groups[term.over, term.normalises].append(term)
        self.groups = tuple(map(tuple, groups.values()))
        """The terms that are summed over the same rows."""
        placed = self._placement = placement_of(self.groups, parameters, size, positions, rows)
        self.machine = placed.new_machine()
        memory, starts = self.machine.memory, placed.starts
        self.band = new_band(size, placed.width, memory)
        states, *vectors = (memory[starts[i] :][: self.band.size] for i in (Area.DATA, *_VECTORS))
        thetas = (memory[starts[i] :][: len(parameters) + 1] for i in _THETAS)
        sums = memory[starts[Area.VALUE] :][:3]
        self.work = Workspace._make(
            (states, *vectors, *thetas, sums, placed.integrated, float(lowest))
        )
        self.states = self.work.states[:size]
        """The last mode. After writing a guess here, call `restart`."""
        self.tables: dict[str, Array] = {}
        self.restart()

    def load(self, tables: Tables) -> None:
        """Copy in data. A table that is loaded must not be changed afterwards."""
        for name, table in tables.items():
            if table is not self.tables.get(name):
                for cells, start in self._placement.registers_of(name, table.shape):
                    table.take(
                        cells, out=self.machine.memory[start : start + cells.size], mode="wrap"
                    )
        self.tables |= tables
        self.restart()

    def restart(self) -> None:
        """Take `states` as a guess, and no longer as the mode under some parameters."""
        self.work.theta[0] = np.nan

    def nll(self, theta: Array, gradient: Array, precision: float) -> float:
        """See `marginal`."""
        return marginal(self.machine, self.band, self.work, theta, gradient, precision)

    def parts(self) -> tuple[float, float]:
        """The joint negative log density at the last mode, and the log determinant there."""
        whole, copies = (log_det_from(self.band, first) for first in (0, self.work.integrated))
        constant = (self.band.used - self.work.integrated) * HALF_LOG_2PI - copies / 2
        return self.work.sums[:2].sum() + constant, whole - copies

    def sensitivities(self) -> Array:
        """The derivatives of the last mode in the parameters: (state, parameter)."""
        work = self.work
        moves = np.zeros((len(self._placement.number), self.band.size))
        for p, move in enumerate(moves):
            work.theta_change[:], work.step[:] = 0.0, 0.0
            work.theta_change[p] = -1.0
            run(self.machine, TANGENT)
            solve(self.band, work.step)
            move[:] = work.step
        return moves.T[: self.band.used]

    def evaluate(
        self, row: Row, over: str, values: Sequence[Value], theta: Array, states: Array
    ) -> Array:
        """Some values of a row, (..., row, value). `theta` and `states` are (..., each)."""
        rows = self.rows[over]
        theta = np.concatenate([theta, np.zeros((*theta.shape[:-1], 1))], axis=-1)

        def leaf(place: Place) -> Array:
            if place.area == Area.DATA:
                return self._column(self.tables, place, rows)
            source = theta if place.area == Area.THETA else states
            return source[..., self._column(self.positions, place, rows)]

        shape = (*np.broadcast_shapes(theta.shape[:-1], states.shape[:-1]), rows.size)
        found = np.empty((*shape, len(values)))
        for i, each in enumerate(row.graph.evaluate(values, leaf)):
            found[..., i] = each
        return found

    def jacobian(self, row: Row, over: str, values: Sequence[Value], theta: Array) -> Array:
        """Their derivatives at the last mode: (row, value, each state and then each parameter)."""
        rows, size = self.rows[over], self.states.size
        slopes = [
            (i, row.graph.leaves[node], slope)
            for i, value in enumerate(values)
            for node, slope in gradient(row.graph, [(value, 1.0)], STATES | PARAMETERS).items()
        ]
        numbers = self.evaluate(row, over, [slope for *_, slope in slopes], theta, self.states)
        found = np.zeros((rows.size, len(values), size + theta.size + 1))
        for (i, place, _), column in zip(slopes, numbers.T, strict=True):
            at = self._column(self.positions, place, rows)
            at = np.where(at < 0, -1, at + size * (place.area == Area.THETA))
            found[np.arange(rows.size), i, at] += column
        return found[..., :-1]

    def _column(self, tables: Tables, place: Place, rows: Array) -> Array:
        if isinstance(place.first, str):
            return np.array([self._placement.number[place.first]])
        table = tables[place.first.table]
        return table[np.clip(rows + place.first.lag, 0, len(table) - 1), place.first.column]
