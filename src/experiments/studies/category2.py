"""What SPiCT's rule gains over the rules that need no model, and how often its fit is accepted."""

import numpy as np
import pandas as pd

from mse.findings import Finding, Table
from mse.report.style import period_words
from mse.results import Results
from mse.status import Status

_STATISTICS = ("risk3", "catch_over_msy", "ssb_over_bmsy")


def findings(results: Results) -> list[Finding]:
    """The run's own risk and yield, beside the share of accepted fits."""
    period, rows = results.period, []
    statistics = results.statistics[results.statistics.period == period]
    for cell in results.finished:
        own = statistics[statistics.cell == cell.id].set_index("statistic")
        row: dict[str, object] = {"model": cell.model, "procedure": cell.procedure}
        for name in _STATISTICS:
            each = own.reindex([name]).iloc[0]
            row |= {name: each.value, f"{name}_se": each.mc_se}
        if (cell.config.get("assessment") or {}).get("name") == "spict":
            status = next(iter(results.trajectories(cell.id).values())).series["status"]
            shares = (status == Status.OK).sum(axis=1) / (status != Status.NOT_ASSESSED).sum(axis=1)
            error = shares.std(ddof=1) / np.sqrt(shares.size) if shares.size > 1 else np.nan
            row |= {"share_accepted": shares.mean(), "share_accepted_se": error}
        rows.append(row)
    caption = (
        f"The run's statistics for {period_words(period)}, each with its Monte Carlo standard "
        "error. The share accepted is that of all years' SPiCT fits which converged and passed the "
        "items of the checklist that cost nothing."
    )
    title = "Risk, yield, and the share of fits accepted"
    return [Table("category2", title, pd.DataFrame(rows), caption)]
