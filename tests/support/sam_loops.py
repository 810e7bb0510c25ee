"""A closed loop that is conditioned on a state-space model and refits it, with its refits timed."""

import time
from typing import NamedTuple
from unittest.mock import patch

from experiments.evaluation.running import run
from experiments.evaluation.study import Study
from procedures.assessments.statistical.state_space.method import PreparedStateSpace


class TimedLoop(NamedTuple):
    results: object
    milliseconds: float
    """The CPU time of `assess` for each replicate and year, after the first year."""
    last: tuple
    """The assessment, data and belief of the last block that was refitted."""


def timed_loop(stock, model, replicates, years=20):
    """Under the default rule, in this process."""
    seconds, fits, last, assess = 0.0, 0, (), PreparedStateSpace.assess

    def timed(method, data, previous, draws):
        nonlocal seconds, fits, last
        start = time.process_time()
        belief = assess(method, data, previous, draws)
        if previous and data.size > 1:
            seconds, fits = seconds + time.process_time() - start, fits + data.size
            last = method, data, belief
        return belief

    settings = {"operating_model": {"basis": model}, "assessment": model, "years": years}
    with patch.object(PreparedStateSpace, "assess", timed):
        study = Study(**settings, replicates=replicates, cluster={"name": "local", "workers": 1})
        results = run(study, stock=stock)
    return TimedLoop(results, 1e3 * seconds / fits, last)
