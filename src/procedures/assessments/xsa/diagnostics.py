"""XSA's diagnostics, from the tables that its last iteration leaves."""

from functools import partial

import numpy as np
import pandas as pd

from mse.data.observations import Observations
from mse.findings import Finding, Plot, Table
from mse.loop.belief import Belief
from mse.report.bubbles import CAPTION, residual_bubbles
from procedures.assessments.xsa.iteration import UNUSED


def diagnose(data: Observations, belief: Belief) -> list[Finding]:
    """The residual of every survey point: its estimate of ln N, less the fitted one."""
    series, work = belief.memory.series, belief.memory.work
    row, year = np.nonzero((work.t > 0) & (work.model != UNUSED)[:, None])
    residuals = pd.DataFrame(
        {
            "fleet": [series.surveys[fleet].name for fleet in series.fleet[row]],
            "year": data.years[year],
            "age": data.aged()[0].values[series.age[row]],
            "residual": work.residual[row, year],
            "se": np.sqrt(work.variance[row, year]),
        }
    )
    return [
        Plot("residuals", "Survey residuals", partial(residual_bubbles, residuals), CAPTION),
        Table("residuals", "", residuals, shown=False),
    ]
