"""Whether so many assessments failed that the run tests the fallback as much as the rule."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from mse.checks.evidence import Evidence
from mse.loop.simulate import CAUSE, EARLIER_CAUSE, EARLIER_STATUS
from mse.numerics.arrays import Array
from mse.status import Cause, Status

_LARGE_SHARE = 0.05


def failed_fits(evidence: Evidence) -> Iterator[str]:
    """Over a twentieth of the assessments failed or were implausible, in the run or before it."""
    if texts := [*_in_projection(evidence), *_before_projection(evidence)]:
        yield " ".join([*texts, *_in_all(evidence)])


def _failed(status: Array) -> Array:
    return np.asarray((status != Status.NOT_ASSESSED) & (status != Status.OK))


def _in_all(evidence: Evidence) -> Iterator[str]:
    """How the table's count is made up, if it has two parts."""
    series = evidence.paths.series
    during, before = (np.count_nonzero(_failed(series[x])) for x in ("status", EARLIER_STATUS))
    if during and before:
        yield (
            f"The table counts {during + before:,} as failed: {during:,} in the projection, and "
            f"{before:,} held before it."
        )


def _in_projection(evidence: Evidence) -> Iterator[str]:
    series = evidence.paths.series
    status = series["status"]
    held = np.count_nonzero(status != Status.NOT_ASSESSED)
    failed = _failed(status)
    if (count := np.count_nonzero(failed)) > _LARGE_SHARE * held:
        yield (
            f"{count / held:.0%} of the assessments failed ({count:,} of {held:,}), so the "
            "fallback set that advice and not the rule. "
            f"{_commonest(status[failed], series[CAUSE][failed])} Constrain the assessment more or "
            "choose another, and try fallback=reduce to see how much the result rests on it."
        )


def _before_projection(evidence: Evidence) -> Iterator[str]:
    series, years = evidence.paths.series, evidence.paths.years
    status = series[EARLIER_STATUS]
    failed = (status != Status.OK) & evidence.ruled
    if (count := np.count_nonzero(failed.any(axis=1))) > _LARGE_SHARE * len(status):
        advised = " and ".join(map(str, years[failed.any(axis=0)]))
        yield (
            f"The assessment that advises on {advised} is held before the projection, without the "
            f"last data. It failed in {count:,} of {len(status):,} replicates, so the fallback set "
            f"that advice. {_commonest(status[failed], series[EARLIER_CAUSE][failed])} If that "
            "advice is already set, give it as agreed_advice."
        )


def _commonest(status: Array, causes: Array) -> str:
    pairs = zip(status.tolist(), causes.tolist(), strict=True)
    (code, cause), count = Counter(pairs).most_common(1)[0]
    why = f" because {Cause(cause).finding}" if code == Status.IMPLAUSIBLE else ""
    return f"The commonest status, in {count:,}, is {Status(code).name.lower()}{why}."
