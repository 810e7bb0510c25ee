"""Whether the rule so often gave no advice, from a sound assessment, that it was hardly tested."""

from collections.abc import Iterator, Mapping

import numpy as np

from mse.checks.evidence import Evidence
from mse.loop.simulate import EARLIER_STATUS
from mse.numerics.arrays import Array
from mse.status import Status

_LARGE_SHARE = 0.05


def fallbacks(evidence: Evidence) -> Iterator[str]:
    """The fallback set a twentieth more of the advice than failed assessments account for."""
    series, ruled = evidence.paths.series, evidence.ruled
    if not ruled.any():
        return
    share = (series["fallback"] & ~_after_earlier_failure(series))[:, ruled].mean()
    # The last stored assessment usually gives no advice, and an older folder does not have the one
    # that gave the first. That matters if fits fail less as the data grow.
    status = series["status"]
    behind = np.column_stack([status[:, :1], status[:, :-1]])
    if share - max(_failed_share(status), _failed_share(behind)) > _LARGE_SHARE:
        yield (
            f"The fallback set {share:.0%} of the advice, though most of those assessments "
            "succeeded: the rule gave no number, so this is little test of it. Usually it lacks "
            "data, such as an index in each of the years that it reads. `mse replay --export` "
            "writes out the data of one year, if they are by age."
        )


def _after_earlier_failure(series: Mapping[str, Array]) -> Array:
    """The years whose advice is still that of a failed assessment from before the projection."""
    after = series[EARLIER_STATUS] != Status.OK
    unassessed = series["status"] == Status.NOT_ASSESSED
    for at in range(1, after.shape[1]):
        after[:, at] |= after[:, at - 1] & unassessed[:, at - 1]
    return after


def _failed_share(status: Array) -> float:
    held = status[status != Status.NOT_ASSESSED]
    return float(np.mean(held != Status.OK)) if held.size else 0.0
