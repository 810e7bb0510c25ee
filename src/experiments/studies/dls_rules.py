"""Which rules rebuild an overfished stock."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from mse.findings import Finding, Plot, Table
from mse.numerics.arrays import ratio
from mse.report.chart import YEAR, Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.plain_text import print_paragraphs
from mse.report.style import COLOURS, DASHES, in_words, some
from mse.report.terminal import print_table
from mse.results import Results

_LAST_YEARS = 5


def summary(results: Results) -> None:
    """Print where each rule leaves the stock, from the table of the findings."""
    outcomes = pd.read_csv(results.folder / "rebuilding.csv", dtype={"linf": str}, na_filter=False)
    table = outcomes.pivot_table("final_ssb", ["model", "linf"], "rule", sort=False)
    rows = [[*names, *map("{:.2f}".format, ssb)] for names, ssb in table.iterrows()]
    print_table("Median final SSB over Bmsy", ["Model", "Linf", *table.columns], rows, 2)
    print_paragraphs(conclusion({"rebuilding": outcomes}))


def conclusion(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """In how many cases each rule rebuilds the stock, and with what catch."""
    table = tables["rebuilding"]
    rules = table.assign(rebuilt=table.final_ssb >= 1).groupby(table.rule.map(_shown), sort=False)
    counts = rules.rebuilt.sum().sort_values(ascending=False, kind="stable")
    cases, catch = rules.size().max(), rules.final_catch.median()
    best = counts.index[counts == counts.max()]
    if not counts.any():
        yield "No rule brings the median SSB up to Bmsy under any operating model."
        return
    yield (
        f"Under {some(best, 7)}, the median SSB ends at or above Bmsy in {counts.max()} of {cases} "
        "operating models."
    )
    if len(others := counts.drop(best)):
        each = (f"{count} under {rule}" for rule, count in others.items())
        yield f"It does so in {some(each, 7)}."
    each = (f"{catch[rule]:.0%} of MSY under {rule}" for rule in best)
    yield f"Over all the models, the median final catch is {some(each, 7)}."


def _shown(rule: str) -> str:
    return in_words(rule) if rule.isidentifier() else rule


def findings(results: Results) -> list[Finding]:
    """Median SSB by year, and where each rule leaves the stock and the catch."""
    paths_by_cell, outcomes = [], []
    for cell in results.finished:
        paths = next(iter(results.trajectories(cell.id).values()))
        linf = cell.config["operating_model"].get("linf")
        keys = {"model": cell.labels.get("model", ""), "linf": str(linf).removesuffix(".0")}
        keys["rule"] = cell.procedure
        ssb = np.hstack([paths.history["ssb"][:, -1:], paths.series["ssb"]])
        ssb = ratio(ssb, paths.reference_points["bmsy"][:, None])
        catch = ratio(paths.series["catch"], paths.reference_points["msy"][:, None])
        by_year = {
            "year": np.append(paths.years[0] - 1, paths.years),
            "ssb": np.median(ssb, axis=0),
        }
        paths_by_cell.append(pd.DataFrame(keys | by_year))
        final = ssb[:, -_LAST_YEARS:].mean(axis=1)
        figures = {
            "first_ssb": np.median(ssb[:, 0]),
            "final_ssb": np.median(final),
            "share_rebuilt": np.mean(final >= 1),
            "final_catch": np.median(catch[:, -_LAST_YEARS:].mean(axis=1)),
            "share_with_fallback": paths.series["fallback"].mean(),
        }
        outcomes.append(keys | figures)
    table = pd.concat(paths_by_cell, ignore_index=True)
    caption = (
        f"Medians of SSB over Bmsy and of catch over MSY. Final is the mean of the last "
        f"{_LAST_YEARS} years, and a replicate is rebuilt if its final SSB reaches Bmsy."
    )
    return [
        Plot("rebuilding", "Median SSB over Bmsy", Drawing(_chart, table)),
        Table("rebuilding", "Where each rule leaves the stock", pd.DataFrame(outcomes), caption),
    ]


def _chart(table: pd.DataFrame) -> Chart:
    models, stocks, rules = (list(table[key].unique()) for key in ("model", "linf", "rule"))
    y = Axis("SSB / Bmsy", low=0, shared=True)
    panels = {
        (model, linf): Panel(YEAR, y, f"Linf {linf}: {model}").level(y=1)
        for model in models
        for linf in stocks
    }
    for (model, linf, rule), rows in table.groupby(["model", "linf", "rule"], sort=False):
        family, at = divmod(rules.index(rule), 4)
        dashes = DASHES[family % len(DASHES)]
        panels[model, linf].line(rows.year, rows.ssb, rule, COLOURS[at], dashes=dashes)
    return Chart(list(panels.values()), columns=len(stocks), height=170)
