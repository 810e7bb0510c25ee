"""What the checks add to a run of 1,000 replicates with XSA. It needs the plaice in ../shared."""

import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

from timing import Measurement, report

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from experiments import Study, run
from experiments.evaluation import running
from mse.report import study_summary
from support.plaice import W1, plaice

CHECKS = (
    (running, "record_idle_settings"),
    (running, "record_without_fishing"),
    (study_summary, "warnings_of"),
    (study_summary, "study_warnings"),
)
"""The steps that follow the simulation. Those before it are a part of fitting and deriving."""


def added(name: str, study: Study) -> list[Measurement]:
    """CPU time inside the checks, in all and by step, over that of the rest of the same run."""
    inside = {function: 0.0 for _, function in CHECKS}

    def timed(check: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.process_time()
            found = list(check(*arguments) or ())
            inside[check.__name__] += time.process_time() - start
            return found

        return call

    with tempfile.TemporaryDirectory() as folder, ExitStack() as patches:
        run(study.replace(replicates=10), Path(folder, "warm"))
        for module, function in CHECKS:
            patches.enter_context(patch.object(module, function, timed(getattr(module, function))))
        start = time.process_time()
        run(study, Path(folder, "timed"))
        rest = time.process_time() - start - sum(inside.values())
    workload = f"The checks, added to 1,000 replicates with XSA: {name}"
    return [
        Measurement(workload, 100 * sum(inside.values()) / rest, "%", target="under 5"),
        Measurement("The same, in all", sum(inside.values()), "s"),
        *(Measurement(f"Of that, {step}", 100 * own / rest, "%") for step, own in inside.items()),
    ]


def measure() -> list[Measurement]:
    """W1 has many settings to try, and the cod needs the projection with no fishing."""
    return [
        *added("W1", Study(replicates=1000, **plaice(), **W1)),
        *added("the bundled cod", Study(replicates=1000)),
    ]


if __name__ == "__main__":
    report(measure)
