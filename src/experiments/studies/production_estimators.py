"""Each production estimator's errors in MSY and its effort, beside those of Rivard (1988)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from experiments.evaluation.ready_studies import OF_THE_PROJECTION
from experiments.evaluation.replaying import stored_cell
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.findings import Finding, Plot, Table
from mse.loop.cell import PreparedCell
from mse.loop.simulate import Meeting, simulate
from mse.notes import collect_notes
from mse.numerics.arrays import Array, finite_mean, mean, ratio
from mse.population.schedule import recent_schedule
from mse.randomness import Draws, in_blocks
from mse.reference_points.equilibrium import per_recruit
from mse.report.chart import Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.plain_text import print_paragraphs
from mse.report.style import DARK, some
from mse.report.terminal import print_table
from mse.results import Results
from mse.roles.assessment import judged_fit
from mse.store.manifest import CellRecord

_NAME = "production_estimators"
_BLOCK = 200
_CLOSE, _UNDERSTATED = 15.0, 0.8
_ERROR_AXIS = (-100, 200)
_QUANTITIES = {"msy": "MSY", "fmsy": "Effort at MSY"}
_SLIPS = {"catch": (_UNDERSTATED, _UNDERSTATED), "effort": (1.0, 1 / _UNDERSTATED)}
"""What understating each of these in the last year does to its catch and to its catch rate."""

_PUBLISHED: dict[tuple[str, str], list[tuple[float, ...]]] = {
    # Means and SDs of MSY and of its effort, from Tables 2A and 2B, with noise on both series.
    ("cod", "Gulland"): [(103, 1.6, 33, 1.1), (102, 4.0, 33, 2.5), (105, 7.1, 33, 4.0)],
    ("cod", "Gulland, Pella-Tomlinson"): [
        (100, 2.5, 33, 1.5),
        (102, 5.1, 35, 9),
        (104, 9.8, 34, 4.3),
    ],
    ("cod", "Schnute"): [(101, 1.7, 29, 1.1), (102, 3.8, 29, 2.5), (107, 37.3, 26, 4.9)],
    ("redfish", "Gulland"): [(47, 5.1, 37, 5.7), (48, 11.2, 39, 12.7), (3, 571.8, -12, 634.5)],
    ("redfish", "Gulland, Pella-Tomlinson"): [
        (43, 2.3, 31, 2.6),
        (47, 15.1, 41, 77),
        (41, 204, 27, 172.5),
    ],
    ("redfish", "Schnute"): [(27, 220, 23, 269), (-40, 305, -59, 376), (-53, 638, -83, 636)],
}
_PUBLISHED_NOISE, _PUBLISHED_TRUTH = (0.05, 0.1, 0.2), {"cod": (102, 40), "redfish": (42, 99)}

_ERRORS = (
    "Estimate over truth, less one, in per cent: the median and 90% range of the fits that "
    "succeeded. The true MSY is at each replicate's mean recruitment, as in the source."
)
_CUT = "A diamond marks a range that runs beyond the axis."


def title(results: Results) -> str:
    """The heading of the page."""
    return "Production estimators on stocks by age"


def expected_warnings(results: Results) -> list[str]:
    """These are about advice, which plays no part here. The tables count the failures."""
    return ["failed_fits", "wild_estimates", *OF_THE_PROJECTION]


def summary(results: Results) -> None:
    """Print how often each estimator came close to MSY, from the table of the findings."""
    table = pd.read_csv(results.folder / f"{_NAME}.csv", dtype={"stock": str, "estimator": str})
    close = _close_to_msy(table)
    rows = [[*map(str, row[:2]), *map("{:.0f}".format, row[2:])] for row in close.to_numpy()]
    headings = list(map(str.capitalize, close.columns))
    print_table(f"Trials (%) within {_CLOSE:g}% of MSY", headings, rows, text_columns=2)
    print_paragraphs(conclusion({_NAME: table}))


def conclusion(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """Which estimators most often came close to MSY, and which way they err in its effort."""
    table = tables[_NAME]
    msy = table[table.quantity == "msy"]
    close = msy.groupby("estimator", sort=False).close.mean()
    yield (
        f"Over all stocks and levels of noise, no estimator came within {_CLOSE:g}% of MSY in more "
        f"than {close.max():.0f}% of the trials, which is the figure for {_highest(close)}."
    )
    if msy.stock.nunique() > 1:
        stocks = msy.groupby("stock", sort=False)
        means = {name: x.groupby("estimator", sort=False).close.mean() for name, x in stocks}
        yield " ".join(
            f"For {name} the most is {x.max():.0f}% ({_highest(x)})." for name, x in means.items()
        )
    if len(effort := table["median"][table.quantity == "fmsy"].dropna()):
        yield (
            f"The median estimate of the effort at MSY is too low in {(effort < 0).sum()} of "
            f"{len(effort)} combinations of stock, estimator and noise."
        )


def _highest(values: pd.Series) -> str:
    return some(map(str, values.index[np.isclose(values, values.max())]), 3)


def _close_to_msy(table: pd.DataFrame) -> pd.DataFrame:
    """The percentage of trials that came close, with a column for each level of noise."""
    msy = table[table.quantity == "msy"]
    order = pd.MultiIndex.from_frame(msy[["stock", "estimator"]].drop_duplicates())
    wide = msy.pivot_table("close", ["stock", "estimator"], "noise").reindex(order)
    return wide.rename(columns="Noise {:g}".format).rename_axis(columns=None).reset_index()


def findings(results: Results) -> list[Finding]:
    """A run does not store estimates of MSY, so the fits are made again."""
    least = min(map(_noise, results.finished))
    every = pd.DataFrame(row for cell in results.finished for row in _rows(results, cell, least))
    table = every[every.understated == ""].drop(columns="understated")
    slips = every[every.noise == least].replace({"understated": {"": "nothing"}})
    counts = (
        f"{_ERRORS} `fitted` is the percentage of trials that succeeded, and `close` the "
        f"percentage of all that came within {_CLOSE:g}%."
    )
    found: list[Finding] = [
        Plot(_NAME, "Errors of each estimator", Drawing(_chart, table), f"{_ERRORS} {_CUT}"),
        Table(
            f"{_NAME}_close",
            f"Trials within {_CLOSE:g}% of MSY",
            _close_to_msy(table).round(1),
            "In per cent of all trials, so a fit that failed counts as a miss.",
        ),
        Table(_NAME, "The figures", table, counts),
        Table(
            f"{_NAME}_last_year",
            "With the last year understated",
            slips,
            "The same, at the least noise, if the last catch or effort is a fifth too low.",
        ),
    ]
    if len(beside := _beside_the_source(table)):
        caption = (
            "Errors in per cent: our median, and Rivard's mean and SD over all his trials. He does "
            "not give his stocks' parameters, so only the patterns can be compared."
        )
        found.insert(2, Table(f"{_NAME}_published", "Beside the source", beside, caption))
    return found


def _noise(record: CellRecord) -> float:
    return float(record.config["observation"]["survey"]["sd"] or 0.0)


def _rows(results: Results, record: CellRecord, least: float) -> Iterator[dict[str, Any]]:
    slips = list(_SLIPS) if _noise(record) == least else []
    with collect_notes():  # The run has made them already.
        study, cell = stored_cell(results, record.id)
        blocks = [_errors(cell, x, slips) for x in in_blocks(study.seed, record.replicates, _BLOCK)]
    for slip, quantity in blocks[0]:
        errors = np.hstack([block[slip, quantity] for block in blocks])
        known = errors[np.isfinite(errors)]
        low, median, high = np.percentile(known if known.size else [np.nan], (5, 50, 95))
        yield {
            "stock": record.labels.get("model", record.model),
            "estimator": record.procedure,
            "noise": _noise(record),
            "understated": slip,
            "quantity": quantity,
            "median": median,
            "low": low,
            "high": high,
            "fitted": 100 * known.size / errors.size,
            "close": 100 * np.mean(np.abs(errors) <= _CLOSE),
        }


def _errors(cell: PreparedCell, draws: Draws, slips: list[str]) -> dict[tuple[str, str], Array]:
    """By what is understated and by quantity, each replicate's error (%); NaN if its fit failed."""
    conditioned, meetings = cell.dynamics.condition(draws), list[Meeting]()
    paths = next(iter(simulate(cell, conditioned, draws, 1, watch=meetings.append).values()))
    past, data, belief = (
        cell.dynamics.past_by_age(conditioned),
        meetings[0].data,
        meetings[0].belief,
    )
    if past is None or belief is None or not belief.values.keys() >= _QUANTITIES.keys():
        raise InputError(f"{_NAME} needs one stock by age, and estimators of MSY and Fmsy.")
    stock, fmsy = (
        past.stock.between(data.first_year, data.last_year),
        paths.reference_points["fmsy"],
    )
    each = per_recruit(fmsy, recent_schedule(stock, 1, 1), stock.ages.plus_group)
    # Each model has its own unit of fishing, so Fmsy is compared as a multiple of its mean.
    true = {
        "msy": (each["landings"] + each["discards"]) * mean(stock.recruits),
        "fmsy": fmsy / mean(stock.fbar),
    }
    beliefs: dict[str, Belief] = {"": belief}
    method = cell.regimes[meetings[0].stock].procedure.estimator  # type: ignore[attr-defined]
    for slip in slips:
        beliefs[slip] = method.accepted(judged_fit(method, _slipped(data, slip), None, draws))
    errors = {}
    for slip, fit in beliefs.items():
        fishing = finite_mean(fit.series["effort" if "effort" in fit.series else "fbar"])
        found = {"msy": fit.values["msy"], "fmsy": ratio(fit.values["fmsy"], fishing)}
        for name, values in true.items():
            errors[slip, name] = np.where(fit.ok, 100 * (ratio(found[name], values) - 1), np.nan)
    return errors


def _slipped(data: Observations, slip: str) -> Observations:
    def scaled(table: Array, factor: float) -> Array:
        return np.concatenate([table[:, :-1], factor * table[:, -1:]], axis=1)

    catch, rate = _SLIPS[slip]
    surveys = tuple(replace(x, index=scaled(x.index, rate)) for x in data.surveys)
    effort = None if data.effort is None else scaled(data.effort, catch / rate)
    return replace(data, catch=scaled(data.catch, catch), effort=effort, surveys=surveys)


def _beside_the_source(table: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (stock, estimator, noise, name, 100 * (x[2 * at] / true - 1), 100 * x[2 * at + 1] / true)
        for (stock, estimator), figures in _PUBLISHED.items()
        for noise, x in zip(_PUBLISHED_NOISE, figures, strict=True)
        for at, (name, true) in enumerate(zip(_QUANTITIES, _PUBLISHED_TRUTH[stock], strict=True))
    ]
    keys = ["stock", "estimator", "noise", "quantity"]
    published = pd.DataFrame(rows, columns=[*keys, "published_mean", "published_sd"])
    return table.drop(columns="close").merge(published, on=keys)


def _chart(table: pd.DataFrame) -> Chart:
    estimators, levels = list(table.estimator.unique()), sorted(table.noise.unique())
    low, high = _ERROR_AXIS
    names, panels = Axis(names=tuple(map(str, estimators))), []
    for quantity, heading in _QUANTITIES.items():
        for stock, own in table[table.quantity == quantity].groupby("stock", sort=False):
            panel = Panel(Axis("Error (%)", low=low, high=high), names, f"{heading}: {stock}")
            for at, level in enumerate(levels):
                rows = own[own.noise == level]
                places = rows.estimator.map(estimators.index) + 0.7 * (
                    (at + 0.5) / len(levels) - 0.5
                )
                panel.error_bars(places, rows.low, rows.high, f"{level:g}", horizontal=True)
                panel.points(rows["median"], places, f"{level:g}")
                for end, cut in ((low, rows.low < low), (high, rows.high > high)):
                    if cut.any():
                        panel.points(end, places[cut], "", DARK, marker="diamond", hollow=True)
            panels.append(panel.level(x=0))
    return Chart(panels, columns=table.stock.nunique(), height=260, legend_title="Noise")
