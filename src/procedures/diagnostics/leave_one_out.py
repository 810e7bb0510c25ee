"""How much an assessment leans on each survey."""

from dataclasses import replace

import numpy as np

from mse.data.observations import Observations
from mse.findings import Finding, Plot, Table
from mse.histories.partial_fit import Refit
from mse.numerics.arrays import ratio
from mse.report.drawing import Drawing
from mse.roles.assessment import Assessment
from procedures.diagnostics.refits import LABELS, runs_chart, series_table


def leave_one_out(assessment: Assessment, data: Observations) -> list[Refit]:
    """One fit for each survey, without it."""
    runs = []
    for survey in data.surveys:
        label, others = f"Without {survey.name}", tuple(s for s in data.surveys if s is not survey)
        run = Refit.fit(label, assessment, replace(data, surveys=others))
        if run.belief is None:
            # Settings that list or name the surveys still hold if this one is emptied instead.
            empty = replace(survey, index=np.full(survey.index.shape, np.nan))
            surveys = tuple(empty if s is survey else s for s in data.surveys)
            again = Refit.fit(label, assessment, replace(data, surveys=surveys))
            run = again if again.belief else run
        runs.append(run)
    return runs


def leave_one_out_findings(full: Refit, runs: list[Refit]) -> list[Finding]:
    """The change in the last year's estimates, and the series behind it."""
    import pandas as pd

    year = full.data.last_year
    table = pd.DataFrame(
        {"left_out": [s.name for s in full.data.surveys], "status": [run.status for run in runs]}
    )
    for name in full.series:
        table[f"{name}_change"] = (
            ratio([run.at(name, year) for run in runs], full.at(name, year)) - 1
        )
    return [
        Plot("leave_one_out", "Leaving out one survey", Drawing(runs_chart, full, runs, LABELS)),
        Table(
            "leave_one_out",
            f"Estimates for {year} without each survey",
            table,
            "Changes are (without - with) / with.",
            shares=[name for name in table if name.endswith("_change")],
        ),
        Table(
            "leave_one_out_series",
            "Every run's estimates",
            series_table([full, *runs]),
            shown=False,
        ),
    ]
