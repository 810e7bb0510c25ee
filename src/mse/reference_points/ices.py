"""The ICES set of reference points, from Blim to an Fmsy that is capped by Fp05."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import starmap
from typing import Annotated, ClassVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from mse.errors import InputError
from mse.histories.productivity import Productivity
from mse.notes import note, warn
from mse.numerics.arrays import Array
from mse.numerics.threads import Spread
from mse.parts.settings import Correlation, NonNegative, Positive, Settings, Whole, one_or_more
from mse.randomness import Draws
from mse.recruitment.averaging import Averaging, Resampling, draw_broken_at, draw_curves
from mse.recruitment.curves import Curves, check_list, code_of
from mse.reference_points.advice_error import FCV, FPHI
from mse.reference_points.blim import USUAL_SD, find_blim, margin
from mse.reference_points.eqsim.points import f_at_risk, quantile_at, scan, yield_points
from mse.reference_points.eqsim.simulation import BATCHES, Outcome, Simulation, batches
from mse.reference_points.point import Point

_SETTLED_YEARS = 5


def _known(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names or len(set(map(code_of, names))) < len(names):
        raise ValueError("name at least one curve, and none twice")
    check_list(names)
    return names


CurveNames = Annotated[tuple[str, ...], BeforeValidator(one_or_more), AfterValidator(_known)]


class EqSim(Settings):
    """How the ICES set is simulated."""

    aliases: ClassVar = {
        "recruitment_rho": "recruitment_autocorrelation",
        "f_autocorrelation": "fphi",
    }

    blim: Positive | None = None
    """The limit SSB (t). Left out, the breakpoint of a hockey stick."""
    bpa: Positive | None = None
    """The precautionary SSB (t). Left out, Blim times exp(1.645 `ssb_sd`)."""
    btrigger: NonNegative | None = None
    """The SSB below which the advice rule cuts F (t); 0 for none. Left out, MSY Btrigger."""
    ssb_sd: Annotated[float, Field(ge=0, le=2)] = USUAL_SD
    """The standard deviation of log SSB in the assessment's last year, for Bpa and Btrigger.
    Left out, a statistical model's own estimate takes the place of 0.2."""
    f_sd: Annotated[float, Field(ge=0, le=2)] = USUAL_SD
    """The standard deviation of log Fbar in the assessment's last year, for `fpa_from_flim`."""
    fcv: Annotated[float, Field(ge=0, le=2)] = FCV
    """The standard deviation of the yearly shock to the log advice error in F."""
    fphi: Correlation = FPHI
    """The correlation of one year's advice error with the next."""
    curves: CurveNames = ("ricker", "hockey_stick", "beverton_holt")
    """The stock-recruit curves to average over."""
    averaging: Averaging = "bootstrap"
    """Whether a draw keeps the curve that fits its resample best, or draws one by AIC weight."""
    resampling: Resampling = "pairs"
    """What is resampled: the pairs, the best fit's residuals, or those in blocks of years."""
    recruitment_autocorrelation: Correlation | None = None
    """The correlation of one year's log recruitment with the next. Left out, each draw's own."""
    highest_f: Annotated[float, Field(gt=0, le=10)] | None = None
    """The last of 40 even target Fbars (per year). Left out, the range is found for the stock."""
    draws: Annotated[int, Field(ge=BATCHES, le=100_000)] = 1000
    """The draws of the curve; each is one replicate."""
    seed: Whole = 1
    """The seed of every random draw."""


@dataclass(frozen=True)
class IcesSet:
    """The points in the order of their steps, the curves drawn, and the runs by name.

    The runs are `plain`, `error` (with advice error), `rule` (with the trigger too) and `flim`
    (plain, under a hockey stick that breaks at Blim). Their limits are Blim and Bpa.
    """

    points: dict[str, Point]
    curves: Curves
    runs: dict[str, Outcome]


class UnreachableBlimError(InputError):
    """Blim is above the SSB that the stock settles at, whatever the F."""

    def __init__(self, blim: float, most: float) -> None:
        self.blim, self.most = blim, most
        super().__init__(
            f"blim: {blim:,.0f} cannot be reached. Whatever the F, the median SSB settles at no "
            f"more than {most:,.0f}. Give a lower blim, in the units of the stock's SSB."
        )


def resampled_curves(stock: Productivity, settings: EqSim, spread: Spread = starmap) -> Curves:
    """The curve of each draw."""
    _, ssb, recruits = stock.pairs()
    draws = Draws(settings.seed, range(settings.draws))
    # Enough in a block to repay numpy's overhead, and few enough to keep memory small.
    size = 50 if {"nsr", "kernel"} & set(settings.curves) else 500
    blocks = batches(draws, -(-draws.size // size))
    choices = (settings.averaging, settings.resampling)
    tasks = ((ssb, recruits, settings.curves, block, *choices) for block in blocks)
    parts = [vars(each).values() for each in spread(draw_curves, tasks)]
    curves = Curves(*map(np.concatenate, zip(*parts, strict=True)))
    return _with_given_rho(curves, settings)


def _with_given_rho(curves: Curves, settings: EqSim) -> Curves:
    rho = settings.recruitment_autocorrelation
    return curves if rho is None else replace(curves, rho=np.full(curves.rho.size, rho))


def with_own_error(settings: EqSim, stock: Productivity) -> EqSim:
    """The settings, with the assessment's error of SSB if it gives one and they do not."""
    if stock.ssb_sd is None or "ssb_sd" in settings.model_fields_set:
        return settings
    return settings.model_copy(update={"ssb_sd": stock.ssb_sd})


def ices_set(
    stock: Productivity,
    settings: EqSim | None = None,
    spread: Spread = starmap,
    curves: Curves | None = None,
    points_only: bool = False,
) -> IcesSet:
    """Every point, with the step that gave it. `spread` may hand the draws to workers.

    `curves`, one a draw, stand in for those that would be fitted to resampled pairs. With
    `points_only`, the `plain` run is left out unless a point needs it.
    """
    settings = with_own_error(settings or EqSim(), stock)
    curves = curves or resampled_curves(stock, settings, spread)
    blim = find_blim(stock, settings.blim)
    bpa = Point(blim.value * margin(settings.ssb_sd), f"Blim x exp(1.645 x {settings.ssb_sd:.3g})")
    if settings.bpa is not None:
        bpa = Point(settings.bpa, "Given")
    if bpa.value < blim.value:
        raise InputError(f"bpa ({bpa.value:,.0f}) is below Blim ({blim.value:,.0f}). Raise it.")

    draws = Draws(settings.seed, range(settings.draws))
    exact = Simulation(stock, curves, draws, (blim.value, bpa.value))
    noisy = replace(exact, fcv=settings.fcv, fphi=settings.fphi)

    def run(simulation: Simulation, level: float = 0.5) -> Outcome:
        return scan(simulation, level, settings.highest_f, spread)

    error = run(noisy)
    if error.risk()[0].min() >= 0.5:
        most = error.pools["ssb"].quantiles(np.array([0.5])).max()
        raise UnreachableBlimError(blim.value, most)
    plain = cache(lambda: run(exact) if settings.fcv > 0 else error)
    peak = yield_points(error)
    btrigger = _btrigger(stock, settings, bpa, plain, peak["fmsy"])
    rule = run(replace(noisy, btrigger=btrigger.value), 0.1) if btrigger.value > 0 else error

    _, ssb, recruits = stock.pairs()
    broken = draw_broken_at(ssb, recruits, blim.value, draws, settings.resampling)
    at_limit = run(replace(exact, curves=_with_given_rho(broken, settings)))
    points = {
        "blim": blim,
        "bpa": bpa,
        **_limit_f(at_limit, settings.f_sd),
        "btrigger": btrigger,
        **_capped(peak, error, rule),
    }
    runs = {"error": error, "rule": rule, "flim": at_limit}
    return IcesSet(points, curves, runs if points_only else {"plain": plain(), **runs})


def _limit_f(outcome: Outcome, f_sd: float) -> dict[str, Point]:
    risk = outcome.risk()
    flim = f_at_risk(outcome.fbar, risk, 0.5)
    basis = "The F with a 50% risk of Blim; a hockey stick broken there, no error, no trigger"
    never = f"the risk stays under 50% up to F = {outcome.fbar[-1]:.3g}"
    if risk[0].min() >= 0.5:
        never = "under a hockey stick broken at Blim, the risk is over 50% with no fishing"
    lowered = f"Flim x exp(-1.645 x {f_sd:.3g})"
    return {
        "flim": Point.of(flim, basis, never),
        "fpa_from_flim": Point.of(flim / margin(f_sd), lowered, "there is no Flim"),
    }


def _btrigger(
    stock: Productivity, settings: EqSim, bpa: Point, plain: Callable[[], Outcome], fmsy: Array
) -> Point:
    if settings.btrigger is not None:
        return Point(settings.btrigger, "Given")
    if not np.all(stock.fbar[-_SETTLED_YEARS:] <= fmsy[0]):
        return Point(bpa.value, "Bpa, as F was not at or below Fmsy in each of the last five years")
    current = float(stock.ssb[np.isfinite(stock.ssb)][-1]) / margin(settings.ssb_sd)
    if current <= bpa.value:
        return Point(bpa.value, "Bpa, which is above the 5th percentile of current SSB")
    fifth = quantile_at(plain(), "ssb", 0.05, fmsy)
    if not fifth[0] > bpa.value:
        return Point(bpa.value, "Bpa, which is above the 5th percentile of SSB at Fmsy")
    if fifth[0] > current:
        return Point(current, "The 5th percentile of current SSB, which caps that of SSB at Fmsy")
    basis = "The 5th percentile of SSB at Fmsy, as F was no higher in the last five years"
    return Point.of(fifth, basis)


def _capped(peak: dict[str, Array], error: Outcome, rule: Outcome) -> dict[str, Point]:
    risk = rule.risk()
    fp05 = f_at_risk(rule.fbar, risk, 0.05)
    no_fp05 = f"the risk stays under 5% up to F = {rule.fbar[-1]:.3g}"
    no_peak = no_fmsy = f"median landings have no peak up to F = {error.fbar[-1]:.3g}"
    if np.isnan(error.median_landings[0]).any():
        no_peak = no_fmsy = "recruitment has no limit, so median landings have no peak"
    if np.isnan(peak["fmsy"][0]):
        note(f"There is no Fmsy: {no_peak}. Use a proxy, such as F0.1, no higher than Fp05.")
    if risk[0].min() >= 0.05:
        no_fp05 = no_fmsy = f"the risk of Blim is {risk[0].min():.0%} or more, even with no fishing"
        warn(
            "blim_unreachable",
            f"No F is precautionary, so there is no Fp05 and no capped Fmsy: {no_fp05}. Check "
            "blim and recruitment_years.",
        )
    # Without an Fp05, either every F that was tried is precautionary or none is.
    cap = np.where(risk[:, -1] < 0.05, np.inf, fp05)
    fmsy = np.minimum(peak["fmsy"], cap)
    open_ended = np.isnan(peak["fmsy_upper"]) & (peak["fmsy"] > 0) & (cap <= error.fbar[-1])
    upper = np.where(open_ended, cap, np.minimum(peak["fmsy_upper"], cap))
    flat = f"landings stay within 5% of their peak up to F = {error.fbar[-1]:.3g}"

    def capped(values: Array, basis: str, otherwise: str = no_fmsy) -> Point:
        binds = values[0] == cap[0]
        return Point.of(
            values, f"Fp05, which caps {basis}" if binds else basis.capitalize(), otherwise
        )

    return {
        "fp05": Point.of(fp05, "The F with a 5% risk of Blim; advice error and Btrigger", no_fp05),
        "fpa": Point.of(fp05, "Fp05", no_fp05),
        "fmsy_uncapped": Point.of(
            peak["fmsy"], "The peak of median landings; advice error, no trigger", no_peak
        ),
        "fmsy_upper_uncapped": Point.of(
            peak["fmsy_upper"],
            "The highest F that gives 95% of that peak",
            no_peak if np.isnan(peak["fmsy"][0]) else flat,
        ),
        "fmsy": capped(fmsy, "the peak of median landings"),
        "fmsy_lower": capped(np.minimum(peak["fmsy_lower"], cap), "the start of the 95% range"),
        "fmsy_upper": capped(
            upper, "the end of the 95% range", no_fmsy if np.isnan(fmsy[0]) else flat
        ),
        "msy": Point.of(peak["msy"], "Median landings at their peak", no_peak),
        "bmsy": Point.of(
            quantile_at(error, "ssb", 0.5, peak["fmsy"]), "Median SSB at that peak", no_peak
        ),
    }
