"""A derived target collapses the stock, or breaks its own risk limit, under the base model."""

from collections.abc import Iterator, Mapping

import numpy as np

from mse.checks.evidence import Evidence
from mse.numerics.arrays import Array
from mse.reference_points.advice_error import USUAL_ERROR_SD
from mse.reference_points.blim import margin
from mse.statistics.summary import with_derived

_OWN_LIMIT = 0.05
_SETTLING_YEARS = 10
_MUCH = 1.2
_FEWEST_YEARS = 10


def target_fails(evidence: Evidence) -> Iterator[str]:
    """The size of the failure, and its likely causes."""
    target = evidence.cell.derived_targets.get(evidence.stock)
    if not target or evidence.unfished:
        return
    ssb, blim = evidence.paths.series["ssb"], target.get("blim", evidence.blim)
    limit = max(_OWN_LIMIT, evidence.settings.risk_limit)
    standing = evidence.standing(blim)
    collapsed = standing[:, 0] & ~standing[:, -1]
    failures = []
    if _clearly_over(collapsed, limit):
        failures.append(f"{collapsed.mean():.0%} of replicates collapse")
    # Only a target that EqSim found was chosen for its risk, and that is of a settled stock.
    if "recruits_at_fmsy" in target and ssb.shape[1] > _SETTLING_YEARS:
        below = (ssb[:, _SETTLING_YEARS:] < blim).mean(axis=1)
        if _clearly_over(below, limit):
            failures.append(
                f"SSB is below Blim in {below.mean():.0%} of years from "
                f"{evidence.paths.years[_SETTLING_YEARS]}, where its derivation allows 5%"
            )
    if not failures:
        return
    causes = [
        *_of_fishing(evidence, target, standing),
        *_of_the_stock(evidence, target, blim),
    ] or [
        "F and recruitment are near what the derivation took, so the target leaves no room for "
        "small differences between the two models."
    ]
    yield (
        f"The derived Fmsy of {target['fmsy']:.3g} fails in the loop: {', and '.join(failures)}. "
        f"{' '.join(causes)} Give the rule a lower target, or find one with `mse tune`."
    )


def _clearly_over(shares: Array, limit: float) -> bool:
    """By two standard errors of a mean over replicates."""
    if shares.size < 2:
        return False
    return bool(shares.mean() - 2 * shares.std(ddof=1) / np.sqrt(shares.size) > limit)


def _of_fishing(evidence: Evidence, target: Mapping[str, float], standing: Array) -> Iterator[str]:
    """From the years before any collapse, since after one every figure is wild."""
    series, fmsy = with_derived(evidence.paths), target["fmsy"]
    ruled = standing & evidence.ruled
    shape = evidence.cell.shapes.get(evidence.stock)
    meant = np.interp(series["ssb"], shape[0], shape[1]) if shape else np.full(ruled.shape, fmsy)
    if shape and "fp05" in target:
        blim, trigger = target["blim"], target["btrigger"]
        if np.interp(blim, shape[0], shape[1]) > _MUCH * fmsy * blim / trigger:
            yield f"The derivation cuts F below {trigger:,.0f} t, and this rule cuts it less."
    ruled &= meant > 0
    if ruled.sum() < _FEWEST_YEARS:
        return
    usual, high = np.quantile(series["fbar"][ruled] / meant[ruled], [0.5, 0.95])
    allowed = margin(USUAL_ERROR_SD) if "fp05" in target else 1.0
    if usual < _MUCH and high < _MUCH * allowed:
        return
    yield (
        f"The realised F is {usual:.2f} times what the rule would set at the true SSB, and over "
        f"{high:.1f} times in one year of 20, where the derivation allows {allowed:.1f}."
    )
    errors = series["ssb_error"][ruled & np.isfinite(series["ssb_error"])]
    bias, worst = np.exp(np.quantile(errors, [0.5, 0.95])) if errors.size else (1.0, 1.0)
    if worst > _MUCH:
        yield (
            f"The assessment puts SSB at {bias:.2f} times the truth, and at over {worst:.1f} times "
            "in one year of 20; assessment=perfect shows its part."
        )
        return  # A forecast magnifies such an error, so its own cannot be told from it.
    # A TAC's error is that of the share taken, not of F. Below a trigger, that of SSB counts twice.
    shares = np.expm1(-series["fbar"][ruled]) / np.expm1(-meant[ruled])
    if np.quantile(shares, 0.95) > _MUCH * worst**2:
        yield (
            "Much of the error arises after the assessment, in the forecast to the year of the "
            "TAC or in limits and implementation; advice_lag=0 shows the forecast's part."
        )


def _of_the_stock(evidence: Evidence, target: Mapping[str, float], blim: float) -> Iterator[str]:
    series = evidence.paths.series
    ssb, recruits = series["ssb"], series["recruits"]
    # Low recruitment from a low SSB is the failure's effect, and not its cause.
    healthy = recruits[:, 1:][(ssb[:, :-1] >= blim) & (ssb[:, 1:] >= blim)]
    if "recruits_at_fmsy" in target and healthy.size >= _FEWEST_YEARS:
        share = np.median(healthy) / target["recruits_at_fmsy"]
        if share < 1 / _MUCH:
            yield (
                f"Even above Blim, the operating model's median recruitment is {share:.0%} of "
                "that in the derivation; see operating_model.recruitment."
            )
    if (start := np.median(ssb[:, 0]) / blim) < 1:
        yield f"The stock starts at {start:.0%} of Blim, and may need more years to rebuild."
    if evidence.has_scenarios:
        yield "The derivation knows nothing of operating_model.scenarios."
