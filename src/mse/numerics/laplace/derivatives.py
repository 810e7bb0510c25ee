"""Derivatives of expressions, as further expressions of the same graph."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from mse.numerics.laplace.expressions import (
    EXP,
    LEAF,
    LOG,
    PRODUCT,
    STATES,
    SUM,
    Expression,
    Graph,
    Value,
)

Weighted = Iterable[tuple[Value, Value]]
"""Pairs of a value and its weight. A weight counts as a constant."""


def gradient(graph: Graph, weighted: Weighted, within: int) -> dict[int, Value]:
    """The derivatives of a weighted sum in the inputs of a mask, by their nodes: reverse mode."""
    adjoints, found = _seeded(graph, weighted, within), {}
    for node in range(max(adjoints, default=0), 0, -1):
        if not (adjoint := adjoints.pop(node, 0.0)):
            continue
        if graph.nodes[node][0] == LEAF:
            found[node] = adjoint
        for operand, slope in _slopes(graph, node, within):
            adjoints[operand] += adjoint * slope
    return found


class Tangents:
    """Derivatives along one direction, which is given by the nodes of inputs: forward mode."""

    def __init__(self, graph: Graph, direction: Mapping[int, Value], within: int) -> None:
        self._graph, self._known, self._within = graph, dict(direction), within

    def __call__(self, value: Value) -> Value:
        if not isinstance(value, Expression):
            return 0.0
        known, pending = self._known, [value.node]
        while pending:
            if (node := pending.pop()) in known:
                continue
            slopes = _slopes(self._graph, node, self._within)
            if waiting := [operand for operand, _ in slopes if operand not in known]:
                pending += [node, *waiting]
            else:
                known[node] = sum((slope * known[operand] for operand, slope in slopes), 0.0)
        return value.scale * known[value.node]


def hessian(
    graph: Graph, value: Value, squares: Weighted = ()
) -> tuple[dict[int, Value], dict[tuple[int, int], Value]]:
    """The gradient of a value in the states, and one triangle of its Hessian, by their nodes.

    Each of `squares` adds its weight times the outer product of its gradient to the Hessian. The
    method is edge pushing (Gower and Mello 2012), but a function of one state is taken in one step.
    """
    states = {graph.depends[node]: node for node in graph.leaves if graph.depends[node] & STATES}
    along = Tangents(graph, dict.fromkeys(states.values(), 1.0), STATES)
    adjoints = _seeded(graph, [(value, 1.0)], STATES)
    edges: dict[int, dict[int, Value]] = defaultdict(lambda: defaultdict(float))

    def join(a: int, b: int, weight: Value) -> None:
        """An edge is kept by the end that is visited first. Inputs are never visited."""
        if (a not in graph.leaves, a) < (b not in graph.leaves, b):
            a, b = b, a
        edges[a][b] += weight

    for each, weight in squares:
        if isinstance(each, Expression) and graph.depends[each.node] & STATES:
            join(each.node, each.node, weight * each.scale**2)
    for node in range(max([0, *adjoints, *edges]), 0, -1):
        if node in graph.leaves or (node not in adjoints and node not in edges):
            continue
        adjoint, others = adjoints.pop(node, 0.0), edges.pop(node, {})
        if state := states.get(graph.depends[node] & STATES):
            slopes = [(state, along(graph.value(node)))]
            if adjoint:
                join(state, state, adjoint * along(slopes[0][1]))
        else:
            slopes = _slopes(graph, node, STATES)
            for a, b, curvature in _curvatures(graph, node):
                join(a, b, adjoint * curvature)
        own = others.pop(node, 0.0)
        for i, (operand, slope) in enumerate(slopes):
            adjoints[operand] += adjoint * slope
            for other, weight in others.items():
                join(operand, other, weight * slope * (2.0 if operand == other else 1.0))
            for other, other_slope in slopes[i:] if own else ():
                join(operand, other, own * slope * other_slope)
    cells = {(a, b): weight for a, row in edges.items() for b, weight in row.items() if weight}
    return {node: each for node, each in adjoints.items() if each}, cells


def _seeded(graph: Graph, weighted: Weighted, within: int) -> dict[int, Value]:
    adjoints: dict[int, Value] = defaultdict(float)
    for value, weight in weighted:
        if isinstance(value, Expression) and graph.depends[value.node] & within:
            adjoints[value.node] += weight * value.scale
    return adjoints


def _slopes(graph: Graph, node: int, within: int) -> list[tuple[int, Value]]:
    """A node's derivative in each of its operands that depends on a mask."""
    kind, left, right, factor = graph.nodes[node]
    slopes: list[tuple[int, Value]]
    if kind == LEAF:
        return []
    if kind == SUM:
        slopes = [(left, 1.0), (right, factor)]
    elif kind == PRODUCT and left == right:
        slopes = [(left, 2 * graph.value(left))]
    elif kind == PRODUCT:
        slopes = [(left, graph.value(right)), (right, graph.value(left))]
    elif kind == EXP:
        slopes = [(left, factor * graph.value(node))]
    elif kind == LOG:
        slopes = [(left, 1 / graph.value(left))]
    else:
        slopes = [(left, -graph.value(node) * graph.value(node))]
    return [each for each in slopes if graph.depends[each[0]] & within]


def _curvatures(graph: Graph, node: int) -> list[tuple[int, int, Value]]:
    """A node's second derivatives in those of its operands that depend on the states."""
    kind, left, right, factor = graph.nodes[node]
    if kind == SUM:
        return []
    if kind == PRODUCT:
        both = graph.depends[left] & STATES and graph.depends[right] & STATES
        return [(left, right, 2.0 if left == right else 1.0)] if both else []
    own = graph.value(node)
    if kind == EXP:
        return [(left, left, factor**2 * own)]
    if kind == LOG:
        inverse = 1 / graph.value(left)
        return [(left, left, -inverse * inverse)]
    return [(left, left, 2 * own * (own * own))]
