"""The findings of the cross test: each estimator's errors on the pasts of each operating model."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from experiments.evaluation.replaying import stored_cell
from experiments.studies.cross_testing import SERIES, Refit
from mse.findings import Finding, Plot, Table
from mse.notes import collect_notes
from mse.randomness import Draws
from mse.report.marks import add_legend, fan
from mse.report.style import COLOURS, DASHES, GREY, label, new_figure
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


def summary(results: Results) -> None:
    """Print the median errors, from the table of the findings."""
    table = pd.read_csv(results.folder / "cross_test.csv", dtype={"truth": str, "estimator": str})
    rows = []
    for names, own in table.groupby(["truth", "estimator"], sort=False, dropna=False):
        medians = own.set_index("quantity")["median"][list(_PRINTED)]
        rows.append([*map(str, names), *map("{:+.1f}".format, medians), str(own.failed.max())])
    headings = ["Truth", "Estimator", *_PRINTED.values(), "Failed"]
    print_table("Median error (%) in the last year", headings, rows, text_columns=2)


def findings(results: Results) -> list[Finding]:
    """A run stores only its last estimates, so the fits are made again from the stock's files."""
    table = pd.DataFrame(row for cell in results.finished for row in _rows(results, cell))
    last = table[table.year.isna() | (table.year == table.year.max())].drop(columns="year")
    by_year = table.dropna(subset="year").astype({"year": int})
    return [
        Plot("cross_test", "Errors of each estimator", partial(_draw_last, last), _LAST),
        Plot("cross_test_by_year", "Errors by year", partial(_draw_years, by_year), _ERRORS),
        Table("cross_test", "The figures", last, f"{_LAST} {_COUNTS}"),
        Table("cross_test_by_year", "", by_year, shown=False),
    ]


def _rows(results: Results, record: CellRecord) -> Iterator[dict[str, Any]]:
    blocks, failed, every = [], 0, range(record.replicates)
    with collect_notes():  # The run has made them already.
        study, cell = stored_cell(results, record.id)
        for start in every[::_BLOCK]:
            refit = Refit.of(cell, Draws(study.seed, every[start : start + _BLOCK]))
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


def _draw_last(table: pd.DataFrame) -> Any:
    truths, estimators, quantities = (
        list(table[column].unique()) for column in ("truth", "estimator", "quantity")
    )
    size = (3 + 2.4 * len(truths), 1.5 + 0.5 * len(quantities))
    figure, axes = new_figure(1, len(truths), size, sharex=True, sharey=True, squeeze=False)
    for (truth, estimator), rows in table.groupby(["truth", "estimator"], sort=False):
        panel, at = axes[0, truths.index(truth)], estimators.index(estimator)
        offset = 0.7 * ((at + 0.5) / len(estimators) - 0.5)
        places = rows.quantity.map(quantities.index) + offset
        colour, marker = COLOURS[at % len(COLOURS)], "os^Dv"[at % 5]
        panel.hlines(places, rows.low, rows.high, color=colour)
        panel.plot(rows["median"], places, marker, color=colour, ms=5, label=_name(estimator))
    for panel, truth in zip(axes[0], truths, strict=True):
        panel.axvline(0, color=GREY, linewidth=0.8)
        panel.set_title(f"Truth: {_name(truth)}", loc="left", fontsize=10)
        panel.set_xlabel("Error (%)")
    axes[0, 0].set_yticks(range(len(quantities)), map(_name, quantities))
    axes[0, 0].invert_yaxis()
    add_legend(figure)
    return figure


def _draw_years(table: pd.DataFrame) -> Any:
    truths, estimators = list(table.truth.unique()), list(table.estimator.unique())
    figure, axes = new_figure(len(SERIES), len(truths), sharex=True, sharey="row", squeeze=False)
    groups = table.groupby(["truth", "estimator", "quantity"], sort=False)
    for (truth, estimator, quantity), rows in groups:
        panel, at = axes[SERIES.index(quantity), truths.index(truth)], estimators.index(estimator)
        colour, dashes = COLOURS[at % len(COLOURS)], DASHES[at % len(DASHES)]
        limits, name = (rows.low, rows.high), _name(estimator)
        fan(panel, rows.year, rows["median"], limits, colour=colour, dashes=dashes, label=name)
    for panel, truth in zip(axes[0], truths, strict=True):
        panel.set_title(f"Truth: {_name(truth)}", loc="left", fontsize=10)
    for panel, quantity in zip(axes[:, 0], SERIES, strict=True):
        panel.set_ylabel(f"{label(quantity)} error (%)")
    add_legend(figure)
    return figure
