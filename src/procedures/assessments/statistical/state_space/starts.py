"""Rough states and parameters, for a first fit."""

import math
from collections.abc import Mapping

import numpy as np

from mse.numerics.arrays import Array, finite_mean
from mse.numerics.laplace.problem import Problem
from mse.numerics.laplace.terms import Row
from procedures.assessments.statistical.state_space.design import Design
from procedures.assessments.statistical.state_space.terms.recruitment import CURVES
from procedures.assessments.statistical.state_space.terms.separable_f import START_RHO, SeparableF


def set_rough_states(design: Design, problem: Problem, log_n: Array, f: float) -> None:
    """ln N as given, one F that the fleets share equally, and each field at its observations."""
    states, positions, ages = problem.states, problem.positions, design.stock.ages
    states[:] = 0.0
    states[positions["stock"][:, :ages]] = log_n
    states[positions["stock"][:, ages:]] = math.log(f / len(design.catches))
    for field in design.fields:
        values = _observed(problem.tables, field.name)
        usual = np.nan_to_num(finite_mean(values, axis=0))
        states[positions[field.name]] = np.where(np.isnan(values), usual, values)
    problem.restart()


def rough_levels(design: Design, problem: Problem, theta: Array, gaps: Array) -> dict[str, float]:
    """The parameters that are levels, to suit the rough states.

    `gaps` (year, series) are the log observations less their predictions under `theta`.
    """
    levels: dict[str, list[Array]] = {}
    for index in design.indices:
        for key, column in zip(index.q_keys, index.errors.columns, strict=True):
            levels.setdefault(f"log_q_{key}", []).append(gaps[:, column])
    for larvae in design.larvae:
        levels.setdefault(f"log_q_{larvae.q_key}", []).append(
            gaps[:, larvae.errors.columns].ravel()
        )
    for field in design.fields:
        for key, values in zip(
            field.mean_keys, _observed(problem.tables, field.name).T, strict=True
        ):
            levels.setdefault(f"{field.name}_mean_{key}", []).append(values)
    found = {name: float(finite_mean(np.concatenate(each))) for name, each in levels.items()}
    found |= _recruitment(design, problem, theta)
    for each in design.f_processes:
        if isinstance(each, SeparableF):
            log_f = problem.states[problem.positions["stock"][0, -1]]
            found[f"separable_alpha_{each.size - 1}"] = (START_RHO - 1) * log_f
    if design.tags and problem.rows["tags"].size:
        row = Row()
        values = [design.tags.expected(row), row.data("recaptured")]
        expected, counted = problem.evaluate(row, "tags", values, theta, problem.states).T
        for key in range(design.tags.types):
            own = (
                problem.positions["tag_parameters"][:, 0]
                == problem.positions["tag_parameters"].min() + key
            )
            # At the start half of the tags survive.
            share = np.clip((counted[own].sum() + 1) / (2 * expected[own].sum() + 1), 1e-4, 0.9)
            found[f"logit_tag_survival_{key}"] = math.log(share / (1 - share))
    return {name: value for name, value in found.items() if math.isfinite(value)}


def _recruitment(design: Design, problem: Problem, theta: Array) -> dict[str, float]:
    recruits, row = design.recruits, Row()
    level = float(problem.states[problem.positions["stock"][:, 0]].mean())
    if recruits.kind not in CURVES:
        return dict.fromkeys(recruits.names, level)
    log_ssb = problem.evaluate(row, "years", [recruits.log_spawners(row)], theta, problem.states)
    middle = float(np.median(log_ssb))
    crowding = {"ricker": 1.0, "beverton_holt": math.log(2)}.get(recruits.kind)
    values = (level, middle) if crowding is None else (level - middle + crowding, -middle)
    return dict(zip(recruits.names, values, strict=True))


def _observed(tables: Mapping[str, Array], name: str) -> Array:
    """A field's observations. A maturity of 0 or 1 counts as merely near it."""
    values = np.where(tables[f"{name}_seen"], tables[f"{name}_observed"], np.nan)
    return np.clip(values, -6, 6) if name == "maturity" else values
