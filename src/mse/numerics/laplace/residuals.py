"""Residuals that are independent and standard normal if a model with states is right.

Those at the mode are neither, since the states were fitted to the same data. The two kinds here are
from Thygesen et al. (2017, Environmental and Ecological Statistics 24: 317-339).
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.laplace.problem import Problem
from mse.numerics.laplace.stages import written

_FLAT = 1e-7
"""The precision that stands for a flat prior."""


class Deviates(NamedTuple):
    """Every `Residual` of a problem's terms, in each row that has it."""

    labels: list[tuple[Hashable, int]]
    """Its label and its row."""
    values: Array
    slopes: Array
    """Their derivatives in the states, at the mode: (residual, state)."""


def deviates(problem: Problem, theta: Array, states: Array) -> Deviates:
    """At the mode, or at a draw of the `states`, which gives residuals of the processes."""
    labels, values, slopes = [], [], []
    for terms in problem.groups:
        row, over = written(terms), terms[0].over
        own = [each.deviate for each in row.residuals]
        seen = [each.seen for each in row.residuals]
        at = np.nonzero(problem.evaluate(row, over, seen, theta, states))
        rows = problem.rows[over][at[0]].tolist()
        labels += [(row.residuals[i].label, y) for y, i in zip(rows, at[1], strict=True)]
        values.append(problem.evaluate(row, over, own, theta, states)[at])
        slopes.append(problem.jacobian(row, over, own, theta)[at][:, : states.size])
    return Deviates(labels, np.concatenate(values), np.concatenate(slopes))


def one_step_ahead(at_mode: Deviates, order: Callable[[Any, int], Any]) -> dict[Any, float]:
    """By label and row, each observation's deviate given only those before it.

    `order` gives an observation's sort key from its label and row, and None for any other deviate.
    The model is taken as linear about the mode. A residual is NaN where the data so far leave its
    prediction to a flat prior.
    """
    from scipy.linalg import cho_factor, cho_solve, solve_triangular

    keys = [order(*each) for each in at_mode.labels]
    observed = sorted((i for i, key in enumerate(keys) if key is not None), key=keys.__getitem__)
    others = [i for i, key in enumerate(keys) if key is None]
    process, data = at_mode.slopes[others], at_mode.slopes[observed]
    spreads = []
    for flat in (10 * _FLAT, _FLAT):
        prior = cho_factor(process.T @ process + flat * np.eye(process.shape[1]), lower=True)
        root = solve_triangular(prior[0], data.T, lower=True)
        # QR gives the factor of I + root' root without squaring its condition.
        upper = np.array(np.linalg.qr(np.vstack([root, np.eye(len(observed))]), mode="r"))
        spreads.append(np.abs(np.diag(upper)))
    expected = at_mode.values[observed] - data @ cho_solve(
        prior, process.T @ at_mode.values[others]
    )
    found = solve_triangular(upper.T * np.sign(np.diag(upper)), expected, lower=True)
    found[spreads[1] > 1.1 * spreads[0]] = np.nan
    return {at_mode.labels[i]: float(value) for i, value in zip(observed, found, strict=True)}
