"""Arithmetic that is recorded instead of done, so that it can be differentiated."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from mse.numerics.arrays import Array

LEAF, SUM, PRODUCT, EXP, LOG, RECIPROCAL = range(6)
ONE = 0
"""The node whose value is 1."""
PARAMETERS, LATE, STATES = 1, 2, ~3
"""Masks for `Graph.depends`. `LATE` is any other input that is not known with the parameters."""

_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
_STIRLING_FROM = 8


class Graph:
    """Nodes, each after its operands. The same operation on the same operands is one node.

    A node is (operation, left, right, factor): left + factor right for a sum, and a function of
    factor left for `EXP` and `LOG`.
    """

    def __init__(self) -> None:
        self.nodes: list[tuple[int, int, int, float]] = [(LEAF, ONE, ONE, 0.0)]
        self.depends = [0]
        """For each node, a bit for each state and those of `PARAMETERS` and `LATE`."""
        self.leaves: dict[int, Any] = {}
        """By node, what each input stands for."""
        self._known: dict[Hashable, int] = {}
        self._next_state = 4

    def leaf(self, meaning: Hashable, kind: int = 0) -> Expression:
        """An input. Its `kind` is one of the masks, or 0 for data."""
        if meaning not in self._known:
            if kind == STATES:
                kind, self._next_state = self._next_state, 2 * self._next_state
            self._known[meaning] = len(self.nodes)
            self.leaves[len(self.nodes)] = meaning
            self.nodes.append((LEAF, ONE, ONE, 0.0))
            self.depends.append(kind)
        return Expression(self, self._known[meaning], 1.0)

    def operation(
        self, kind: int, left: int, right: int = ONE, factor: float = 1.0, scale: float = 1.0
    ) -> Expression:
        """`scale` times a node, which is added unless it is there."""
        key = (kind, left, right, factor)
        node = self._known.get(key)
        if node is None:
            node = self._known[key] = len(self.nodes)
            self.nodes.append(key)
            self.depends.append(self.depends[left] | self.depends[right])
        return Expression(self, node, scale)

    def value(self, node: int) -> Value:
        """A node, to do arithmetic with."""
        return Expression(self, node, 1.0) if node else 1.0

    def evaluate(self, values: Sequence[Value], leaf: Callable[[Any], Array]) -> list[Array]:
        """Work some values out with numpy, given each input from its meaning."""
        needed, pending = set(), [each.node for each in values if isinstance(each, Expression)]
        while pending:
            if (node := pending.pop()) not in needed:
                needed.add(node)
                pending += self.nodes[node][1:3]
        found: dict[int, Any] = {ONE: 1.0}
        with np.errstate(all="ignore"):
            for node in sorted(needed - {ONE}):
                kind, left, right, factor = self.nodes[node]
                if kind == LEAF:
                    found[node] = leaf(self.leaves[node])
                else:
                    found[node] = _NUMPY[kind](found[left], found[right], factor)
            return [
                np.asarray(x.scale * found[x.node] if isinstance(x, Expression) else x)
                for x in values
            ]


_NUMPY: dict[int, Callable[[Any, Any, float], Any]] = {
    SUM: lambda left, right, factor: left + factor * right,
    PRODUCT: lambda left, right, _: left * right,
    EXP: lambda left, _, factor: np.exp(factor * left),
    LOG: lambda left, _, factor: np.log(factor * left),
    RECIPROCAL: lambda left, _, __: 1 / left,
}


class Expression:
    """A constant times a node, so that signs and constant factors cost no operation."""

    __slots__ = ("graph", "node", "scale")

    def __init__(self, graph: Graph, node: int, scale: float) -> None:
        self.graph, self.node, self.scale = graph, node, scale

    def __add__(self, other: Value) -> Value:
        if not isinstance(other, Expression):
            if not other:
                return self
            return self.graph.operation(SUM, self.node, ONE, other / self.scale, self.scale)
        if self.node == other.node:
            scale = self.scale + other.scale
            return Expression(self.graph, self.node, scale) if scale else 0.0
        a, b = (self, other) if self.node > other.node else (other, self)
        return self.graph.operation(SUM, a.node, b.node, b.scale / a.scale, a.scale)

    def __mul__(self, other: Value) -> Value:
        if not isinstance(other, Expression):
            return Expression(self.graph, self.node, self.scale * other) if other else 0.0
        a, b = (self.node, other.node) if self.node > other.node else (other.node, self.node)
        return self.graph.operation(PRODUCT, a, b, 1.0, self.scale * other.scale)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Expression:
        return Expression(self.graph, self.node, -self.scale)

    def __sub__(self, other: Value) -> Value:
        return self + -other

    def __rsub__(self, other: float) -> Value:
        return -self + other

    def __truediv__(self, other: Value) -> Value:
        return self * (1 / other)

    def __rtruediv__(self, other: float) -> Value:
        return self.graph.operation(RECIPROCAL, self.node, scale=1 / self.scale) * other


Value: TypeAlias = Expression | float


def exp(x: Value) -> Value:
    """e to the power of x."""
    if isinstance(x, Expression):
        return x.graph.operation(EXP, x.node, factor=x.scale)
    return math.exp(x)


def log(x: Value) -> Value:
    """The natural logarithm."""
    if not isinstance(x, Expression):
        return math.log(x)
    kind, inner, _, factor = x.graph.nodes[x.node]
    if kind == EXP:
        return factor * x.graph.value(inner) + math.log(x.scale)
    return x.graph.operation(LOG, x.node, factor=x.scale)


def logistic(x: Value) -> Value:
    """The inverse of the logit."""
    return 1 / (1 + exp(-x))


def tanh(x: Value) -> Value:
    """The hyperbolic tangent."""
    return 2 * logistic(2 * x) - 1


def added(values: Iterable[Value]) -> Value:
    """The sum."""
    return sum(values, 0.0)


def log_sum_exp(values: Sequence[Value]) -> Value:
    """The log of a sum, from the logs of its parts. They must be well below 700."""
    return values[0] if len(values) == 1 else log(added(map(exp, values)))


def log_gamma(x: Value) -> Value:
    """ln Gamma(x) for x above zero, to 1e-14: Stirling's series, after shifting x upwards."""
    shifted, passed = x + _STIRLING_FROM, x
    for step in range(1, _STIRLING_FROM):
        passed = passed * (x + step)
    inverse = 1 / shifted
    series: Value = 0.0
    for coefficient in _STIRLING[::-1]:
        series = series * (inverse * inverse) + coefficient
    leading = (shifted - 0.5) * log(shifted) - shifted + math.log(2 * math.pi) / 2
    return leading + series * inverse - log(passed)
