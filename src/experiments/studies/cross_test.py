"""The findings of the cross test: each estimator's errors on the pasts of each operating model."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from experiments.evaluation.ready_studies import OF_THE_PROJECTION
from experiments.evaluation.replaying import older_table, stored_cell
from experiments.studies.cross_testing import SERIES, Refit
from mse.findings import Finding, Plot, Table
from mse.notes import collect_notes
from mse.randomness import in_blocks
from mse.report.chart import MARKERS, YEAR, Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.plain_text import print_paragraphs
from mse.report.style import DASHES, label, some
from mse.report.terminal import print_table
from mse.results import Results
from mse.store.manifest import CellRecord

_BLOCK = 200
_NAMES = {
    "catch_at_f40": "Catch at F40%",
    "replacement_yield": "Ten-year replacement yield",
    "xsa": "XSA",
    "sca": "SCA",
}
_PRINTED = {
    "ssb": "SSB",
    "fbar": "F",
    "recruits": "Recruits",
    "catch_at_f40": "F40% catch",
    "replacement_yield": "Replacement",
}
_ERRORS = "Estimate over truth, less one, in per cent: the median and 90% range of the replicates."
_LAST = (
    f"{_ERRORS} SSB, F and recruits are those of the last year. A self test has the same name for "
    "its truth and its estimator."
)
_COUNTS = (
    "`replicates` counts those that are compared, which leaves out the `failed` fits and any "
    "whose true figure is zero."
)


def title(results: Results) -> str:
    """The heading of the page."""
    return f"Cross test: {', '.join(results.finished[0].reference_points)}"


def expected_warnings(results: Results) -> list[str]:
    """The findings are about the past, and no rule is judged."""
    return list(OF_THE_PROJECTION)


def summary(results: Results) -> None:
    """Print the median errors, from the table of the findings."""
    table = pd.read_csv(results.folder / "cross_test.csv", dtype={"truth": str, "estimator": str})
    rows = []
    for names, own in table.groupby(["truth", "estimator"], sort=False, dropna=False):
        medians = own.set_index("quantity")["median"][list(_PRINTED)]
        rows.append([*map(str, names), *map("{:+.1f}".format, medians), str(own.failed.max())])
    headings = ["Truth", "Estimator", *_PRINTED.values(), "Failed"]
    print_table("Median error (%) in the last year", headings, rows, text_columns=2)
    print_paragraphs(conclusion({"cross_test": table}))


def conclusion(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """Each estimator's largest median error in SSB and in F, and how many fits failed."""
    table = tables["cross_test"]
    for quantity in ("ssb", "fbar"):
        rows = table[table.quantity == quantity].dropna(subset="median")
        if rows.empty:
            continue
        worst = rows.loc[rows["median"].abs().groupby(rows.estimator, sort=False).idxmax()]
        each = map("{:+.1f}% for {}".format, worst["median"], map(_name, worst.estimator))
        yield (
            f"The median error in the last year's {_PRINTED[quantity]}, under the truth that suits "
            f"each estimator least, is {some(each, 6)}."
        )
    failed = table.groupby(["truth", "estimator"], dropna=False).failed.max().sum()
    yield f"{failed:,} of the fits failed, and those are left out." if failed else "No fit failed."


def findings(results: Results) -> list[Finding]:
    """A run stores only its last estimates, so the fits are made again from the stock's files."""
    last, by_year = (
        older_table(results, name, ("truth", "estimator"))
        for name in ("cross_test", "cross_test_by_year")
    )
    if last is None or by_year is None:
        table = pd.DataFrame(row for cell in results.finished for row in _rows(results, cell))
        last = table[table.year.isna() | (table.year == table.year.max())].drop(columns="year")
        by_year = table.dropna(subset="year").astype({"year": int})
    return [
        Plot("cross_test", "Errors of each estimator", Drawing(_last_chart, last), _LAST),
        Plot("cross_test_by_year", "Errors by year", Drawing(_years_chart, by_year), _ERRORS),
        Table("cross_test", "The figures", last, f"{_LAST} {_COUNTS}"),
        Table("cross_test_by_year", "", by_year, shown=False),
    ]


def _rows(results: Results, record: CellRecord) -> Iterator[dict[str, Any]]:
    blocks, failed = [], 0
    with collect_notes():  # The run has made them already.
        study, cell = stored_cell(results, record.id)
        for draws in in_blocks(study.seed, record.replicates, _BLOCK):
            refit = Refit.of(cell, draws)
            blocks.append(refit.errors())
            failed += int((~refit.ok).sum())
    for name in blocks[0]:
        errors = 100 * np.vstack([block[name] for block in blocks])
        years = refit.truth.years if name in SERIES else [np.nan]
        for year, column in zip(years, errors.T, strict=True):
            known = column[np.isfinite(column)]
            low, median, high = np.percentile(known if known.size else [np.nan], (5, 50, 95))
            yield {
                "truth": record.model,
                "estimator": record.procedure,
                "quantity": name,
                "year": year,
                "median": median,
                "low": low,
                "high": high,
                "replicates": known.size,
                "failed": failed,
            }


def _name(key: str) -> str:
    return _NAMES.get(key) or (f"N{key[1:]}" if key.startswith("next ") else label(key))


def _last_chart(table: pd.DataFrame) -> Chart:
    truths, estimators, quantities = (
        list(table[column].unique()) for column in ("truth", "estimator", "quantity")
    )
    x, y = Axis("Error (%)", shared=True), Axis(names=tuple(map(_name, quantities)))
    panels = {truth: Panel(x, y, f"Truth: {_name(truth)}").level(x=0) for truth in truths}
    for (truth, estimator), rows in table.groupby(["truth", "estimator"], sort=False):
        panel, at, name = panels[truth], estimators.index(estimator), _name(estimator)
        places = rows.quantity.map(quantities.index) + 0.7 * ((at + 0.5) / len(estimators) - 0.5)
        panel.error_bars(places, rows.low, rows.high, name, horizontal=True)
        panel.points(rows["median"], places, name, marker=MARKERS[at % len(MARKERS)], size=3.3)
    height = max(30, 12 * len(estimators)) * len(quantities)
    return Chart(list(panels.values()), columns=len(truths), height=height)


def _years_chart(table: pd.DataFrame) -> Chart:
    truths, estimators = list(table.truth.unique()), list(table.estimator.unique())
    panels = {
        (quantity, truth): Panel(
            YEAR, Axis(f"{label(quantity)} error (%)", shared=True), f"Truth: {_name(truth)}"
        )
        for quantity in SERIES
        for truth in truths
    }
    groups = table.groupby(["truth", "estimator", "quantity"], sort=False)
    for (truth, estimator, quantity), rows in groups:
        dashes = DASHES[estimators.index(estimator) % len(DASHES)]
        panels[quantity, truth].fan(
            rows.year, rows["median"], (rows.low, rows.high), label=_name(estimator), dashes=dashes
        )
    return Chart(list(panels.values()), columns=len(truths))
