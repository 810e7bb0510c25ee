"""The posterior of B0, and the weighted trajectories of biomass."""

import numpy as np
import pandas as pd

from mse.data.observations import Observations
from mse.findings import Finding, Plot, Table
from mse.report.chart import YEAR, Axis, Chart, Panel
from mse.report.drawing import Drawing
from procedures.assessments.reduction.bayesian_sra.posterior import LIMIT, PosteriorGrid


def diagnose(data: Observations, sample: PosteriorGrid) -> list[Finding]:
    """For a fit of one replicate, whose `sample` may run on under future catches."""
    probability = sample.weight.sum(axis=1)
    posterior = pd.DataFrame({"b0": sample.b0, "probability": probability})
    posterior["over_prior"] = probability / sample.prior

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
        Plot("posterior", "Posterior of unfished biomass", Drawing(_posterior_chart, posterior)),
        Table("posterior", "Posterior of unfished biomass", posterior, shown=False),
        Plot("trajectory", title, Drawing(_trajectory_chart, table, data.last_year + 1), caption),
        Table("trajectory", title, table, caption),
    ]


def _posterior_chart(posterior: pd.DataFrame) -> Chart:
    panel = Panel(Axis("Unfished exploitable biomass"), Axis("Posterior over prior", low=0))
    return Chart([panel.line(posterior.b0, posterior.over_prior, marker="circle", size=2.2)])


def _trajectory_chart(table: pd.DataFrame, last_year: int) -> Chart:
    biomass = Panel(YEAR, Axis("Median biomass", low=0))
    biomass.fan(table.year, table["median"], (table.lower, table.upper))
    risk = Panel(YEAR, Axis(f"Probability below {LIMIT:g} B0", "share", 0, 1))
    return Chart([biomass.level(x=last_year), risk.line(table.year, table.risk).level(x=last_year)])
