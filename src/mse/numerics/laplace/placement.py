"""Where everything that a model's programs read and write lies in one array."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.banded import aligned, band_room, band_strides
from mse.numerics.laplace.machine import ONES, OWN_REGISTERS, REAL_ROWS, Machine
from mse.numerics.laplace.program import Columns, Program
from mse.numerics.laplace.stages import program_of
from mse.numerics.laplace.terms import Area, Term
from mse.numerics.vectors import LANES, padded

Tables = Mapping[str, Array]
"""By name, arrays of shape (row, column)."""
Groups = tuple[tuple[Term, ...], ...]
"""Terms, by the rows that they are summed over."""
_Frozen = tuple[tuple[str, tuple[int, ...], bytes], ...]


class Placement:
    """It holds no values, so the problems of every block of replicates can share it."""

    def __init__(
        self, groups: Groups, parameters: Sequence[str], size: int, positions: Tables, rows: Tables
    ) -> None:
        self.number = {name: i for i, name in enumerate(parameters)}
        """The position of each parameter."""
        self._programs = [program_of(group) for group in groups]
        own_rows = [rows[group[0].over] for group in groups]
        self._lanes = [x[np.minimum(np.arange(padded(x.size)), x.size - 1)] for x in own_rows]
        pairs = list(zip(self._programs, self._lanes, strict=True))
        ends = [self._ends(program, lanes, positions) for program, lanes in pairs]
        self.width = max(int((high - low).max(initial=0)) for low, high in ends)
        """That of the band."""
        self.integrated = size
        """The number of states before those of the terms that normalise."""
        for group, program, (low, _) in zip(groups, self._programs, ends, strict=True):
            if group[0].normalises:
                first = low[program.places[:, 0] == Area.TRIAL].min()
                self.integrated = min(self.integrated, int(first))

        # Data go straight to registers, so the mode of the states takes the place of their area.
        vector, theta = padded(size), padded(len(parameters) + 1)
        sizes = [*band_room(size, self.width), *[vector] * 4, *[theta] * 3, 1, LANES - 1, vector]
        sizes += [program.registers * lanes.size for program, lanes in pairs]
        self.starts: list[int] = np.cumsum([0, *sizes]).tolist()
        """Those of each area and of each program's registers, and the end of the last."""
        strides = np.zeros(len(Area), int)
        strides[[Area.UPPER, Area.INVERSE]] = band_strides(size, self.width)[1:]
        self._machine = self._joined(ends, [each.size for each in own_rows], strides)
        self._registers: dict[tuple[str, tuple[int, ...]], list[tuple[Array, int]]] = {}

    def new_machine(self) -> Machine:
        """With a memory of its own."""
        memory = aligned(self.starts[-1])
        for rows, width, base, *_ in self._machine.shapes.tolist():
            memory[base + ONES * width :][:width] = memory[base + REAL_ROWS * width :][:rows] = 1.0
        return self._machine._replace(memory=memory)

    def registers_of(self, name: str, shape: tuple[int, ...]) -> list[tuple[Array, int]]:
        """For each program that reads a table of data, its cells and where they go."""
        if (name, shape) not in self._registers:
            bases = self.starts[len(Area) :]
            self._registers[name, shape] = [
                (_cells(x, lanes, shape).ravel(), base + (OWN_REGISTERS + x.start) * lanes.size)
                for program, lanes, base in zip(self._programs, self._lanes, bases, strict=False)
                for x in program.data
                if x.table == name
            ]
        return self._registers[name, shape]

    def _ends(self, program: Program, lanes: Array, positions: Tables) -> tuple[Array, Array]:
        """The lower and the higher position of each place's cells: (place, row)."""
        tables = [(positions[each.table], each) for each in program.indexed]
        found = [table.take(_cells(each, lanes, table.shape)) for table, each in tables]
        cells = np.concatenate(found or [np.zeros((0, lanes.size), int)])
        cells[cells < 0] = len(self.number)
        first, second = cells[program.places[:, 1]], cells[program.places[:, 2]]
        return np.minimum(first, second), np.maximum(first, second)

    def _joined(self, ends: list[tuple[Array, Array]], rows: list[int], strides: Array) -> Machine:
        starts, number = np.array(self.starts), self.number | {"": 0}
        positions, shapes, stages, lines, count = [], [], [], 0, 0
        for i, (program, (low, high)) in enumerate(zip(self._programs, ends, strict=True)):
            areas = program.places[:, :1]
            scalars = [starts[each.area] + number[str(each.first)] for each in program.scalars]
            positions += [(starts[areas] + strides[areas] * low + high).ravel(), np.array(scalars)]
            shapes.append((rows[i], low.shape[1], starts[len(Area) + i], count, count + low.size))
            stages.append(lines + program.starts)
            lines, count = lines + len(program.code), count + low.size + len(scalars)
        return Machine(
            np.concatenate([each.code for each in self._programs]),
            np.concatenate([each.factors for each in self._programs]),
            np.array(stages),
            np.array(shapes),
            np.concatenate(positions, dtype=np.uint32, casting="unsafe"),
            np.zeros(0),
        )


def placement_of(
    groups: Groups, parameters: Sequence[str], size: int, positions: Tables, rows: Tables
) -> Placement:
    """The last few are kept, since each block of a loop passes through the same years."""

    def frozen(tables: Tables) -> _Frozen:
        return tuple((name, x.shape, np.asarray(x, int).tobytes()) for name, x in tables.items())

    return _kept(groups, tuple(parameters), size, frozen(positions), frozen(rows))


@lru_cache(maxsize=64)
def _kept(groups: Groups, parameters: tuple[str, ...], size: int, *tables: _Frozen) -> Placement:
    positions, rows = (
        {name: np.frombuffer(cells, int).reshape(shape) for name, shape, cells in each}
        for each in tables
    )
    return Placement(groups, parameters, size, positions, rows)


def _cells(each: Columns, lanes: Array, shape: tuple[int, ...]) -> Array:
    """Positions in a flattened table: (cell, row)."""
    return np.minimum(np.maximum(lanes + each.lags, 0), shape[0] - 1) * shape[1] + each.columns
