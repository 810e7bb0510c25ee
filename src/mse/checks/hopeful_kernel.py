"""Kernel recruitment at the low end of the past, where it gives too many recruits."""

from collections.abc import Iterator

import numpy as np

from mse.checks.evidence import Evidence
from mse.recruitment.past_recruits import HOPEFUL_KERNEL
from mse.store.identity import flatten

_NEAR = 1.5  # The excess was measured at the lowest SSB, and was gone at twice that.
_SHARE = 0.05


def hopeful_kernel(evidence: Evidence) -> Iterator[str]:
    """Over 5% of replicates come near their lowest past SSB in the main period."""
    model = evidence.cell.config["operating_model"]
    own = flatten((model.get("stocks") or {}).get(evidence.stock) or {"model": model})
    if own.get("model.recruitment.curve") not in ("kernel", ["kernel"]) or evidence.unfished:
        return
    past, paths = evidence.paths.history["ssb"], evidence.paths
    if fitted := own.get("model.recruitment.years"):
        years = paths.years[0] + np.arange(-past.shape[1], 0)
        if (within := (years >= fitted[0]) & (years <= fitted[1])).any():
            past = past[:, within]
    lowest, span = past.min(axis=1), evidence.spans[evidence.period]
    share = np.mean(paths.series["ssb"][:, span].min(axis=1) < _NEAR * lowest)
    if share > _SHARE:
        yield (
            f"In {share:.0%} of replicates the main period has an SSB under {_NEAR:g} times the "
            f"lowest of the past ({np.median(lowest):,.0f} {evidence.cell.ssb_unit}). "
            f"{HOPEFUL_KERNEL} Run a curve beside it, such as "
            "operating_model.recruitment.curve=hockey_stick."
        )
