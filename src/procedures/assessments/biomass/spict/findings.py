"""Tables and figures for a SPiCT fit."""

import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mse.findings import Finding, Plot, Table
from mse.numerics.arrays import dense
from mse.population.diffusion import LOG_BMSY, LOG_FMSY, LOG_R
from mse.population.production import SurplusProduction
from mse.report.index_fits import index_fits
from mse.report.marks import add_legend, fan, residual_panel
from mse.report.panels import panels
from mse.report.style import COLOURS, GREY, new_figure
from procedures.assessments.biomass.spict.acceptance import Z, last_intervals
from procedures.assessments.biomass.spict.checklist import RATIOS, Review

_KEYS = ("logBBmsy", "logFFmsy")


def findings(review: Review) -> list[Finding]:
    """The checklist, the stock's status, the parameters, and the evidence on each item."""
    status = "With 95% intervals. Bmsy and Fmsy are the stochastic ones."
    logs = (
        "Natural logarithms, under SPiCT's names. A last d is deterministic and s stochastic, and "
        "Bl and Fl are at the last observation. Fixed parameters are left out."
    )
    tests = (
        "p values, for a series with six residuals or more. Autocorrelation is tested to lag 4. A "
        "value from 0.01 to 0.05 is a slight failure, which is tolerated."
    )
    kobe = "The cross is the last observation, with its 95% intervals as far as they fit."
    curve = "Each point is a year's catch at its biomass on 1 January. The curve has no noise."
    peels = "The status without the last years of data, within the full fit's 95% intervals."
    changes = "Changes are (peel - full) / full at each peel's last observation."
    found: list[Finding] = [
        Table("checklist", "The checklist for accepting the fit", pd.DataFrame(review.items)),
        Plot("status", "Stock status", partial(_draw_status, review, False), status),
        Plot("kobe", "Kobe plot", partial(_draw_kobe, review), kobe),
        Table("parameters", "Parameters", review.parameters, logs),
        Plot("production_curve", "Surplus production", partial(_draw_curve, review), curve),
    ]
    if len(review.priors) or _has_gamma(review):
        caption = "Posteriors are the normal approximation at the optimum."
        found += [
            Plot("priors", "Priors and posteriors", partial(_draw_priors, review), caption),
            Table("priors", "Priors and posteriors", review.priors, shown=False),
        ]
    return [
        *found,
        *_index_fits(review),
        Plot("residuals", "One-step-ahead residuals", partial(_draw_residuals, review)),
        Table("residual_tests", "Tests of those residuals", review.residual_tests, tests),
        Table("residuals", "One-step-ahead residuals", review.residuals, shown=False),
        Plot("status_peels", "Retrospective status", partial(_draw_status, review, True), peels),
        Table("status_peels", "Each peel's status", review.peel_ends, changes),
        Table("states", "The states at every step", review.states, shown=False),
    ]


def _has_gamma(review: Review) -> bool:
    return review.form.priors.logngamma is not None and review.form.fixed.logn is None


def _index_fits(review: Review) -> list[Finding]:
    fit, record = review.fit, review.fit.record
    used = np.flatnonzero(record.used)
    log_b = fit.path.log_b.take(fit.path.grid.nearest(record.times[:, used].T), mode="clip")
    log_q = np.array([fit[f"logq{at + 1}"] for at in used])
    names, observed = [review.indices[at] for at in used], np.exp(record.index[:, used].T)
    return index_fits(names, record.years, observed, np.exp(log_q[:, None] + log_b))


def _draw_status(review: Review, peeled: bool) -> Figure:
    figure, grid = panels(RATIOS, "Year", "")
    states = review.states.iloc[: review.fit.points[0] + 1]
    peels = {year: peel for year, peel in review.peels.items() if peel} if peeled else {}
    for at, (axes, key) in enumerate(zip(grid, _KEYS, strict=True)):
        centre, spread = np.exp(states[key]), np.exp(np.minimum(Z * states[f"{key}_se"], 50))
        interval, highest = (centre / spread, centre * spread), centre.max()
        fan(axes, states.time, centre, interval, colour=GREY if peeled else COLOURS[0])
        for colour, (year, peel) in zip(COLOURS, peels.items(), strict=False):
            own = np.exp(peel.path[1 + at] - peel.log_points[(LOG_BMSY, LOG_FMSY)[at]])
            shown, highest = slice(peel.points[0] + 1), max(highest, own.max())
            times = peel.path.grid.times[shown]
            axes.plot(times, own[shown], color=colour, linewidth=1, label=f"To {year}")
        axes.axhline(1, color=GREY, linestyle="--", linewidth=1)
        axes.set_ylim(0, 1.05 * max(min(interval[1].max(), 2 * highest), highest, 1))
    if peels:
        add_legend(figure, grid[0])
    return figure


def _draw_kobe(review: Review) -> Figure:
    states = review.states.iloc[: review.fit.points[0] + 1]
    b, f = (np.exp(states[key].to_numpy()) for key in _KEYS)
    right, top = 1.1 * max(b.max(), 2), 1.1 * max(f.max(), 2)
    figure, axes = new_figure(size=(6.5, 4.8))
    for x, y, colour in (((0, 1), (1, top), COLOURS[1]), ((1, right), (0, 1), COLOURS[2])):
        axes.fill_between(x, *y, color=colour, alpha=0.15, linewidth=0)
    axes.plot(b, f, linewidth=1)
    of_b, of_f = np.exp(np.minimum(last_intervals(review.fit), 50))
    axes.plot(of_b, f[[-1, -1]], b[[-1, -1]], of_f, color="black", linewidth=1)
    for at in (0, -1):
        axes.plot(b[at], f[at], "o", color="black", markersize=4)
        year = f"{math.floor(states.time.iloc[at])}"
        axes.annotate(year, (b[at], f[at]), (5, 5), textcoords="offset points")
    axes.set(xlabel=RATIOS[0], ylabel=RATIOS[1], xlim=(0, right), ylim=(0, top))
    return figure


def _draw_curve(review: Review) -> Figure:
    fit, record = review.fit, review.fit.record
    r, k, n = np.exp([fit.log_points[LOG_R], fit["logK"], fit["logn"]])
    biomass, seen = np.linspace(1e-4, 1, 200) * k, np.isfinite(record.catch)
    model = SurplusProduction(*(dense(each, biomass.shape) for each in (r, k, n)))
    past = np.exp(fit.path.log_b[fit.path.grid.in_years(record.years[seen])[:, 0]])
    catch = np.exp(record.catch[seen])
    figure, axes = new_figure()
    axes.plot(past, catch, "o-", markersize=4, linewidth=0.5)
    axes.plot(biomass, model.surplus(biomass), color=COLOURS[1])
    last = str(record.years[seen][-1])
    axes.annotate(last, (past[-1], catch[-1]), (4, 4), textcoords="offset points")
    axes.set(xlabel="Biomass", ylabel="Catch and production", xlim=(0, None), ylim=(0, None))
    return figure


def _draw_priors(review: Review) -> Figure:
    from scipy.stats import gamma, norm

    pairs = [
        (x.name, norm(x.prior_mean, x.prior_sd), norm(x.estimate, x.se))
        for x in review.priors.itertuples()
    ]
    if _has_gamma(review) and (given := review.form.priors.logngamma):
        posterior = norm(*review.parameters.set_index("name").loc["logn"])
        pairs.append(("logngamma", gamma(given[0], scale=1 / given[1]), posterior))
    figure, grid = panels([name for name, *_ in pairs], "", "Density")
    for axes, (_, prior, posterior) in zip(grid, pairs, strict=True):
        ends = np.concatenate([each.interval(0.995) for each in (prior, posterior)])
        x = np.linspace(ends.min(), ends.max(), 300)
        axes.plot(x, prior.pdf(x), color=GREY, linestyle="--", label="Prior")
        axes.plot(x, posterior.pdf(x), label="Posterior")
        axes.set_ylim(0, None)
    add_legend(figure, grid[0])
    return figure


def _draw_residuals(review: Review) -> Figure:
    groups = list(review.residuals.groupby("series", sort=False))
    figure, grid = panels([name for name, _ in groups], "Year", "Standard deviations")
    for axes, (_, rows) in zip(grid, groups, strict=True):
        residual_panel(axes, rows.year, rows.residual, bars=True)
    return figure
