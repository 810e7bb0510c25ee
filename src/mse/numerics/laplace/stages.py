"""What Laplace's approximation needs of a row, derived from its density g.

H is the Hessian of g in the states, S its inverse, and X the second derivatives of g in a state and
a parameter. The gradient follows Kristensen et al. (2016, Journal of Statistical Software 70(5)).
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from mse.numerics.laplace.derivatives import Tangents, gradient, hessian
from mse.numerics.laplace.expressions import LATE, PARAMETERS, STATES, Value
from mse.numerics.laplace.program import Outputs, Program, assemble
from mse.numerics.laplace.terms import Area, Place, Row, Term

# A kernel would be compiled again for each plain int.
SETUP = np.intp(0)
"""Works out whatever the next stage needs that is free of the states."""
JOINT = np.intp(1)
"""Adds g, its gradient in the states, and H with its diagonal halved."""
RESCUE = np.intp(2)
"""Adds the stand-in for H, likewise."""
SLOPES = np.intp(3)
"""Given S, adds the gradients of g + ln det H / 2 in the states and in the parameters."""
ADJUST = np.intp(4)
"""Adds X' times `step` to the gradient in the parameters."""
TANGENT = np.intp(5)
"""Adds X times `theta_change` to `step`."""


def written(terms: tuple[Term, ...]) -> Row:
    """The row of some terms that are over the same rows."""
    row = Row()
    for term in terms:
        term.add_to(row)
    return row


@lru_cache(maxsize=64)
def program_of(terms: tuple[Term, ...]) -> Program:
    """The stages of some terms that are over the same rows."""
    row = written(terms)
    graph = row.graph

    def moved(node: int, area: Area) -> Place:
        return Place(area, graph.leaves[node].first)

    def placed(values: Mapping[int, Value], of_states: Area) -> Outputs:
        return [
            (moved(node, of_states if graph.depends[node] & STATES else Area.THETA_GRADIENT), value)
            for node, value in values.items()
        ]

    def cells(values: Mapping[tuple[int, int], Value]) -> Outputs:
        # Two cells can be one state in some row. With halves, their pair then counts twice.
        return [
            (Place(Area.UPPER, graph.leaves[a].first, graph.leaves[b].first), x / (1 + (a == b)))
            for (a, b), x in values.items()
        ]

    first, second = hessian(graph, row.density)
    joint = [(Place(Area.VALUE), row.density), *placed(first, Area.GRADIENT), *cells(second)]
    rescue = cells(hessian(graph, 0.0, row.squares)[1])

    sign = -1.0 if terms[0].normalises else 1.0
    half_trace = [
        (value, sign * graph.leaf(place._replace(area=Area.INVERSE), LATE))
        for place, value in cells(second)
    ]
    whole = [(row.density, 1.0), (row.at_mode, 1.0), *half_trace]
    slopes = placed(gradient(graph, whole, STATES | PARAMETERS), Area.SLOPE)

    steps = [(value, graph.leaf(moved(node, Area.STEP), LATE)) for node, value in first.items()]
    adjust = placed(gradient(graph, steps, PARAMETERS), Area.STEP)

    parameters = [node for node in graph.leaves if graph.depends[node] == PARAMETERS]
    change = {node: graph.leaf(moved(node, Area.THETA_CHANGE), LATE) for node in parameters}
    along = Tangents(graph, change, PARAMETERS)
    tangent = placed({node: along(value) for node, value in first.items()}, Area.STEP)
    later = [[(Place(Area.AT_MODE), row.at_mode), *slopes], adjust, tangent]
    return assemble(graph, joint, rescue, later)
