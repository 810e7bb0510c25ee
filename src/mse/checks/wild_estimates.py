"""Estimates that managers accepted, and that only the truth shows to be absurd."""

from collections.abc import Iterator

import numpy as np

from mse.checks.evidence import Evidence
from mse.statistics.summary import with_derived

_FACTOR = 10.0
_LARGE_SHARE = 0.05


def wild_estimates(evidence: Evidence) -> Iterator[str]:
    """Over a twentieth of the estimates of SSB are tenfold out, before any collapse."""
    series = with_derived(evidence.paths)
    standing = evidence.standing(evidence.blim)
    errors = series["ssb_error"][standing & np.isfinite(series["ssb_error"])]
    wild = errors[np.abs(errors) > np.log(_FACTOR)]
    if wild.size > _LARGE_SHARE * errors.size:
        yield (
            f"{wild.size / errors.size:.0%} of the accepted assessments put SSB over "
            f"{_FACTOR:.0f} times too high or too low, at worst at "
            f"{np.exp(wild[np.abs(wild).argmax()]):.2g} times the truth. The result follows those "
            "errors more than the rule. Choose an assessment that is tuned to a survey."
        )
