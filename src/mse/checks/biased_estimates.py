"""An estimator by age whose assumptions do not fit a run of Stock Synthesis, or a divided stock."""

from collections.abc import Iterator, Mapping

import numpy as np

from mse.checks.evidence import Evidence
from mse.statistics.summary import with_derived

_FACTOR = 1.25
_DOMED = (
    "The usual cause is selection that falls with age, which an estimator with level "
    "catchability or F at the oldest ages takes for fewer old fish. Raise the age from "
    "which it is level (assessment.q_plateau_age in XSA), or compare with assessment=shortcut."
)
_SUMMED = (
    "An estimator sees one sex in one area, so it misjudges a stock whose parts are fished or "
    "surveyed unevenly. Compare with assessment=shortcut."
)


def biased_estimates(evidence: Evidence) -> Iterator[str]:
    """The median estimate of SSB is a quarter out, with no scenario that is meant to mislead."""
    cell = evidence.cell
    if not cell.fits_catch_at_age or evidence.has_scenarios:
        return
    if not (cell.spawning_output or _has_sexes_or_areas(evidence)):
        return
    errors = with_derived(evidence.paths)["ssb_error"]
    errors = errors[evidence.standing(evidence.blim) & np.isfinite(errors)]
    if errors.size and abs(bias := np.median(errors)) > np.log(_FACTOR):
        yield (
            f"The assessments put SSB at a median of {np.exp(bias):.2g} times the truth, while the "
            "reference points are the true stock's. The result follows that bias as well as the "
            f"rule. {_DOMED if cell.spawning_output else _SUMMED}"
        )


def _has_sexes_or_areas(evidence: Evidence) -> bool:
    """Whether the study divides this stock, in its own model or in one that another holds."""
    model = evidence.cell.config["operating_model"]
    if isinstance(members := model.get("stocks"), Mapping):
        model = members.get(evidence.stock)
    while isinstance(model, Mapping) and "model" in model:
        model = model["model"]
    named = [model.get(key) for key in ("sexes", "areas")] if isinstance(model, Mapping) else []
    return any(isinstance(each, Mapping) and len(each) > 1 for each in named)
