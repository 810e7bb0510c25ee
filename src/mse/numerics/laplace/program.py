"""Turning expressions into instructions for the machine."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.laplace import machine
from mse.numerics.laplace.expressions import (
    EXP,
    LEAF,
    LOG,
    ONE,
    PARAMETERS,
    PRODUCT,
    RECIPROCAL,
    SUM,
    Expression,
    Graph,
    Value,
)
from mse.numerics.laplace.terms import Area, Cell, Place

Outputs = list[tuple[Place, Value]]
"""Values, each with the place that it is added to."""

_FUNCTIONS = {EXP: machine.EXP, LOG: machine.LOG, RECIPROCAL: machine.RECIPROCAL}


class Columns(NamedTuple):
    """The cells that a program reads of one table, and where the first is in a list of them all."""

    table: str
    start: int
    columns: Array
    lags: Array


@dataclass(frozen=True)
class Program:
    """The instructions for one row, whatever the tables and the number of rows."""

    code: Array
    """The operation, where its result goes, and four operands: (instruction, 6)."""
    factors: Array
    """The constant of each instruction."""
    starts: Array
    """The first instruction of each stage, and then the end of the last."""
    registers: int
    """How many it uses. After the machine's own come those that hold `data`."""
    data: list[Columns]
    indexed: list[Columns]
    """The cells that hold positions of states or parameters."""
    places: Array
    """The area and two cells, the same one twice unless it is of a matrix: (place, 3)."""
    scalars: list[Place]
    """The places that are the same in every row."""


class _Instruction(NamedTuple):
    """Its operands and result are values, which have yet to be given registers."""

    operation: int
    result: int
    operands: tuple[int, ...]
    factor: float = 1.0
    place: Place | None = None


def assemble(graph: Graph, main: Outputs, optional: Outputs, later: Sequence[Outputs]) -> Program:
    """Stages for what `main` needs that is free of the states, the rest of it, and the others.

    A stage uses the results of those before it, except for the `optional` one.
    """
    data = {node: at.first for node, at in graph.leaves.items() if at.area == Area.DATA}
    known = {node: node for node in (ONE, *data)}
    early = [x for x in _needed(graph, main, known) if not graph.depends[x] & ~PARAMETERS]
    stages = [_stage(graph, [], known, early), _stage(graph, main, known)]
    stages.append(_stage(graph, optional, dict(known), first_value=len(graph.nodes)))
    stages += [_stage(graph, outputs, known) for outputs in later]

    ordered = sorted(data, key=lambda node: data[node])
    registers = {ONE: machine.ONES} | {x: i for i, x in enumerate(ordered, machine.OWN_REGISTERS)}
    count = _allocate(stages, registers)
    every = [each for stage in stages for each in stage]
    places = dict.fromkeys(each.place for each in every if each.place)
    scalars = [place for place in places if isinstance(place.first, str)]
    vectors = {at: (at.first, at.second or at.first) for at in places if isinstance(at.first, Cell)}
    cells = sorted({cell for pair in vectors.values() for cell in pair})
    cell_number = {cell: i for i, cell in enumerate(cells)}
    located = [(at.area, cell_number[a], cell_number[b]) for at, (a, b) in vectors.items()]
    number = {at: i for some in (vectors, scalars) for i, at in enumerate(some)}
    code = np.zeros((len(every), 6), np.uint32)
    for line, (operation, result, operands, _, place) in zip(code, every, strict=True):
        slots = [registers[each] for each in operands] + ([number[place]] if place else [])
        line[: 2 + len(slots)] = operation, registers[result], *slots
    return Program(
        code,
        np.array([each.factor for each in every]),
        np.cumsum([0, *map(len, stages)]),
        count,
        _by_table(data[node] for node in ordered),
        _by_table(cells),
        np.array(located, np.intp).reshape(-1, 3),
        scalars,
    )


def _operands(graph: Graph, node: int, known: dict[int, int]) -> tuple[int, ...]:
    """One instruction does a b + factor c d, so a sum takes in the products that it adds."""
    kind, left, right, _ = graph.nodes[node]
    if kind != SUM:
        return () if kind == LEAF else (left, right) if kind == PRODUCT else (left,)
    operands: tuple[int, ...] = ()
    for side in (left, right):
        fused = graph.nodes[side][0] == PRODUCT and side not in known
        operands += graph.nodes[side][1:3] if fused else (side, ONE)
    return operands


def _needed(graph: Graph, outputs: Outputs, known: dict[int, int]) -> list[int]:
    needed, pending = set(), [x.node for _, x in outputs if isinstance(x, Expression)]
    while pending:
        if (node := pending.pop()) not in needed and node not in known:
            needed.add(node)
            pending += _operands(graph, node, known)
    return sorted(needed)


def _stage(
    graph: Graph,
    outputs: Outputs,
    known: dict[int, int],
    nodes: Sequence[int] | None = None,
    first_value: int = 0,
) -> list[_Instruction]:
    """Read each input just before its first use and write each output at once, while it is cached.

    `known` has the value of each node that is worked out, and is added to.
    """
    lines: list[_Instruction] = []
    writes: dict[int, list[tuple[Place, float]]] = defaultdict(list)
    for place, x in outputs:
        if x:
            node, scale = (x.node, x.scale) if isinstance(x, Expression) else (ONE, x)
            writes[node].append((place, scale))

    def write(node: int) -> None:
        for place, scale in writes.pop(node, ()):
            operation = machine.TOTAL if isinstance(place.first, str) else machine.SCATTER
            lines.append(_Instruction(operation, ONE, (known[node],), scale, place))

    def work_out(node: int) -> None:
        kind, _, _, factor = graph.nodes[node]
        operands = _operands(graph, node, known)
        for operand in operands:
            if operand not in known:
                work_out(operand)
        values, result = tuple(known[each] for each in operands), first_value + node
        if kind == LEAF:
            place = graph.leaves[node]
            operation = machine.FILL if isinstance(place.first, str) else machine.GATHER
            lines.append(_Instruction(operation, result, (ONE,), place=place))
        elif kind == PRODUCT:
            lines.append(_Instruction(machine.PRODUCTS, result, (*values, ONE, ONE), 0.0))
        else:
            lines.append(
                _Instruction(_FUNCTIONS.get(kind, machine.PRODUCTS), result, values, factor)
            )
        known[node] = result
        write(node)

    for node in [each for each in writes if each in known]:
        write(node)
    nodes = _needed(graph, outputs, known) if nodes is None else nodes
    for node in sorted(nodes, key=lambda each: each in graph.leaves):
        if node not in known:
            work_out(node)
    return lines


def _allocate(stages: Sequence[Sequence[_Instruction]], registers: dict[int, int]) -> int:
    """Give each value a register: its own if a later stage uses it. Returns how many there are."""
    count = max(*registers.values(), machine.OWN_REGISTERS - 1) + 1
    last_use: dict[int, tuple[int, int]] = {}
    for s, stage in enumerate(stages):
        last_use |= {value: (s, i) for i, line in enumerate(stage) for value in line.operands}
    free: list[int] = []
    for s, stage in enumerate(stages):
        passing: set[int] = set()
        for i, line in enumerate(stage):
            for value in line.operands:
                if value in passing and last_use[value] == (s, i):
                    passing.remove(value)
                    free.append(registers[value])
            if line.result == ONE:
                continue
            if last_use.get(line.result, (s, i))[0] == s:
                passing.add(line.result)
            if free and line.result in passing:
                registers[line.result] = free.pop()
            else:
                registers[line.result], count = count, count + 1
    return count


def _by_table(cells: Iterable[Cell]) -> list[Columns]:
    """From sorted cells."""
    tables: dict[str, list[tuple[int, int, int]]] = defaultdict(list)
    for i, (table, column, lag) in enumerate(cells):
        tables[table].append((i, column, lag))
    return [Columns(name, x[0][0], *np.array(x).T[1:, :, None]) for name, x in tables.items()]
