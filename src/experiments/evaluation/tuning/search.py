"""Searches over a grid that try few of its points. They know nothing of fish."""

from collections.abc import Callable, Sequence
from functools import cache

Point = tuple[int, ...]
Score = tuple[float, ...]


def crossing(size: int, excess: Callable[[int], float]) -> int | None:
    """Where a monotone `excess` crosses zero: the last position on its side at or below zero."""
    ends = excess(0) <= 0, excess(size - 1) <= 0
    if ends[0] == ends[1]:
        return None
    inside, outside = (0, size - 1) if ends[0] else (size - 1, 0)
    while abs(outside - inside) > 1:
        middle = (inside + outside) // 2
        inside, outside = (middle, outside) if excess(middle) <= 0 else (inside, middle)
    return inside


def best_point(
    sizes: Sequence[int],
    score: Callable[[Point], Score],
    start: int | None = None,
    enumerated: int = 12,
) -> Point:
    """The point of highest score, if that has one peak along each axis.

    The first axis is climbed for each setting of the others, starting from the last answer or
    at first from `start`, so the search follows the edge of what is feasible. A later axis of
    up to `enumerated` values is tried in full.
    """
    starts = {} if start is None else {0: start}

    @cache
    def best_given(later: Point) -> Point:
        axis = len(sizes) - len(later) - 1
        if axis < 0:
            return later

        def height(at: int) -> Score:
            return score(best_given((at, *later)))

        if axis and sizes[axis] <= enumerated:
            starts[axis] = max(range(sizes[axis]), key=height)
        else:
            starts[axis] = _climb(sizes[axis], height, starts.get(axis))
        return best_given((starts[axis], *later))

    return best_given(())


def _climb(size: int, height: Callable[[int], Score], start: int | None) -> int:
    at, step = (size // 2, max(size // 4, 1)) if start is None else (start, max(size // 25, 1))
    while step:
        # A tie goes downward, since less fishing is the way out of a plateau of certain risk.
        if at > 0 and height(max(at - step, 0)) >= height(at):
            at = max(at - step, 0)
        elif at < size - 1 and height(min(at + step, size - 1)) > height(at):
            at = min(at + step, size - 1)
        else:
            step //= 2
    return at
