"""StochSim (ICES 2013, Annex 9): Hmsy and Hpa, from the closed loop at a range of harvest rates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from experiments.evaluation.study import StockManagement
from experiments.refpts.drawing import mark, risk_panel
from experiments.refpts.settings import RefptsSettings, StochSim
from mse.data.stock import Stock
from mse.errors import InputError
from mse.findings import Finding, Plot, Table
from mse.histories.productivity import Productivity
from mse.loop.cell import Cell, PreparedCell, Regime, fit_model, prepare
from mse.loop.simulate import simulate
from mse.notes import note
from mse.numerics.arrays import Array, mean, ratio
from mse.numerics.threads import Spread
from mse.randomness import Draws
from mse.reference_points.blim import find_blim
from mse.reference_points.eqsim.points import f_at_risk
from mse.reference_points.eqsim.simulation import BATCHES, batch_weights, batches
from mse.reference_points.ices import UnreachableBlimError
from mse.reference_points.point import Point
from mse.report.chart import Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.roles.operating_model import OperatingModel

_PILOT_RATES = np.array([0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0])
_RATES, _BLOCK = 13, 250


def run(
    stock: Stock, history: Productivity, settings: RefptsSettings, spread: Spread
) -> tuple[dict[str, Point], list[Finding]]:
    """Hmsy is found with no trigger, and Hpa with `btrigger` if one is given."""
    blim, own = find_blim(history, settings.blim), settings.stochsim
    model = _operating_model(settings)
    fitted = fit_model(model, stock)
    draws = Draws(settings.seed, range(settings.draws))

    def scan(rates: Array, btrigger: float, draws: Draws) -> tuple[Array, Array]:
        regimes = (_regime(own, blim.value, float(rate), btrigger) for rate in rates)
        cells = [prepare(Cell(stock, model, regime), fitted) for regime in regimes]
        tasks = ((cells, block, own.years) for block in batches(draws, -(-draws.size // _BLOCK)))
        landings, ssb = map(np.concatenate, zip(*spread(_project, tasks), strict=True))
        return landings, ssb

    def curves(btrigger: float) -> tuple[pd.DataFrame, Array, Array]:
        landings, ssb = scan(_PILOT_RATES, btrigger, Draws(settings.seed, range(BATCHES)))
        going = (ssb < blim.value).mean(axis=(0, 2)) < 0.25
        if not btrigger:
            going |= landings.mean(axis=0) > 0.9 * landings.mean(axis=0).max()
        top = _PILOT_RATES[min(np.flatnonzero(going).max(initial=0) + 1, going.size - 1)]
        rates = np.linspace(0, top, _RATES)
        landings, ssb = scan(rates, btrigger, draws)
        if np.median(ssb, axis=(0, 2)).max() < blim.value:
            raise UnreachableBlimError(blim.value, np.median(ssb, axis=(0, 2)).max())
        risk = _resampled(ssb < blim.value, settings.seed).max(axis=2)
        yields = _resampled(landings, settings.seed)
        low, middle = np.quantile(ssb, [0.05, 0.5], axis=(0, 2))
        columns = {
            "landings_mean": yields[0],
            "ssb_p05": low,
            "ssb_median": middle,
            "risk3": risk[0],
        }
        return pd.DataFrame({"btrigger": btrigger, "harvest_rate": rates, **columns}), yields, risk

    free, yields, risk = curves(0.0)
    ruled = free
    if settings.btrigger:
        ruled, _, risk = curves(settings.btrigger)
    hmsy, msy = _peak(free.harvest_rate.to_numpy(), yields)
    no_peak = f"mean landings have no peak up to a harvest rate of {free.harvest_rate.max():g}"
    if np.isnan(hmsy[0]):
        note(f"There is no Hmsy: {no_peak}.")
    trigger = f"Btrigger {settings.btrigger:,.0f}" if settings.btrigger else "no trigger"
    points = {
        "blim": blim,
        "hmsy": Point.of(hmsy, "The harvest rate of highest mean landings; no trigger", no_peak),
        "hpa": Point.of(
            f_at_risk(ruled.harvest_rate.to_numpy(), risk, 0.05),
            f"The harvest rate whose worst year has a 5% risk of Blim; {trigger}",
            f"the risk does not rise through 5% between 0 and {ruled.harvest_rate.max():g}",
        ),
        "msy": Point.of(msy, "Mean landings at Hmsy", no_peak),
    }
    for text in fitted.notes:
        note(text)
    table = free if ruled is free else pd.concat([free, ruled])
    return points, [
        Plot("harvest_rates", "Yield and risk by harvest rate", Drawing(_chart, table, points)),
        Table("harvest_rates", "Harvest rates", table, f"Of the last {own.years // 3} years."),
    ]


def _regime(own: StochSim, blim: float, rate: float, btrigger: float) -> Regime:
    """The TAC is set for the year after the data, so that no forecast adds errors of its own."""
    rule = {"harvest_rate": rate, "btrigger": btrigger, "reference_age": own.reference_age}
    settings = {
        "assessment": {
            "name": "shortcut",
            "sd": own.assessment_sd,
            "autocorrelation": own.assessment_autocorrelation,
        },
        "rule": {"name": "harvest_rate", **rule},
        "reference_points": {"blim": blim},
        "advice_lag": 0,
        "forecast": {"recruitment_years": 3, "recruitment_skip": 0},
    }
    return StockManagement.parse(settings).regime()


def _operating_model(settings: RefptsSettings) -> OperatingModel:
    periods = {key: getattr(settings, key) for key in ("biology_years", "selectivity_years")}
    for key, period in periods.items():
        if not isinstance(period, int):
            raise InputError(f"{key}: method=stochsim takes a number of last years, not a range.")
    own = settings.stochsim
    recruitment = {
        "curve": settings.curves if "curves" in settings.model_fields_set else "hockey_stick",
        "years": settings.recruitment_years,
        "autocorrelation": settings.recruitment_autocorrelation,
        "bootstrap": True,
    }
    weights = {
        "name": "weight_variation",
        "sd": own.weight_sd,
        "autocorrelation": own.weight_autocorrelation,
    }
    parts = {"basis": settings.assessment, "recruitment": recruitment, "scenarios": weights}
    return OperatingModel.parse({"name": "age_structured", **parts, **periods})


def _project(cells: Sequence[PreparedCell], draws: Draws, years: int) -> tuple[Array, Array]:
    """Mean landings (replicate, rate) and SSB (replicate, rate, year) of the kept years."""
    conditioned, landings, ssb = cells[0].dynamics.condition(draws), [], []
    for cell in cells:
        (paths,) = simulate(cell, conditioned, draws, years).values()
        landings.append(mean(paths.series["landings"][:, -(years // 3) :]))
        ssb.append(paths.series["ssb"][:, -(years // 3) :].copy())
    return np.stack(landings, axis=1), np.stack(ssb, axis=1)


def _resampled(values: Array, seed: int) -> Array:
    """The mean over replicates, and then over resamples of them: (1 + resample, ...)."""
    parts, weights = np.array_split(values, BATCHES), batch_weights(seed, BATCHES)
    weights = weights / (weights @ [len(part) for part in parts])[:, None]
    return np.einsum("rb,b...->r...", weights, [part.sum(axis=0) for part in parts])


def _peak(rates: Array, yields: Array) -> tuple[Array, Array]:
    """Of a parabola through each row's highest yield and its neighbours; NaN at an edge."""
    best = yields.argmax(axis=1)
    at = np.clip(best, 1, rates.size - 2)
    before, top, after = (yields[np.arange(at.size), at + step] for step in (-1, 0, 1))
    shift = np.where(at == best, ratio(after - before, 2 * (2 * top - before - after)), np.nan)
    return rates[at] + shift * rates[1], top + shift * (after - before) / 4


def _chart(table: pd.DataFrame, points: dict[str, Point]) -> Chart:
    x = Axis("Harvest rate", low=0)
    panels = {
        "landings_mean": mark(Panel(x, Axis("Mean landings (t)", low=0)), points, "hmsy"),
        "ssb_p05": mark(
            Panel(x, Axis("5th percentile of SSB (t)", low=0)), points, "blim", upright=False
        ),
        "risk3": mark(risk_panel(x), points, "hpa"),
    }
    for btrigger, own in table.groupby("btrigger"):
        text = "With Btrigger" if btrigger else "No trigger"
        for column, panel in panels.items():
            panel.line(own.harvest_rate, own[column], text, marker="circle", size=2.2)
    return Chart(list(panels.values()))
