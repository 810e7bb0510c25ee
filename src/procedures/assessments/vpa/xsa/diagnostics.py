"""XSA's diagnostics (Darby and Flatman 1994), from the tables that its last iteration leaves."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.findings import Finding, Plot, Table
from mse.notes import note
from mse.numerics.arrays import Array, ratio
from mse.population.back_calculation import step_back
from mse.report.bubbles import residual_findings
from mse.report.marks import add_legend
from mse.report.style import COLOURS, GREY, new_figure
from procedures.assessments.vpa.xsa.iteration import ABSURD_SE, MEAN, POWER, UNUSED
from procedures.assessments.vpa.xsa.method import Fit
from procedures.assessments.vpa.xsa.survivors import estimates, summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def diagnose(data: Observations, belief: Belief) -> list[Finding]:
    """The diagnostics of a fit of one replicate. What an assessor should know is noted."""
    fit: Fit = belief.memory
    rows = fit.series.labels(data)
    each = estimates(data, fit)
    by_source = summarise(data, fit, each, by_source=True)
    _warn(data, fit, rows)
    findings = residual_findings(
        _residuals(data, fit, rows),
        "Survey residuals",
        "The log of the numbers that an index implies over the fitted numbers.",
    )
    if len(by_source):
        findings.append(
            Plot(
                "survivor_weights",
                "What the survivors rest on",
                partial(_draw_weights, by_source),
                "Each source's share of the weight, by age in the last year.",
            )
        )
    return [
        *findings,
        Table(
            "catchability",
            "Catchability",
            _catchability(fit, rows),
            "Under the power model, ln N = intercept + slope x ln index. The SE is the SD widened "
            "for the uncertain mean, before min_se is applied.",
        ),
        Table(
            "regressions",
            "Does catchability depend on year-class strength?",
            _regressions(fit, rows),
            "The power model's regression at every age. A t beyond about 2 says that the slope is "
            "not 1, and argues for the power model at that age.",
        ),
        Table(
            "survivors",
            "Survivors at the end of the last year",
            summarise(data, fit, each, by_source=False),
            "The internal SE follows from each estimate's own, and the external from their "
            "scatter. A ratio of the two well above 1 says that the estimates disagree.",
        ),
        Table("survivors_by_source", "Survivors by fleet and shrinkage", by_source),
        Table("estimates", "", each.drop(columns=["kept", "shrinkage"]), shown=False),
        Table(
            "convergence",
            "Convergence",
            _convergence(data, fit),
            "F in the last year at the last iteration, and where one more would take it.",
        ),
        Table("population_means", "", _population_means(data, fit, belief), shown=False),
        Table(
            "taper", "", pd.DataFrame({"year": data.years, "weight": fit.plan.taper}), shown=False
        ),
    ]


def regression(x: Array, log_n: Array, t: Array, predictive: bool) -> dict[str, float]:
    """The power model's line through one series, with the test of its slope against 1."""
    total = t.sum()
    x_mean, n_mean = np.average(x, weights=t), np.average(log_n, weights=t)
    dx, dn = x - x_mean, log_n - n_mean
    sxx, snn, sxn = np.sum(t * dx**2), np.sum(t * dn**2), np.sum(t * dx * dn)
    slope = float(ratio(sxn, sxx) if predictive else ratio(snn, sxn))
    se = float(np.sqrt(np.sum(t * (slope * dx - dn) ** 2) / (total - 2)))
    return {
        "slope": slope,
        "t": float(ratio((1 - slope) * np.sqrt(sxx if predictive else snn), se)),
        "intercept": n_mean - slope * x_mean,
        "r_squared": float(ratio(sxn**2, sxx * snn)),
        "se": se,
        "mean_log_q": x_mean - n_mean,
    }


def _residuals(data: Observations, fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    work = fit.work
    row, year = np.nonzero((work.t > 0) & (work.model != UNUSED)[:, None])
    table = rows.iloc[row].reset_index(drop=True)
    table.insert(1, "year", data.years[year])
    return table.assign(
        residual=work.residual[row, year],
        se=np.sqrt(work.variance[row, year]),
        index_on_1_january=np.exp(work.x[row, year]),
    )


def _catchability(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    work = fit.work
    mean, power = work.model == MEAN, work.model == POWER
    variance = np.where(mean, work.variance[:, -1], np.nan)
    return rows.assign(
        model=np.where(power, "power", "mean"),
        n=work.points.astype(int),
        log_q=np.where(mean, work.log_q, np.nan),
        sd=np.sqrt(variance * work.total_t / (work.total_t + 1)),
        se=np.sqrt(variance),
        intercept=np.where(power, work.intercept, np.nan),
        slope=np.where(power, work.slope, np.nan),
    )[mean | power]


def _regressions(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    work, found = fit.work, {}
    for s in np.flatnonzero(work.total_t > 2):
        there = work.t[s] > 0
        log_n = work.log_n[fit.series.age[s], :-1]
        line = regression(work.x[s, there], log_n[there], work.t[s, there], fit.plan.predictive)
        found[s] = {"n": int(there.sum()), **line}
    return rows.join(pd.DataFrame.from_dict(found, orient="index"), how="inner")


def _convergence(data: Observations, fit: Fit) -> pd.DataFrame:
    work = fit.work
    ages = work.catch.shape[0]
    change, survivors = work.change[::-1][:ages], np.exp(work.log_p[::-1][:ages])
    cells = list(zip(work.catch[:, -1], work.m[:, -1], strict=True))
    f, next_f = (
        [step_back(left, *cell, fit.plan.exact)[1] for left, cell in zip(each, cells, strict=True)]
        for each in (survivors, survivors * np.exp(change))
    )
    return pd.DataFrame(
        {
            "age": data.aged()[0].values[:ages],
            "f": f,
            "next_f": next_f,
            "log_survivors_change": change,
        }
    )


def _population_means(data: Observations, fit: Fit, belief: Belief) -> pd.DataFrame:
    assert belief.at_age is not None
    ages, taper = fit.work.catch.shape[0], fit.plan.taper
    logs = np.log(belief.at_age.stock_n[0, :, :ages])
    mean = np.average(logs, axis=0, weights=taper)
    variance = ratio(taper @ (logs - mean) ** 2, taper.sum() - 1)
    ages_used = data.aged()[0].values[:ages]
    return pd.DataFrame({"age": ages_used, "geometric_mean": np.exp(mean), "sd": np.sqrt(variance)})


def _warn(data: Observations, fit: Fit, rows: pd.DataFrame) -> None:
    work, plan = fit.work, fit.plan
    unused, power = (work.model == UNUSED) & (work.points > 0), work.model == POWER
    absurd = ((work.variance == ABSURD_SE**2) & (work.t > 0)).any(axis=1)
    for found, fault in (
        (unused & (work.total_t <= 1), "too few recent values, so they are not used"),
        (
            unused & (work.total_t > 1),
            "no catchability at q_plateau_age to take, so they are not used",
        ),
        (
            (work.model == MEAN) & (plan.age <= plan.power_to),
            "too few recent values for the power model, so catchability is constant",
        ),
        (power & (work.slope < 0), "the slope is negative: a higher index means fewer fish"),
        (power & absurd, "the slope is near infinite, so some values get no weight"),
    ):
        for fleet, group in rows[found].groupby("fleet", sort=False) if found.any() else ():
            note(f"xsa: {fleet}, ages {', '.join(map(str, group.age))}: {fault}.")
    # A cohort that ends before the iteration's first year has only its F shrinkage.
    caught = work.catch[:, : plan.first] > 0
    shrunk = caught[-1] & caught[-1 - min(plan.f_ages, len(caught) - 1) : -1].any(axis=0)
    known = np.concatenate([shrunk & (plan.f_weight > 0), work.total_weight[plan.first :] > 0])
    if not known.all():
        born = np.flatnonzero(~known) + data.first_year - data.aged()[0].oldest_true
        note(
            f"xsa: no survey or shrinkage estimates the year classes {', '.join(map(str, born))}. "
            "Their survivors are a guess: their last catch, or 1 if that is less."
        )


def _draw_weights(by_source: pd.DataFrame) -> Figure:
    shares = by_source.pivot_table(
        "scaled_weight", "age", "source", "sum", fill_value=0, sort=False
    )
    shrinkage = {"P shrinkage": "#BBBBBB", "F shrinkage": GREY}
    sources = sorted(shares.columns, key=lambda name: name in shrinkage)
    figure, axes = new_figure(size=(8, 3.4))
    bottom, bars = np.zeros(len(shares)), []
    for at, source in enumerate(sources):
        colour = shrinkage.get(source, COLOURS[at % len(COLOURS)])
        hatch = "" if source in shrinkage else "//" * (at // len(COLOURS))
        bars.append(
            axes.bar(shares.index, shares[source], bottom=bottom, color=colour, hatch=hatch)
        )
        bottom += shares[source].to_numpy()
    axes.set(xlabel="Age", ylabel="Share of the weight", xticks=shares.index, ylim=(0, 1))
    add_legend(figure, entries=dict(zip(sources[::-1], bars[::-1], strict=True)), beside=True)
    return figure
