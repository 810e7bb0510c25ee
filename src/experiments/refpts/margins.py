"""Precautionary margins from the bootstrap of the assessment, as Russkikh (2004) suggests.

The source gives no rule. Ours keeps the meaning of the ICES points: a stock that is estimated at
Bpa has a 5% chance of being below Blim, and an F that is estimated at Fpa of being above Flim.
"""

import math

import numpy as np
import pandas as pd

from experiments.refpts.settings import RefptsSettings
from mse.errors import InputError
from mse.findings import Finding, Table
from mse.histories.monte_carlo import InputErrors
from mse.histories.source import HistorySource
from mse.notes import note, warn
from mse.randomness import in_blocks
from mse.reference_points.blim import USUAL_SD, margin

_BLOCK, _FEWEST_REFITS, _TAIL = 1000, 200, 0.05
_MOST_SD = 2.0
_SIDES = {"ssb": ("ssb_sd", _TAIL, "Bpa"), "fbar": ("f_sd", 1 - _TAIL, "fpa_from_flim")}


def with_bootstrap_margins(
    source: HistorySource, settings: RefptsSettings
) -> tuple[RefptsSettings, list[Finding]]:
    """The settings, with the `ssb_sd` and `f_sd` that give the bootstrap's margins if left out."""
    if "bootstrap" not in source.methods:
        raise InputError(
            f"margins=bootstrap refits a tuned VPA to its surveys, and the history is from "
            f"{source.about}. Set assessment=xsa or adapt, or drop margins."
        )
    count, year = max(settings.draws, _FEWEST_REFITS), source.data.last_year
    blocks = in_blocks(settings.seed, count, _BLOCK)
    draw, failed = source.plausible("bootstrap", InputErrors(), blocks[0]), 0
    found: dict[str, list[np.ndarray]] = {name: [] for name in _SIDES}
    for drawn in map(draw, blocks):
        last, failed = drawn.belief.estimates_at_age().between(year, year), failed + drawn.redrawn
        for name, parts in found.items():
            parts.append(getattr(last, name)[:, 0])
    if failed:
        note(f"{failed} of {count} refits failed and were drawn again, which narrows the margins.")

    rows, errors = [], {}
    for name, (key, level, point) in _SIDES.items():
        values, step = np.concatenate(found[name]), math.sqrt(_TAIL * (1 - _TAIL) / count)
        low, median, high = np.quantile(values, [_TAIL, 0.5, 1 - _TAIL])
        below, tail, above = np.quantile(values, [level - step, level, level + step])
        factor = max(tail / median, median / tail) if min(tail, median) > 0 else np.nan
        sd = math.log(factor) / math.log(margin(1.0))
        rows.append(
            {"quantity": name, "year": year, "p05": low, "median": median, "p95": high}
            | {"margin": factor, "mc_se": factor * (above - below) / (2 * tail or 1), "log_sd": sd}
        )
        if key in settings.model_fields_set:
            continue
        if not sd <= _MOST_SD:
            raise InputError(
                f"margins=bootstrap: the refits' {name} in {year} runs from {low:.3g} to "
                f"{high:.3g}, which gives no margin. Give {key}, or drop margins."
            )
        errors[key] = sd
        if round(factor, 2) < round(margin(), 2):
            warn(
                "narrow_margin",
                f"The bootstrap gives {point} a margin of {factor:.2f}, less than the usual "
                f"{margin():.2f}. It varies only the surveys, and not the catches, M or the "
                f"model, so the margin may be too narrow. For the usual one, give "
                f"{key}={USUAL_SD}.",
            )
    caption = (
        f"From {count:,} refits. The margin is the median SSB over its 5th percentile, and the "
        "95th percentile of F over its median. The log sd gives that margin to a lognormal error."
    )
    table = Table("margins", "Margins from the bootstrap", pd.DataFrame(rows), caption)
    return settings.replace(**errors), [table]
