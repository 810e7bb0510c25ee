"""A run's stock-recruit curve, and the settings of the deviations from it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from mse.data.synthesis_run import Run
from mse.errors import InputError
from mse.notes import note, warn
from mse.numerics.arrays import Array
from mse.parts.settings import Correlation, Range, Relative
from mse.recruitment.curves import KERNEL, Curves
from mse.recruitment.fitting import FEWEST_PAIRS
from operating_models.age.recruitment import FITTED, Recruitment

NAMES = {
    2: "Ricker",
    3: "Beverton-Holt",
    4: "constant",
    5: "hockey-stick",
    6: "flat-topped Beverton-Holt",
    7: "survival-based",
    8: "Shepherd",
    9: "Ricker-power",
    10: "Beverton-Holt",
}
SHAPES = {
    2: ("beta",),
    4: (),
    5: ("hinge", "least share of R0"),
    7: ("zfrac", "beta"),
    8: ("steepness", "power"),
    9: ("steepness", "power"),
    10: ("ln alpha", "ln beta"),
} | dict.fromkeys((3, 6), ("steepness",))
"""What each curve's parameters are, after ln R0."""
_DEPLETIONS = np.geomspace(1e-4, 10, 2501)
"""Where a curve that we have no formula for is tabulated, as shares of B0. One of them is 1."""
_SURVIVAL = 7
_CLOSE = 0.02


class SynthesisRecruitment(Recruitment):
    """The run's own curve and sigmaR, unless another curve is named or an sd given."""

    curve: str | tuple[str, ...] = FITTED
    """The curve. With `fitted` it is the run's own. Any other is fitted to the rebuilt past."""
    years: Range | None = None
    """The years of recruitment, as [first, last], that a named curve is fitted to, or whose
    deviations are resampled. Left out, those of the run's main deviations."""
    sd: Relative | None = None
    """The standard deviation of lognormal deviations. Left out, the run's sigmaR; or that of the
    residuals, if another curve is named."""
    autocorrelation: Correlation | Literal["common"] | None = None
    """The correlation of one year's deviation with the next. Left out, the run's, or else that of
    its main deviations; or that of each replicate's residuals, if another curve is named."""
    mean_unbiased: bool = True
    """Whether the curve is the mean of recruitment, as in Stock Synthesis, and not the median."""


def curves_of(code: int, parameters: Array, r0: Array, b0: Array) -> Curves:
    """The curve of one of Stock Synthesis's codes. `parameters` are (replicate, n), from ln R0."""
    size, (h, c) = len(parameters), np.pad(parameters, ((0, 0), (0, 1))).T[1:3]
    if code == 10:
        h = _steepness(np.exp(c) * b0 / r0)
    if code == 2:
        return Curves.given("ricker", size, a=r0 * np.exp(h) / b0, b=h / b0)
    if code == 4:
        return Curves.given("constant", size, a=r0)
    if code in (3, 10):
        h = np.clip(h, 0.2 + 1e-9, 1 - 1e-12)
        a, b = 4 * h * r0 / (5 * h - 1), b0 * (1 - h) / (5 * h - 1)
        return Curves.given("beverton_holt", size, a=a, b=b)
    relative = _relative(code, h[:, None], c[:, None], (r0 / b0)[:, None])
    ends = b0[:, None] * _DEPLETIONS[[0, -1, 0]]
    table = np.hstack([ends, np.log(np.maximum(r0[:, None] * relative, 1e-300))])
    return Curves(np.full(size, KERNEL), table, np.zeros(size), np.zeros(size))


def _steepness(slope: Array) -> Array:
    """That of a Beverton-Holt curve whose origin is so many times as steep as replacement."""
    return slope / (4 + slope)


def _relative(code: int, h: Array, c: Array, survival: Array) -> Array:
    """Recruits over R0 at `_DEPLETIONS`: (replicate, depletion)."""
    x = _DEPLETIONS
    capped = np.minimum(x, 1.0)
    if code == 5:
        return np.asarray(c + (1 - c) * np.minimum(x / h, 1.0))
    if code == 6:
        return np.asarray(4 * h * capped / (1 - h + (5 * h - 1) * capped))
    if code == _SURVIVAL:  # Taylor, Gertseva, Methot and Maunder (2013)
        return np.asarray(x * survival ** (-h * (1 - x**c)))
    if code == 8:  # This and the next are from Punt and Cope (2019).
        fifth = 0.2**c
        h = 0.2 + (h - 0.2) / 0.8 * (1 / (5 * fifth) - 0.2)
        return np.asarray(5 * h * (1 - fifth) * x / (1 - 5 * h * fifth + (5 * h - 1) * x**c))
    return np.asarray(capped * (5 * h) ** (((1 - capped) / 0.8) ** c))


def has_misplaced_root(run: Run) -> bool:
    """Whether a survival-based run prints an SSB at MSY that takes beta's root of z0 zfrac alone.

    With a beta of 1 that is the curve's own equilibrium.
    """
    own, printed = run.recruitment, run.quantities
    spr, ssb = printed.get("spr_msy", 0.0), printed.get("ssb_msy", 0.0)
    if own.code != _SURVIVAL or own.parameters[2] == 1 or not spr > 0:
        return False
    (share, beta), b0 = own.parameters[1:3], run.benchmark.b0
    depletion = 1 + np.log(spr) / (share * np.log(b0 / run.benchmark.r0)) ** (1 / beta)
    return bool(abs(depletion - ssb / b0) < 1e-3)


def picked(curves: Sequence[Curves], picks: Array) -> Curves:
    """For each replicate, its own curve among those of the run that it picks."""
    width = max(each.parameters.shape[1] for each in curves)
    chosen = Curves(
        np.zeros(picks.size, int), np.zeros((picks.size, width)), *np.zeros((2, picks.size))
    )
    for at, each in enumerate(curves):
        rows = picks == at
        for own, values in zip(vars(chosen).values(), vars(each).values(), strict=True):
            own[(rows, *map(slice, values.shape[1:]))] = values
    return chosen


def with_deviations(curves: Curves, run: Run) -> Curves:
    """With sigmaR, and the run's autocorrelation or else that of its main deviations."""
    own, size = run.recruitment, curves.model.size
    rho = own.autocorrelation
    deviations = own.deviations[own.main & np.isfinite(own.deviations)]
    if not rho and deviations.size >= FEWEST_PAIRS:
        rho = float(curves.take(slice(1)).with_deviations(deviations[None]).rho[0])
    rho = float(np.clip(np.nan_to_num(rho), -0.99, 0.99))
    return replace(curves, sigma=np.full(size, own.sd), rho=np.full(size, rho))


def main_years(run: Run) -> tuple[int, int] | None:
    """The first and last years in which recruits of the main era settle, if there are enough."""
    years = run.first_year + run.first_age + np.flatnonzero(run.recruitment.main)
    years = years[years <= run.last_year]
    return (int(years[0]), int(years[-1])) if years.size >= FEWEST_PAIRS else None


def check_curve(run: Run) -> None:
    """Compare the curve with the recruits that the run expected, and say what the future omits."""
    own, past = run.recruitment, slice(run.n_years)
    sizes = np.array([own.r0]), np.array([own.b0])
    curve = curves_of(own.code, np.array([own.parameters]), *sizes)
    ours = curve.recruits(run.spawning_output[None, past].sum(axis=2) + 0.1)[0]
    error = np.nan_to_num(np.abs(ours / own.expected[past] - 1), nan=np.inf)
    if own.code == _SURVIVAL:  # Some versions print what it expects with the deviation in it.
        error[np.isfinite(own.deviations[past])] = 0.0
    if error.max() > _CLOSE and not (own.varies and np.isfinite(ours).all()):
        at = error.argmax()
        raise InputError(
            f"{run.path}: its {NAMES[own.code]} stock-recruit curve (function {own.code}) cannot "
            f"be reproduced. In {run.first_year + at} it gives {ours[at]:,.6g} recruits, where the "
            f"report has {own.expected[at]:,.6g}. Use another run."
        )
    level = own.regime[run.n_years - 1] / ours[-1]
    if abs(level - 1) > _CLOSE and own.code != _SURVIVAL:
        warn(
            "recruitment_regime",
            f"In {run.last_year}, {run.path} expects {level:.2f} times the recruits of its usual "
            "curve, through a regime or a parameter that varies by year. The future has a "
            "constant curve. To carry the change on, add the scenario regime_shift.",
        )
    elif error.max() > _CLOSE:
        note("The run's stock-recruit curve varied in the past. It is constant in the future.")
