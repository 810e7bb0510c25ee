"""What the search for idle settings adds to a run. It needs the plaice data in ../shared."""

import sys
import tempfile
import time
from pathlib import Path

from timing import Measurement, show

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from experiments.config.composition import Config
from experiments.evaluation.idle_settings import record_idle_settings
from experiments.evaluation.running import build_entries
from experiments.evaluation.study import Cells
from mse.execution.runner import Runner
from mse.notes import collect_notes
from support.plaice import plaice

ORDINARY = [
    "rule.ftarget=0.2",
    "limits.max_up=0.2",
    "assessment.q_plateau_age=6",
    "observation.survey.sd=0.3",
    "operating_model.scenarios=catchability_creep",
]
SWEEP = [
    "assessment=shortcut",
    "replicates=100",
    "rule.ftarget=range(0.1,0.3,0.01)",
    "rule.btrigger=range(300000,500000,20000)",
    "limits.max_up=0.2",
]


def added(name: str, words: list[str], target: str = "") -> Measurement:
    """The CPU time of the trials, as a share of that of the run before them."""
    config = Config(words, base={"stock": plaice()["stock"]})
    entries, study = build_entries(config, Cells())
    with tempfile.TemporaryDirectory() as folder, Runner(Path(folder), study.cluster) as runner:
        start = time.process_time()
        planned = runner.run(entries, study.replicates, study.years)
        ran = time.process_time()
        record_idle_settings(runner, planned, [])
        share = (time.process_time() - ran) / (ran - start)
    return Measurement(f"Trials for idle settings, {name}", 100 * share, "%", target=target)


def measure() -> list[Measurement]:
    """Every figure of this file."""
    with collect_notes():
        added("to load the kernels", [*ORDINARY, "replicates=2"])
        return [
            added("five settings, 1,000 replicates with XSA", ORDINARY, "at most 3"),
            added("the same and an idle one", [*ORDINARY, "observation.survey.lag=0"]),
            added("a sweep of 200 shortcut cells", SWEEP, "at most 3"),
        ]


if __name__ == "__main__":
    show(measure())
