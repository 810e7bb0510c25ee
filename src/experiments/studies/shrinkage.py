"""What each kind of shrinkage does to retrospective error, risk and yield (ICES 1999)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments.evaluation.replaying import stored_cell
from experiments.evaluation.study import Cells, Study
from mse.findings import Finding, Plot, Table
from mse.histories.peels import peel
from mse.loop.cell import PreparedCell, prepare
from mse.loop.simulate import Meeting, simulate
from mse.notes import collect_notes
from mse.numerics.arrays import Array, log_positive, ratio
from mse.randomness import Draws, in_blocks
from mse.report.chart import MARKERS, Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.plain_text import print_paragraphs
from mse.report.style import figure_text, label, some
from mse.report.terminal import print_table
from mse.results import Results
from mse.roles.assessment import judged_fit
from mse.statistics.study import with_labels
from mse.status import Status
from mse.store.manifest import CellRecord
from procedures.diagnostics.retrospective import OUTLIER
from procedures.procedure import Procedure

PEELS = 5
_BLOCK = 200
_LEVEL = 0.05  # Two errors within this share of each other are called level.
_ERRORS = (
    f"p = 100 ln(estimate / truth) at each true age in the last year of {PEELS} peels, with the "
    "same data for every procedure. The peels end the past; with a scenario, they are its first "
    "years, fished at the last effort."
)
_COLUMNS = (
    "The bias, SD and RMS are those of p, and outliers are its percentage beyond 50 either way. "
    "The seen bias is against the fit to all the data, as a working group would see it. "
    "Fits that failed are left out, and their percentage is given."
)


@dataclass(frozen=True)
class _Claim:
    """That XSA's F has a smaller root mean square error with one shrinkage than with another."""

    words: str
    better: str
    worse: str
    under_scenarios: bool = False


_CLAIMS = (
    _Claim("Weak shrinkage is better than none", "hard marginal 0.5", "none"),
    _Claim("Weak is better than strong", "hard marginal 0.5", "hard marginal 0.1"),
    _Claim("If it is strong, soft is better than hard", "soft marginal 0.1", "hard marginal 0.1"),
    _Claim("If it is soft, universal is the better", "soft universal 0.1", "soft marginal 0.1"),
    _Claim("Hard universal is worse than soft", "soft universal 0.1", "hard universal 0.1"),
    _Claim("With biased catches, shrinkage may harm", "none", "hard marginal 0.5", True),
)


def title(results: Results) -> str:
    """The heading of the page. It names no best procedure: the safest only stops the fishery."""
    return f"Shrinkage: {', '.join(results.finished[0].reference_points)}"


def expected_warnings(results: Results) -> list[str]:
    """Poor fits are what is studied, and no risk is judged against a limit."""
    return ["failed_fits", "wild_estimates", "monte_carlo"]


def summary(results: Results) -> None:
    """Print each procedure's figures, and the source's findings, from the report's tables."""
    labels = {"model": str, "procedure": str}
    errors, loop = (
        pd.read_csv(results.folder / f"shrinkage_{name}.csv", dtype=labels)
        for name in ("f", "loop")
    )
    both = errors.merge(loop, on=list(labels))
    both["text"] = [
        f"{row.rms:.0f} | {row.risk3:4.0%} | {figure_text(row.catch_median)}"
        for row in both.itertuples()
    ]
    heading = f"RMS error of 100 ln F | risk 3 | median catch (t), {label(results.period).lower()}"
    _print(heading, both.pivot_table("text", "procedure", "model", "first", sort=False))
    claims = pd.read_csv(results.folder / "shrinkage_claims.csv", dtype={"model": str})
    if len(claims):
        table = claims.pivot_table("here", "finding", "model", "first", sort=False)
        _print("The findings of ICES (1999), by the error of F", table)
    tables = {"shrinkage_f": errors, "shrinkage_claims": claims, "shrinkage_loop": loop}
    print_paragraphs(conclusion(tables))


def conclusion(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """How the source's findings fare, the least error under each model, and the most failures."""
    if len(here := tables["shrinkage_claims"].here):
        agrees, disagrees, level = ((here == x).sum() for x in ("agrees", "disagrees", "level"))
        yield (
            f"The findings of ICES (1999) on shrinkage hold in {agrees} of {len(here)} comparisons "
            f"and fail in {disagrees}, with {level} level."
        )
    if len(errors := tables["shrinkage_f"].dropna(subset="rms")):
        least = errors.loc[errors.groupby("model", sort=False).rms.idxmin()]
        each = map("{} under {}".format, least.procedure, least.model)
        yield (
            f"The retrospective error of F is least for {some(each, 6)}. A small error need not "
            "mean a low risk or a good catch."
        )
    if (loop := tables["shrinkage_loop"]).failed_in_loop.max() > 0:
        worst = loop.loc[loop.failed_in_loop.idxmax()]
        yield (
            f"In the loop, up to {worst.failed_in_loop:.3g}% of the fits failed ({worst.procedure} "
            f"under {worst.model}), and the fallback then set the advice. warnings.csv says why, "
            "and where the estimates were wild."
        )


def _print(heading: str, table: pd.DataFrame) -> None:
    rows = [[str(name), *row] for name, row in table.fillna("").iterrows()]
    print_table(heading, ["", *table.columns], rows)


def findings(results: Results) -> list[Finding]:
    """A run stores only its last estimates, so the peels are fitted here."""
    errors = pd.DataFrame(row for cell in results.finished for row in _errors(results, cell))
    of_f = errors[errors.quantity == "f"].drop(columns="quantity")
    loop = with_labels(results.statistics, results.finished)
    loop = loop[(loop.period == results.period) & loop.statistic.isin(["risk3", "catch_median"])]
    loop = loop.pivot_table("value", ["model", "procedure"], "statistic", sort=False).reset_index()
    failed = {(x.model, x.procedure): _failed_in_loop(results, x) for x in results.finished}
    loop["failed_in_loop"] = [failed[key] for key in zip(loop.model, loop.procedure, strict=True)]
    in_loop = (
        f"Risk 3 and the median catch (t), {label(results.period).lower()}. Read them together: "
        "strong shrinkage can take each cut for a fall in the stock, and end the fishery."
    )
    hidden = ["shrinkage", "scenario"]
    return [
        Table(
            "shrinkage_claims",
            "The source's findings beside these",
            _claims(of_f),
            "Each finding of ICES (1999) expects one root mean square error of F to be the lower. "
            f"Two that are within {_LEVEL:.0%} are level.",
        ),
        Plot(
            "shrinkage_errors",
            "Retrospective error of F",
            Drawing(_errors_chart, of_f),
            f"{_ERRORS} Bars are one standard deviation either way.",
        ),
        Plot("shrinkage_loop", "Risk and yield", Drawing(_loop_chart, loop), in_loop),
        Table("shrinkage_f", "Errors of F", of_f.drop(columns=hidden), _COLUMNS),
        Table("shrinkage_errors", "", errors.drop(columns=hidden), shown=False),
        Table(
            "shrinkage_loop",
            "In the loop",
            loop,
            "The last column is the percentage of fits that left the advice to the fallback.",
        ),
    ]


def log_ratios(cell: PreparedCell, draws: Draws, years: int) -> dict[str, Array]:
    """p of `f` and `stock_n` after `years` years: (truth or full fit, replicate, peel, true age).

    It is NaN where a fit failed, and empty unless one stock is assessed by age.
    """
    meetings = list[Meeting]()
    paths = simulate(cell, cell.dynamics.condition(draws), draws, years, True, meetings.append)
    name, data, full = meetings[-1].stock, meetings[-1].data, meetings[-1].belief
    if len(paths) > 1 or full is None or full.at_age is None or data.n_years <= PEELS:
        return {}
    procedure = cell.regimes[name].procedure
    assert isinstance(procedure, Procedure) and procedure.assessment is not None
    truth, ages = paths[name], full.at_age.ages
    true_ages = ages.values[: len(ages) - ages.plus_group]
    found: dict[str, list[Array]] = {"f": [], "stock_n": []}
    for cut in (peel(data, back) for back in range(1, PEELS + 1)):
        fit, year = judged_fit(procedure.assessment, cut, None, draws), cut.last_year
        for quantity, logs in found.items():
            own, whole = (
                np.where(
                    x.ok[:, None],
                    getattr(x.estimates_at_age().between(year, year), quantity)[:, 0],
                    np.nan,
                )[:, : true_ages.size]
                for x in (fit, full)
            )
            true = truth.at_age[quantity][
                :, year - truth.history_years[0], true_ages - truth.ages[0]
            ]
            logs.append(100 * log_positive(ratio(own, np.stack([true, whole]))))
    return {quantity: np.stack(logs, axis=2) for quantity, logs in found.items()}


def _errors(results: Results, record: CellRecord) -> Iterator[dict[str, Any]]:
    with collect_notes():  # The run has made them already.
        study, _ = stored_cell(results, record.id)
        starts = [each.start for each in getattr(study.operating_model, "scenarios", ())]
        # With no feedback, every procedure has the same data.
        cell = prepare(Cells().entry(study.replace(rule="constant_effort"), {}).cell)
        years = min(starts) + PEELS + 1 if starts else 1
        blocks = [
            log_ratios(cell, draws, years)
            for draws in in_blocks(study.seed, record.replicates, _BLOCK)
        ]
    for quantity in ("f", "stock_n"):
        logs = np.hstack([block.get(quantity, np.full((2, 1, 1, 1), np.nan)) for block in blocks])
        p, seen = (pd.Series(each[np.isfinite(each)]) for each in logs)
        yield {
            "model": record.model,
            "procedure": record.procedure,
            "shrinkage": _kind(study),
            "scenario": bool(starts),
            "quantity": quantity,
            "bias": p.mean(),
            "sd": p.std(),
            "rms": np.sqrt((p**2).mean()),
            "outliers": 100 * (p.abs() > OUTLIER).mean(),
            "seen_bias": seen.mean(),
            "failed": 100 * np.isnan(logs[0]).all(axis=-1).mean() if blocks[0] else np.nan,
        }


def _failed_in_loop(results: Results, record: CellRecord) -> float:
    status = np.hstack([x.series["status"] for x in results.trajectories(record.id).values()])
    held = status[status != Status.NOT_ASSESSED]
    return float(100 * ratio(np.sum(held != Status.OK), held.size))


def _kind(study: Study) -> str:
    """XSA's shrinkage as the claims name it, whatever its procedure is called."""
    given = dict(study.assessment or ())
    if "f_shrinkage_cells" not in given:
        return ""
    kind = "{f_shrinkage_weighting} {f_shrinkage_cells} {f_shrinkage_se:g}".format(**given)
    return kind if given["f_shrinkage"] else "none"


def _claims(errors: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for claim in _CLAIMS:
        for model, own in errors.groupby("model", sort=False):
            rms = own.groupby("shrinkage").rms.first()
            low, high = (rms.get(kind, np.nan) for kind in (claim.better, claim.worse))
            if np.isnan(low + high) or (claim.under_scenarios and not own.scenario.any()):
                continue
            level = abs(high - low) <= _LEVEL * max(low, high)
            here = "level" if level else "agrees" if low < high else "disagrees"
            rows.append((claim.words, model, claim.better, low, claim.worse, high, here))
    names = ["finding", "model", "expected_lower", "its_error", "than", "that_error", "here"]
    return pd.DataFrame(rows, columns=names)


def _errors_chart(errors: pd.DataFrame) -> Chart:
    names, panels = tuple(errors.procedure.unique()), []
    for model, own in errors.groupby("model", sort=False):
        at = own.procedure.map(names.index)
        panel = Panel(
            Axis("100 ln(estimate / reference)", shared=True), Axis(names=names), str(model)
        )
        panel.level(x=0).error_bars(
            at, own.bias - own.sd, own.bias + own.sd, "Against the truth", horizontal=True
        )
        panel.points(own.bias, at, "Against the truth", size=3.5)
        panels.append(
            panel.points(own.seen_bias, at, "Against the full fit", marker="diamond", hollow=True)
        )
    return Chart(panels, columns=2)


def _loop_chart(loop: pd.DataFrame) -> Chart:
    names, models = tuple(loop.procedure.unique()), list(loop.model.unique())
    risk = Panel(Axis("Risk 3", "share"), Axis(names=names))
    catch = Panel(Axis("Median catch (t)", low=0), Axis(names=names))
    for place, model in enumerate(models):
        own = loop[loop.model == model].reindex(columns=["procedure", "risk3", "catch_median"])
        at = own.procedure.map(names.index) + 0.6 * ((place + 0.5) / len(models) - 0.5)
        marker = MARKERS[place % len(MARKERS)]
        risk.points(own.risk3, at, model, marker=marker, size=3.5)
        catch.points(own.catch_median, at, model, marker=marker, size=3.5)
    return Chart([risk, catch], columns=2)
