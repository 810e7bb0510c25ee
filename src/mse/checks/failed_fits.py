"""Whether so many assessments failed that the run tests the fallback as much as the rule."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from mse.checks.evidence import Evidence
from mse.loop.simulate import CAUSE
from mse.status import Cause, Status

_LARGE_SHARE = 0.05


def failed_fits(evidence: Evidence) -> Iterator[str]:
    """Over a twentieth of the assessments that were held failed, or were implausible."""
    series = evidence.paths.series
    status = series["status"]
    held = np.count_nonzero(status != Status.NOT_ASSESSED)
    failed = (status != Status.NOT_ASSESSED) & (status != Status.OK)
    if (count := np.count_nonzero(failed)) <= _LARGE_SHARE * held:
        return
    pairs = zip(status[failed].tolist(), series[CAUSE][failed].tolist(), strict=True)
    (code, cause), commonest = Counter(pairs).most_common(1)[0]
    why = f" because {Cause(cause).finding}" if code == Status.IMPLAUSIBLE else ""
    yield (
        f"{count / held:.0%} of the assessments failed ({count:,} of {held:,}), so the fallback "
        f"set that advice and not the rule. The commonest status, in {commonest:,}, is "
        f"{Status(code).name.lower()}{why}. Constrain the assessment more or choose another, and "
        "try fallback=reduce to see how much the result rests on it."
    )
