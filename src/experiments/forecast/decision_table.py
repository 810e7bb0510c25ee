"""Each catch against states of the stock (Russkikh 2004, who gives only the layout).

A state is a slice of the plausible draws, in the order of their SSB or of their recruits.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from experiments.forecast.profiles import Profile
from experiments.forecast.settings import Decision
from mse.errors import InputError
from mse.findings import Finding, Table
from mse.notes import note
from mse.numerics.arrays import Array

_FEWEST_DRAWS = 10
_SHOWN = ("ssb_after", "p_below_blim")


def decision_findings(
    settings: Decision,
    profiles: Sequence[Profile],
    options: pd.DataFrame,
    points: Mapping[str, float],
    first_year: int,
) -> list[Finding]:
    """The states, and the outcome in each of every row of `options`.

    `first_year` is the one after the catches. With no draws to divide there is no table, and
    settings that ask for one are refused.
    """
    drawn = next((each.values for each in profiles if each.method != "delta"), None)
    if drawn is None:
        why = "nothing is drawn. It needs estimates by age, and uncertainty.methods=monte_carlo"
        return [] if settings == Decision() else _no_table(settings, why)
    measure, about = _measure(settings, drawn, first_year)
    ends = np.round(np.cumsum([0, *settings.states.values()]) * measure.size).astype(int)
    if np.diff(ends).min() < _FEWEST_DRAWS:
        why = f"a state has fewer than {_FEWEST_DRAWS} of the {measure.size} draws"
        return _no_table(settings, f"{why}. Raise uncertainty.draws, or join states")
    if np.ptp(measure) <= 1e-9 * measure.max():
        return _no_table(settings, f"{about} is the same in every draw. Change decision.by")
    states = dict(zip(settings.states, np.split(np.argsort(measure), ends[1:-1]), strict=True))
    described = pd.DataFrame(
        {
            "state": name,
            "probability": rows.size / measure.size,
            "draws": rows.size,
            "lowest": measure[rows].min(),
            "median": np.median(measure[rows]),
            "highest": measure[rows].max(),
        }
        for name, rows in states.items()
    )
    cells = {
        name: pd.DataFrame(_cell(drawn, at, rows, points) for at in range(len(options)))
        for name, rows in states.items()
    }
    actions = options[["basis", "catch", "reached"]]
    long = pd.concat(actions.assign(state=name).join(each) for name, each in cells.items())
    wide = actions.assign(
        **{f"{key}_{name}": x[key] for key in _SHOWN for name, x in cells.items() if key in x}
    )
    caption = (
        "If a row's catch is the TAC and the stock is in a column's state: the median SSB after, "
        "and the probability that it is below Blim. Where a row's basis is not reached, its catch "
        "is the nearest that can be taken."
    )
    order = f"In order of {about}, with the lowest first."
    risks = [name for name in wide if name.startswith("p_below_blim")]
    title = "The states of the stock"
    return [
        Table("decision_summary", "Decision table", wide, caption, shares=risks),
        Table("decision_states", title, described, order, shares=["probability"]),
        Table("decision_table", "", long.sort_index(kind="stable"), shown=False),
    ]


def _measure(settings: Decision, drawn: Mapping[Any, Array], first_year: int) -> tuple[Array, str]:
    """What puts the draws in order, and its name."""
    if settings.by == "ssb":
        return drawn["ssb", first_year], f"SSB (t) in {first_year}"
    years = [year for name, year in drawn if name == "recruits" and year >= first_year]
    span = f"{years[0]} to {years[-1]}" if len(years) > 1 else years[0]
    recruits = np.mean([drawn["recruits", year] for year in years], axis=0)
    return recruits, f"mean recruitment (thousands) in {span}"


def _cell(
    drawn: Mapping[Any, Array], option: int, rows: Array, points: Mapping[str, float]
) -> dict[str, float]:
    taken, fbar, ssb = (drawn[option, name][rows] for name in ("catch", "fbar", "ssb_after"))
    cell = {"catch_taken": np.median(taken), "fbar": np.median(fbar), "ssb_after": np.median(ssb)}
    if "blim" in points:
        cell["p_below_blim"] = np.mean(ssb < points["blim"])
    if "fmsy" in points:
        cell["p_above_fmsy"] = np.mean(fbar > points["fmsy"])
    return {name: float(value) for name, value in cell.items()}


def _no_table(settings: Decision, why: str) -> list[Finding]:
    if settings != Decision():
        raise InputError(f"decision: there can be no decision table, as {why}.")
    note(f"There is no decision table, as {why}.")
    return []
