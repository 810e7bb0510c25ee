"""What the three comparisons share: running a cell of a study file, and judging a figure."""

from pathlib import Path

import pandas as pd

from experiments.config.composition import Config
from experiments.evaluation.study import Cells, Study
from mse.execution.plan import Planner
from mse.loop.simulate import simulate
from mse.randomness import Draws
from mse.statistics.summary import summarise

HERE = Path(__file__).resolve().parent
DATA = HERE.parents[2] / "shared/reference/published-mse"


def published(study, name="published"):
    return pd.read_csv(DATA / study / f"{name}.csv")


class StudyFile:
    """Runs cells as `mse run` does, to the bit, but stores nothing and shares their pasts."""

    def __init__(self, name, replicates=None, seed=1):
        self.path, self.cells, self.planner = HERE / f"{name}.yaml", Cells(), Planner()
        self.words = [f"seed={seed}", *([f"replicates={replicates}"] if replicates else [])]
        self._past = None, None

    def ready(self, *words, **labels):
        """The study and the prepared cell that some overrides and a model or procedure give."""
        config = Config([*self.words, *words], self.path)
        (variant,) = (x for x in config.variants(Study) if x.labels.items() >= labels.items())
        entry = self.cells.entry(config.build(Study, variant.values), variant.labels)
        return entry, self.planner.prepared(entry, entry)

    def run(self, *words, **labels):
        """A cell's trajectories, and its statistics by (period, name)."""
        entry, cell = self.ready(*words, **labels)
        study = entry.study
        draws = Draws(study.seed, range(study.replicates))
        if self._past[0] != entry.model_key:
            self._past = entry.model_key, cell.dynamics.condition(draws)
        ((stock, paths),) = simulate(cell, self._past[1], draws, study.years).items()
        found = summarise(paths, cell.reference_points[stock]["blim"], study.statistics)
        return paths, {key: each.value for key, each in found.items()}


def figure(case, quantity, ours, theirs, allowed, relative=False):
    """One row of a comparison. A `relative` gap is a share of the published figure."""
    gap = ours / theirs - 1 if relative else ours - theirs
    return {
        "case": case,
        "quantity": quantity,
        "ours": ours,
        "theirs": theirs,
        "gap": gap,
        "allowed": allowed,
        "relative": relative,
        "passed": bool(abs(gap) <= allowed + 1e-12),
    }
