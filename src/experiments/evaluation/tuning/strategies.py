"""The two ways to search a grid: every point in full, or screened first."""

import math
from contextlib import suppress

from experiments.evaluation.tuning.candidates import Candidates, NoShortcutError
from experiments.evaluation.tuning.goal import Figures
from experiments.evaluation.tuning.screening import Guide, Screening
from experiments.evaluation.tuning.search import Point, best_point, crossing
from experiments.evaluation.tuning.stand_in import is_fitted
from mse.loop.cell import PreparedCell

SCREENING = "screening"
"""The folder, within a tuning's, of the cells that have fewer replicates than were asked for."""
_FEWEST = 50
_LEAST_POINTS = 8
_LEAST_REPLICATES = {True: 200, False: 4000}
"""For screening to save time: with a fitted assessment, and with a cheap loop."""


def screening_helps(cell: PreparedCell, points: int, replicates: int) -> bool:
    """It goes by the size of the work and not by a clock, so that any machine decides alike."""
    return points >= _LEAST_POINTS and replicates >= _LEAST_REPLICATES[is_fitted(cell)]


def few_replicates(replicates: int) -> int:
    """Those of a first look: a tenth, or enough to see a risk."""
    return max(math.ceil(replicates / 10), min(_FEWEST, math.ceil(replicates / 4)))


def direct_search(candidates: Candidates) -> Point | None:
    """The winner, if any, with every point that is tried run in full."""
    goal, sizes = candidates.goal, [len(values) for values in candidates.axes.values()]
    if goal.target is not None:
        at = crossing(sizes[0], lambda at: goal.excess(candidates.figures((at,))))
        return None if at is None else (at,)
    point = best_point(sizes, lambda point: goal.score(candidates.figures(point)))
    return None if goal.breach(candidates.figures(point)) else point


def screened_search(candidates: Candidates) -> Point | None:
    """The winner, if any, found by a guide and confirmed by the full loop at the asked size.

    The guide is a shortcut if one can stand in, and otherwise the full loop with few replicates.
    That takes over from a shortcut that finds nothing, or that leaves too much in doubt.
    """
    goal, sizes = candidates.goal, [len(values) for values in candidates.axes.values()]
    size = candidates.study.replicates
    few, reached = few_replicates(size), dict[Point, int]()
    stages = [*(count for count in (2 * few, 5 * few) if count < 0.7 * size), size]

    def settle(search: Screening, guide: Guide) -> Point | None:
        if goal.target is not None:
            return search.crossing(guide)
        point = search.best(guide)
        return None if goal.breach(search.figures(point)) else point

    def first_guess(figures: Guide) -> Point:
        if goal.target is None:
            return best_point(sizes, lambda point: goal.score(figures(point)), enumerated=0)
        return (crossing(sizes[0], lambda at: goal.excess(figures((at,)))) or 0,)

    def with_few(point: Point) -> Figures:
        return candidates.run(point, few).figures

    # No shortcut can show what the settings of the assessment itself do.
    if not any("assessment" in key.split(".") for key in candidates.axes):
        with suppress(NoShortcutError):
            pilot = Screening(goal, sizes, stages[:1], candidates.run, reached)
            pilot.advance(start := tuple(each // 2 for each in sizes))
            expected = pilot.corrected(candidates.shortcut_like(start, stages[0]))
            start = first_guess(expected)
            candidates.correct_shortcut(expected)
            search = Screening(goal, sizes, stages, candidates.run, reached)
            search.advance(start, fully=True)
            winner = settle(search, guide := candidates.shortcut_like(start, size))
            candidates.correct_shortcut(search.corrected(guide))
            if winner is not None and (goal.target is not None or not search.exhausted):
                return winner
    search = Screening(goal, sizes, stages, candidates.run, reached, guide_size=few)
    search.advance(first_guess(with_few), fully=True)
    return settle(search, with_few)
