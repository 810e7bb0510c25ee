"""The answer that a report opens with: which procedures keep the risk low, and what they yield."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from mse.report.study_summary import StudySummary
from mse.report.style import figure_text, label
from mse.statistics.study import across_models, with_labels
from mse.store.manifest import CellRecord

_LISTED = 5


@dataclass(frozen=True)
class Verdict:
    """One period's answer in words. `ranking` lists the procedures, best first."""

    period: str
    headline: str
    lines: list[str]
    basis: str
    ranking: list[str]


def verdicts(summary: StudySummary, cells: Sequence[CellRecord], limit: float) -> list[Verdict]:
    """The answer for each period."""
    return [verdict(summary.statistics, cells, *each, limit) for each in summary.periods.items()]


def verdict(
    statistics: pd.DataFrame,
    cells: Sequence[CellRecord],
    period: str,
    years: tuple[int, int],
    limit: float,
) -> Verdict:
    """A procedure passes if its risk 3 is within the limit for every stock and operating model.

    `cells` includes the unfinished ones, since a procedure cannot pass a model it has not met.
    """
    rows = statistics[statistics.period == period]
    risks = with_labels(rows[rows.statistic == "risk3"], cells)
    table = risks.loc[risks.groupby("procedure", sort=False).value.idxmax()].set_index("procedure")
    catches = across_models(rows[rows.statistic == "catch_median"], cells)
    table[["catch", "catch_se"]] = catches.groupby("procedure")[["mean", "mc_se"]].sum()
    models = len({cell.model for cell in cells})
    table["tested"] = risks.groupby("procedure").model.nunique() == models
    table["passes"] = table.tested & (table.value <= limit)
    table["replicates"] = [next(x.replicates for x in cells if x.id == cell) for cell in table.cell]
    table["merit"] = table.catch.where(table.passes, -table.value - 1)
    table = table.sort_values(["merit", "catch"], ascending=False, kind="stable")

    passing, under = (
        int(table.passes.sum()),
        f" under all {models} operating models" if models > 1 else "",
    )
    if len(table) == 1:
        who = "The procedure keeps" if passing else "The procedure does not keep"
    else:
        who = f"{passing or 'None'} of the {len(table)} procedures keep{'s' * (passing < 2)}"
    span = f"{years[0]}" if years[0] == years[1] else f"{years[0]} to {years[1]}"
    headline = (
        f"{label(period)} ({span}): {who[0].lower()}{who[1:]} the risk of SSB below Blim "
        f"within {100 * limit:g}%{under}."
    )
    lines = [
        _line(name, row, limit, models > 1, rows.stock.nunique() > 1)
        for name, row in table.head(_LISTED).iterrows()
    ]
    basis = (
        "Risk is ICES risk 3, the highest yearly chance in the period. Each ± is one Monte "
        "Carlo standard error."
    )
    if len(table) > _LISTED:
        basis += f" The best {_LISTED} are listed: by catch if they pass, and otherwise by risk."
    if models > 1:
        basis += " Catch is the weighted mean over operating models."
    return Verdict(period, headline, lines, basis, list(table.index))


def _line(
    name: str, row: pd.Series, limit: float, several_models: bool, several_stocks: bool
) -> str:
    # The error that a risk at the limit would have, since an estimate of zero shows none.
    doubt = 2 * (limit * (1 - limit) / row.replicates) ** 0.5
    sureness = (
        "too close to the limit to be sure"
        if abs(row.value - limit) <= doubt
        else "clearly " + ("within the limit" if row.value <= limit else "over the limit")
    )
    if not row.tested:
        sureness += ", but it has no results for some operating models"
    worst = ", ".join(
        [row.stock] * several_stocks + [row.model] * (several_models and row.model != row.stock)
    )
    error = f" ± {row.mc_se:.1%}" if row.replicates > 1 else ""
    spread = f" ± {figure_text(float(f'{row.catch_se:.2g}'))}" if row.replicates > 1 else ""
    return (
        f"{name}: median catch {figure_text(float(f'{row.catch:.4g}'))}{spread} t; "
        f"risk {row.value:.1%}{error}{f' at worst ({worst})' if worst and row.value else ''}, "
        f"{sureness}."
    )
