"""The procedures of a study in order, and which of them can be told apart."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mse.checks.risks import no_fishing
from mse.report.study_summary import StudySummary
from mse.statistics.pairs import Pairs
from mse.statistics.study import across_models, with_labels
from mse.store.manifest import CellRecord

LEADERS = 12
"""How many procedures are each compared with all the others, and drawn side by side."""
_ALL_LANDED = 0.999
# The verdict says the first two itself, and the third is about the Kobe figures alone.
_NOT_LISTED = ("monte_carlo", "fails_unfished", "msy_at_breakpoint")


def standings(
    summary: StudySummary, cells: Sequence[CellRecord], period: str, limit: float
) -> pd.DataFrame:
    """A row for each procedure, best first, with the cell and stock of its highest risk.

    `value` is that risk. `level` marks the first, and those that cannot be told from it.
    """
    statistics, by_id = summary.statistics, {cell.id: cell for cell in cells}
    every = with_labels(statistics[statistics.statistic == "risk3"], cells)
    risks = every[every.period == period]
    table = risks.loc[risks.groupby("procedure", sort=False).value.idxmax()].set_index("procedure")
    is_yield = statistics.statistic.isin(["catch_median", "landings_median"])
    catches = statistics[(statistics.period == period) & is_yield]
    # The stocks of one model add up. Those of different models are alternatives.
    catches = catches.groupby(["cell", "period", "statistic"])[["value", "mc_se"]].sum()
    catches = across_models(catches.reset_index().assign(stock=""), cells)
    catches = catches.set_index("procedure")
    table[["catch", "catch_se"]] = catches[catches.statistic == "catch_median"][["mean", "mc_se"]]
    table["landings"] = catches[catches.statistic == "landings_median"]["mean"]
    table["replicates"] = [by_id[cell].replicates for cell in table.cell]
    table["yardstick"] = table.index.isin(no_fishing(summary.risks))
    models = len({cell.model for cell in cells})
    table["unmet"] = risks.groupby("procedure").model.nunique() < models

    idle: dict[str, list[str]] = {name: [] for name in table.index}
    checks: dict[str, list[str]] = {name: [] for name in table.index}
    others: dict[str, dict[str, float]] = {name: {} for name in table.index}
    for cell in cells:
        if cell.idle_scenarios and cell.procedure in idle:
            idle[cell.procedure].append(cell.model)
    for number, check in zip(summary.warnings.cell, summary.warnings.check, strict=True):
        own = checks.get(by_id[number].procedure, [])
        if check not in (*own, *_NOT_LISTED):
            own.append(check)
    worst = every[every.value > limit].groupby(["procedure", "period"]).value.max().to_dict()
    for name in table.index:
        others[name] = {x: worst[name, x] for x in summary.periods if (name, x) in worst}
        others[name] = {x: risk for x, risk in failing_parts(others[name]).items() if x != period}
    for column, values in (("idle", idle), ("checks", checks), ("others", others)):
        table[column] = pd.Series(values, dtype=object)

    table["within"] = table.value <= limit
    deciding = {each.cell.procedure for each in summary.risks if period not in each.undecided}
    table["undecided"] = ~table.index.isin(deciding)
    table["passes"] = table.within & ~table.unmet & ~table.undecided & ~table.idle.astype(bool)
    table["merit"] = table.catch.where(table.within, -table.value)
    order = ["yardstick", "passes", "within", "merit", "catch"]
    table = table.sort_values(order, ascending=[True] + [False] * 4, kind="stable")

    summary.pairs.fetch(leaders(table))
    own, level = rivals(table).head(len(table) if summary.pairs.whole else LEADERS), []
    if len(own):
        level = level_with(own, summary.pairs, own.index[0], period)
    table["level"] = table.index.isin(level)
    table["front"], table["unbeaten"] = (
        table.index.isin(names) for names in _unbeaten(table, summary.pairs, period)
    )
    return table


def has_discards(catch: ArrayLike, landings: ArrayLike) -> bool:
    """Whether any catch is so far above its landings that a reader should be shown both."""
    return bool(np.any(np.asarray(landings) < _ALL_LANDED * np.asarray(catch)))


def rivals(table: pd.DataFrame) -> pd.DataFrame:
    """The candidates that have met every operating model, and so can be compared."""
    return table[~(table.yardstick.to_numpy() | table.unmet.to_numpy())]


def leaders(table: pd.DataFrame) -> list[str]:
    """The best of the rivals."""
    return list(rivals(table).index[:LEADERS])


def level_with(table: pd.DataFrame, pairs: Pairs, name: str, period: str) -> list[str]:
    """The rivals whose order against one may be chance: by catch within the limit, else by risk."""
    passes, within = table.passes.to_numpy(), table.within.to_numpy()
    at = list(table.index).index(name)
    alike = table.index[(passes == passes[at]) & (within == within[at])]
    gaps = {other: pairs.gaps(other, name, period) for other in alike}
    return [x for x, gap in gaps.items() if not (gap.catch if within[at] else gap.risk).is_clear]


def differences(table: pd.DataFrame, pairs: Pairs, period: str) -> pd.DataFrame:
    """The rows of `differences.csv`: each of the leaders less each that stands above it."""
    rows = []
    for baseline, name in combinations(leaders(table), 2):
        catch, risk = pairs.gaps(name, baseline, period)
        apart = [word for word, gap in (("catch", catch), ("risk", risk)) if gap.is_clear]
        rows.append((period, name, baseline, *catch, *risk, " and ".join(apart) or "neither"))
    figures = [f"{x}_difference{error}" for x in ("catch", "risk3") for error in ("", "_mc_se")]
    return pd.DataFrame(
        rows, columns=["period", "procedure", "baseline", *figures, "told_apart_in"]
    )


def failing_parts(risks: dict[str, float]) -> dict[str, float]:
    """Without the whole projection, which fails whenever one of its parts does."""
    return {period: risk for period, risk in risks.items() if period != "all"} or risks


def _unbeaten(table: pd.DataFrame, pairs: Pairs, period: str) -> tuple[list[str], list[str]]:
    """Those that no other matches in both catch and risk; and also any that trail by chance.

    Only a study whose pairs are `whole` has any of the second kind.
    """
    met = table[~table.unmet.to_numpy()]
    points = sorted(zip(met.value, -met.catch, met.index, strict=True))
    front: list[tuple[float, float, str]] = []
    for point in points:
        if not front or point[1] < front[-1][1] or point[:2] == front[-1][:2]:
            front.append(point)
    names = [name for *_, name in front]
    if not pairs.whole:
        return names, names
    return names, [
        name
        for risk, loss, name in points
        if not any(
            other != name
            and x <= risk
            and y <= loss
            and any(gap.is_clear for gap in pairs.gaps(other, name, period))
            for x, y, other in front
        )
    ]
