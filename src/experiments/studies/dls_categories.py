"""The ratio of each category's advice to that of a category with less data."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from mse.findings import Finding, Plot, Table
from mse.numerics.arrays import Array, ratio
from mse.report.chart import DASHED, YEAR, Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.plain_text import print_paragraphs
from mse.report.style import some
from mse.report.terminal import print_table
from mse.results import Results

_DRIFT = "observation.survey.drift"
_SHADOWS = ("category1", "category2", "category3")
_LEVEL = 0.05  # A ratio within this of 1 is called level.


def title(results: Results) -> str:
    """The heading of the page. No advice is applied, so there is no risk to judge."""
    return "Advice by ICES data category"


def summary(results: Results) -> None:
    """Print the median ratios, from the table of the findings."""
    if (path := results.folder / "advice_ratios.csv").is_file():
        keys = ["history", "catchability"]
        overall = pd.read_csv(path, na_filter=False)
        table = overall.pivot_table("median", keys, "categories", sort=False)
        rows = [[*names, *map("{:.2f}".format, ratios)] for names, ratios in table.iterrows()]
        print_table("Median ratio of advice", ["History", "Catchability", *table.columns], rows, 2)
        print_paragraphs(conclusion({"advice_ratios": overall}))


def conclusion(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """How often less data gave less catch, where it gave most, and what catchability does."""
    table = tables["advice_ratios"]
    ratios = table["median"]
    above, below = (ratios > 1 + _LEVEL).sum(), (ratios < 1 - _LEVEL).sum()
    yield (
        f"Less data gave more cautious advice in {above} of {len(table)} comparisons, less "
        f"cautious advice in {below}, and the same to within {_LEVEL:.0%} in "
        f"{len(table) - above - below}."
    )
    least = table.loc[ratios.idxmin()]
    where = "; ".join(filter(None, [least.history, f"catchability {least.catchability}"]))
    yield (
        f"The ratio of advice with more data to advice with less is lowest, at {ratios.min():.2f}, "
        f"for category {least.categories} ({where})."
    )
    if len(medians := ratios.groupby(table.catchability, sort=False).median()) > 1:
        each = (f"{value:.2f} with catchability {name}" for name, value in medians.items())
        yield f"Its median over the comparisons is {some(each, 4)}."


def findings(results: Results) -> list[Finding]:
    """The ratios by year and over all years, and how often each category fell back."""
    by_year, overall = [], []
    for (history, catchability), series in _shadow_series(results).items():
        present = [name for name in _SHADOWS if f"advice_{name}" in series]
        for high, low in combinations(present, 2):
            ratios = ratio(series[f"advice_{high}"], series[f"advice_{low}"], np.inf)
            keys = {"history": history, "catchability": catchability}
            keys["categories"] = f"{high[-1]} over {low[-1]}"
            quartiles = np.quantile(ratios, (0.25, 0.5, 0.75), axis=0, method="nearest")
            columns = dict(zip(("p25", "median", "p75"), quartiles, strict=True))
            by_year.append(pd.DataFrame(keys | {"year": series["year"]} | columns))
            fallen_back = np.maximum(series[f"fallback_{high}"], series[f"fallback_{low}"])
            figures = {"median": np.median(ratios), "share_above_1": np.mean(ratios > 1)}
            overall.append(keys | figures | {"share_with_fallback": fallen_back.mean()})
    if not overall:
        return []
    table = pd.concat(by_year, ignore_index=True)
    heading = "Advice with more data over advice with less"
    caption = (
        "Above 1, less data gave more cautious advice. Category 2 advises landings, and the others "
        "the whole catch."
    )
    return [
        Plot("advice_ratios", heading, Drawing(_chart, table), f"Medians and quartiles. {caption}"),
        Table("advice_ratios", f"{heading}, in all years", pd.DataFrame(overall), caption),
        Table("advice_ratios_by_year", heading, table, shown=False),
    ]


def _shadow_series(results: Results) -> dict[tuple[str, str], dict[str, Array]]:
    """The series of all cells that share a history and a catchability."""
    gathered: dict[tuple[str, str], dict[str, Array]] = defaultdict(dict)
    for cell in results.finished:
        paths = next(iter(results.trajectories(cell.id).values()))
        drift = cell.config["observation"]["survey"]["drift"]
        others = [
            f"{k} {v}" for k, v in cell.labels.items() if k not in ("model", "procedure", _DRIFT)
        ]
        catchability = ", ".join([f"drifting {drift:.1%} a year" if drift else "constant", *others])
        gathered[cell.labels.get("model", ""), catchability] |= {
            **paths.series,
            "year": paths.years,
        }
    return gathered


def _chart(table: pd.DataFrame) -> Chart:
    pairs, y = list(table.categories.unique()), Axis("Ratio of advice", low=0, shared=True)
    panels = {
        (history, pair): Panel(YEAR, y, f"{pair}: {history}").level(y=1, dashes=DASHED)
        for history in table.history.unique()
        for pair in pairs
    }
    groups = table.groupby(["history", "categories", "catchability"], sort=False)
    for (history, pair, name), own in groups:
        panels[history, pair].fan(own.year, own["median"], (own.p25, own.p75), label=name)
    return Chart(list(panels.values()), len(pairs), height=160, legend_title="Catchability")
