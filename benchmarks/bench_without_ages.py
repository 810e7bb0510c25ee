"""The cost of a year of the loop with each assessment that needs no ages or no catches."""

from functools import partial

from experiments.evaluation.study import Cells, Study
from mse.loop.cell import prepare
from mse.loop.simulate import simulate
from mse.notes import collect_notes
from mse.randomness import Draws
from timing import Measurement, cpu_seconds, show

YEARS = 5
PROCEDURES = (
    ("delury", "ices_msy", 50),
    ("age_production", "ices_msy", 50),
    ("bayesian_sra", "ices_msy", 1),
    ("survey_separable", "two_over_three", 50),
    ("misreporting", "ices_msy", 50),
)


def measure() -> list[Measurement]:
    found, points = [], {"fmsy": 0.2, "btrigger": 150_000, "blim": 100_000}
    for assessment, rule, replicates in PROCEDURES:
        study = Study(assessment=assessment, rule=rule, reference_points=points)
        with collect_notes():
            cell, draws = prepare(Cells().entry(study, {}).cell), Draws(1, range(replicates))
            work = partial(simulate, cell, cell.dynamics.condition(draws), draws, YEARS)
            each = cpu_seconds(work) / (replicates * YEARS)
        found.append(Measurement(f"Cod with {assessment}, a replicate-year", each * 1e3, "ms"))
    return found


if __name__ == "__main__":
    show(measure())
