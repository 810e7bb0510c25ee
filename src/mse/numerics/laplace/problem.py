"""Terms joined to their tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.banded import aligned, band_room, log_det_from, new_band, solve
from mse.numerics.laplace.derivatives import gradient
from mse.numerics.laplace.expressions import PARAMETERS, STATES, Value
from mse.numerics.laplace.machine import ONES, OWN_REGISTERS, REAL_ROWS, Machine, run
from mse.numerics.laplace.marginal import Workspace, marginal
from mse.numerics.laplace.normal import HALF_LOG_2PI
from mse.numerics.laplace.program import Columns, Program
from mse.numerics.laplace.stages import TANGENT, program_of
from mse.numerics.laplace.terms import Area, Place, Row, Term
from mse.numerics.vectors import LANES

Tables = Mapping[str, Array]
"""By name, arrays of shape (row, column)."""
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
        self._number = {name: i for i, name in enumerate(parameters)}
        groups: dict[tuple[str, bool], list[Term]] = defaultdict(list)
        for term in terms:
            if rows[term.over].size:
                groups[term.over, term.normalises].append(term)
        self.groups = [tuple(group) for group in groups.values()]
        """The terms that are summed over the same rows."""
        self._programs = [program_of(group) for group in self.groups]
        self._lanes = [_padded(rows[group[0].over]) for group in self.groups]
        ends = [self._ends(*each) for each in zip(self._programs, self._lanes, strict=True)]
        width = max(int((high - low).max(initial=0)) for low, high in ends)
        integrated = size
        for group, program, (low, _) in zip(self.groups, self._programs, ends, strict=True):
            if group[0].normalises:
                integrated = min(integrated, int(low[program.places[:, 0] == Area.TRIAL].min()))

        # One array holds everything, so that an instruction needs only a position in it. Data go
        # straight to registers, so the mode takes the place of their area.
        vector, theta = _whole(size), _whole(len(parameters) + 1)
        sizes = [*band_room(size, width), *[vector] * 4, *[theta] * 3, 1, LANES - 1, vector]
        sizes += [x.registers * y.size for x, y in zip(self._programs, self._lanes, strict=True)]
        starts = np.cumsum([0, *sizes])
        memory = aligned(int(starts[-1]))
        self.band = new_band(size, width, memory)
        states, *vectors = (memory[starts[i] :][: self.band.size] for i in (Area.DATA, *_VECTORS))
        thetas = (memory[starts[i] :][: len(parameters) + 1] for i in _THETAS)
        sums = memory[starts[Area.VALUE] :][:3]
        self.work = Workspace._make((states, *vectors, *thetas, sums, integrated, float(lowest)))
        self.machine = self._machine(ends, starts, memory)
        self.states = self.work.states[:size]
        """The last mode. After writing a guess here, call `restart`."""
        self.tables: dict[str, Array] = {}
        self._loads: dict[str, list[tuple[Array, Array]]] = {}
        self.restart()

    def load(self, tables: Tables) -> None:
        """Copy in data. A table keeps its shape, and one that is loaded must not be changed."""
        for name, table in tables.items():
            if table is self.tables.get(name):
                continue
            if name not in self._loads:
                self._loads[name] = self._registers_of(name, table.shape)
            for cells, registers in self._loads[name]:
                table.take(cells, out=registers, mode="wrap")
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
        moves = np.zeros((len(self._number), self.band.size))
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
            return np.array([self._number[place.first]])
        table = tables[place.first.table]
        return table[np.clip(rows + place.first.lag, 0, len(table) - 1), place.first.column]

    def _ends(self, program: Program, lanes: Array) -> tuple[Array, Array]:
        """The lower and the higher position of each place's cells: (place, row)."""
        tables = [(self.positions[each.table], each) for each in program.indexed]
        found = [table.take(_cells(each, lanes, table.shape)) for table, each in tables]
        cells = np.concatenate(found or [np.zeros((0, lanes.size), int)])
        cells[cells < 0] = len(self._number)
        first, second = cells[program.places[:, 1]], cells[program.places[:, 2]]
        return np.minimum(first, second), np.maximum(first, second)

    def _machine(self, ends: list[tuple[Array, Array]], starts: Array, memory: Array) -> Machine:
        strides = np.zeros(len(Area), int)
        strides[[Area.UPPER, Area.INVERSE]] = self.band.step, self.band.inverse_step
        positions, shapes, stages, lines, count = [], [], [], 0, 0
        for i, (program, (low, high)) in enumerate(zip(self._programs, ends, strict=True)):
            areas, base = program.places[:, :1], starts[len(Area) + i]
            rows, width = self.rows[self.groups[i][0].over].size, low.shape[1]
            scalars = [starts[x.area] + self._number.get(str(x.first), 0) for x in program.scalars]
            if unknown := {str(x.first) for x in program.scalars} - {"", *self._number}:
                raise KeyError(f"A term reads parameters that are not listed: {sorted(unknown)}.")
            positions += [(starts[areas] + strides[areas] * low + high).ravel(), np.array(scalars)]
            shapes.append((rows, width, base, count, count + low.size))
            stages.append(lines + program.starts)
            lines, count = lines + len(program.code), count + low.size + len(scalars)
            memory[base + ONES * width :][:width] = memory[base + REAL_ROWS * width :][:rows] = 1.0
        return Machine(
            np.concatenate([each.code for each in self._programs]),
            np.concatenate([each.factors for each in self._programs]),
            np.array(stages),
            np.array(shapes),
            np.concatenate(positions, dtype=np.uint32, casting="unsafe"),
            memory,
        )

    def _registers_of(self, name: str, shape: tuple[int, ...]) -> list[tuple[Array, Array]]:
        """For each program that reads a table, the cells that it reads and where they go."""
        found = []
        for program, lanes, base in zip(
            self._programs, self._lanes, self.machine.shapes[:, 2], strict=True
        ):
            for each in program.data:
                if each.table == name:
                    cells = _cells(each, lanes, shape).ravel()
                    start = base + (OWN_REGISTERS + each.start) * lanes.size
                    found.append((cells, self.machine.memory[start : start + cells.size]))
        return found


def _whole(count: int) -> int:
    return -(-count // LANES) * LANES


def _padded(rows: Array) -> Array:
    return rows[np.minimum(np.arange(_whole(rows.size)), rows.size - 1)]


def _cells(each: Columns, lanes: Array, shape: tuple[int, ...]) -> Array:
    """Positions in a flattened table: (cell, row)."""
    return np.minimum(np.maximum(lanes + each.lags, 0), shape[0] - 1) * shape[1] + each.columns
