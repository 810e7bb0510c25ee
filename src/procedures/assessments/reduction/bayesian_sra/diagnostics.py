"""The posterior of B0, and the weighted trajectories of biomass."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.findings import Finding, Plot, Table
from mse.notes import note
from mse.randomness import Draws
from mse.report.marks import fan
from mse.report.style import GREY, new_figure
from procedures.assessments.reduction.bayesian_sra.posterior import LIMIT, PosteriorGrid

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENOUGH_SEQUENCES = 30


def diagnose(data: Observations, belief: Belief[Draws], sample: PosteriorGrid) -> list[Finding]:
    """For a fit of one replicate, whose `sample` may run on under future catches."""
    probability = sample.weight.sum(axis=1)
    posterior = pd.DataFrame({"b0": sample.b0, "probability": probability})
    posterior["over_prior"] = probability / sample.prior
    _note_doubts(belief, posterior, sample.weight.shape[1])

    weight = sample.weight.ravel()
    biomass = sample.exploitable.reshape(weight.size, -1)
    depletion = (sample.exploitable / sample.b0[:, None, None]).reshape(biomass.shape)
    lower, median, upper = np.quantile(
        biomass, [0.05, 0.5, 0.95], axis=0, weights=weight, method="inverted_cdf"
    )
    table = pd.DataFrame(
        {
            "year": data.first_year + np.arange(biomass.shape[1]),
            "mean": weight @ biomass,
            "lower": lower,
            "median": median,
            "upper": upper,
            "depletion": weight @ depletion,
            "risk": weight @ (depletion < LIMIT),
        }
    )
    title = "Exploitable biomass on 1 January"
    caption = (
        f"Limits hold 90% of the posterior. Risk is the probability of less than {LIMIT:g} B0. "
        f"Years after {data.last_year + 1} follow any future catches that were given."
    )
    return [
        Plot("posterior", "Posterior of unfished biomass", partial(_draw_posterior, posterior)),
        Table("posterior", "Posterior of unfished biomass", posterior, shown=False),
        Plot("trajectory", title, partial(_draw_trajectory, table, data.last_year + 1), caption),
        Table("trajectory", title, table, caption),
    ]


def _note_doubts(belief: Belief[Draws], posterior: pd.DataFrame, sequences: int) -> None:
    effective = belief.values["effective_sequences"][0]
    if sequences > 1 and effective < _ENOUGH_SEQUENCES:
        note(
            f"The posterior rests on about {effective:.0f} of {sequences} recruitment sequences, "
            "too few to trust. Raise assessment.sequences."
        )
    if posterior.probability.max() > 0.3:
        note("The posterior rests on few values of B0. Narrow assessment.b0_range, or raise grid.")
    for end, at in (("lower", 0), ("upper", -1)):
        if posterior.over_prior.iloc[at] > 0.1 * posterior.over_prior.max():
            note(f"The posterior is cut off at the {end} end of b0_range, so results depend on it.")


def _draw_posterior(posterior: pd.DataFrame) -> Figure:
    figure, axes = new_figure()
    axes.plot(posterior.b0, posterior.over_prior, marker=".")
    axes.set(xlabel="Unfished exploitable biomass", ylabel="Posterior over prior", ylim=(0, None))
    return figure


def _draw_trajectory(table: pd.DataFrame, last_year: int) -> Figure:
    figure, (biomass, risk) = new_figure(1, 2, sharex=True)
    fan(biomass, table.year, table["median"], (table.lower, table.upper))
    biomass.set(ylabel="Median biomass", ylim=(0, None))
    risk.plot(table.year, table.risk)
    risk.set(ylabel=f"Probability below {LIMIT:g} B0", ylim=(-0.02, 1.02))
    for panel in (biomass, risk):
        panel.axvline(last_year, color=GREY, linewidth=1)
    return figure
