"""Spending full-loop replicates only where a cheap guide leaves the answer in doubt.

A guide gives rough figures for any point. They are corrected by how far the guide was out at the
points nearby that the full loop has run. A point gets more replicates only while it could still
beat the best one that has them all.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from experiments.evaluation.tuning.goal import Figures, Measured, PreparedGoal
from experiments.evaluation.tuning.search import Point, Score, best_point, crossing
from mse.numerics.arrays import Array

Guide = Callable[[Point], Figures]

WORTHWHILE = 0.004
"""The gain, as a share of what is maximised, below which a point is not worth more replicates."""
_USUAL = 1000
_ENUMERATED = 6
_DOUBT = 2.0
"""The standard errors of which a point has the benefit."""
_JITTER = 0.3
"""How far a guide's error differs between neighbours, in Monte Carlo errors of the asked size."""
_DRIFT = 3.0
"""The least that it is taken to move over a setting's range, in those of `_USUAL` replicates."""
_MOST_IN_DOUBT = 8
"""The full-size cells' worth of replicates that doubt may cost."""


@dataclass(frozen=True)
class _Offsets:
    """How far a guide is out in one statistic, at each of the `places` that have been run.

    They are on a scale that is logarithmic but for values within `knee` of zero.
    """

    places: Array
    offsets: Array
    errors: Array
    knee: float
    jitter: float
    drift: float
    noise: Callable[[Point], float]
    """The guide's own paired error at a point, if it rests on fewer replicates."""

    def corrected(self, point: Point, place: Array, value: float, doubt: float) -> float:
        """The guide's value at a point, corrected, and moved by so many standard errors."""
        distances = np.linalg.norm(self.places - place, axis=1)
        jitter = np.fmax(self.jitter, self.noise(point))
        elsewhere = (jitter**2 + (self.drift * distances) ** 2) * (distances > 0)
        variances = self.errors**2 + elsewhere + 1e-18
        offset = np.average(self.offsets, weights=(variances.min() / variances) ** 2)
        moved = np.arcsinh(value / self.knee) + offset + doubt * np.sqrt(variances.min())
        return float(self.knee * np.sinh(moved))


class Screening:
    """A search in which `run(point, replicates)` is the full loop, on its first replicates.

    A point goes through the `stages`, which are counts of replicates. The last is the asked size.
    If the guide is the full loop too, `guide_size` is its count.
    """

    def __init__(
        self,
        goal: PreparedGoal,
        sizes: Sequence[int],
        stages: Sequence[int],
        run: Callable[[Point, int], Measured],
        reached: dict[Point, int],
        guide_size: int | None = None,
    ) -> None:
        self.goal, self.sizes, self.stages, self.run = goal, sizes, stages, run
        self.guide_size, self.reached = guide_size, reached
        """The replicates that each point has had. Searches may share it, and each adds to it."""

    @property
    def confirmed(self) -> list[Point]:
        """The points that have all their replicates."""
        return [point for point, count in self.reached.items() if count >= self.stages[-1]]

    @property
    def exhausted(self) -> bool:
        """Whether so much has run that mere doubt earns a point no more replicates."""
        return sum(self.reached.values()) >= _MOST_IN_DOUBT * self.stages[-1]

    def figures(self, point: Point) -> Figures:
        """Those of a confirmed point."""
        return self.run(point, self.stages[-1]).figures

    def advance(self, point: Point, fully: bool = False) -> None:
        """Take a point to its next stage, or through all that it has left."""
        left = [count for count in self.stages if count > self.reached.get(point, 0)]
        for count in left if fully else left[:1]:
            self.run(point, count)
            self.reached[point] = count

    def corrected(self, guide: Guide) -> Guide:
        """The figures that are expected of the full loop, given what has run so far."""
        guide = cache(guide)
        offsets, confirmed = self._offsets(guide), set(self.confirmed)

        def figures(point: Point) -> Figures:
            if point in confirmed:
                return self.figures(point)
            return {x: self._expected(guide, offsets, point, x, 0.0) for x in self.goal.statistics}

        return figures

    def crossing(self, guide: Guide) -> Point | None:
        """The last point at or below the target. It and the next, or both ends, are confirmed."""
        guide, last = cache(guide), self.sizes[0] - 1
        while True:
            excess = partial(self._excess, self.corrected(guide))
            at = crossing(last + 1, excess)
            needed = (0, last) if at is None else (at, at + (1 if excess(0) <= 0 else -1))
            if not (open_ := [each for each in needed if (each,) not in self.confirmed]):
                return None if at is None else (at,)
            self.advance((open_[0],), fully=True)

    def best(self, guide: Guide) -> Point:
        """The best confirmed point, once no other promises enough more. One must be confirmed."""
        known: dict[Point, Figures] = {}

        def guided(point: Point) -> Figures:
            if point not in known:
                known[point] = guide(point)
            return known[point]

        def own_score(point: Point) -> Score:
            return self.goal.score(self.figures(point))

        start = max(self.confirmed, key=own_score)
        best_point(self.sizes, self._scorer(guided, 0.0), start[0], _ENUMERATED)
        while True:
            leader = max(self.confirmed, key=own_score)
            met, aim = own_score(leader)
            to_beat = (0.0, aim + WORTHWHILE * abs(aim) if met == 0 else -np.inf)
            for doubt in (0.0,) if self.exhausted else (0.0, _DOUBT):
                score = self._scorer(guided, doubt)
                point = self._summit(known, score)
                if score(point) > to_beat and point not in self.confirmed:
                    self.advance(point)
                    break
            else:
                return leader

    def _summit(self, known: Mapping[Point, Figures], score: Callable[[Point], Score]) -> Point:
        """From the best point that is known or has run, uphill until no neighbour is better."""
        point = max([*self.reached, *known], key=score)
        while (higher := max([point, *self._neighbours(point)], key=score)) != point:
            point = higher
        return point

    def _neighbours(self, point: Point) -> Iterator[Point]:
        for axis, at in enumerate(point):
            for other in (each for each in (at - 1, at + 1) if 0 <= each < self.sizes[axis]):
                yield (*point[:axis], other, *point[axis + 1 :])

    def _scorer(self, guide: Guide, doubt: float) -> Callable[[Point], Score]:
        """The score that a point is expected to have, given the benefit of so many errors."""
        offsets, goal, confirmed = self._offsets(guide), self.goal, set(self.confirmed)

        @cache
        def score(point: Point) -> Score:
            if point in confirmed:
                return goal.score(self.figures(point))
            expected = partial(self._expected, guide, offsets, point)
            aim = expected(goal.statistic, doubt)
            limited = {name: expected(name, -sign * doubt) for sign, name, _ in goal.limits()}
            met = -goal.breach({goal.statistic: aim, **limited})
            return met, -np.inf if aim is None else aim

        return score

    def _excess(self, figures: Guide, at: int) -> float:
        return self.goal.excess(figures((at,)))

    def _expected(
        self, guide: Guide, offsets: Mapping[str, _Offsets], point: Point, name: str, doubt: float
    ) -> float | None:
        value = guide(point)[name]
        if point in self.reached and self._latest(point).figures[name] is None:
            return None
        if value is None or name not in offsets:
            return value
        return offsets[name].corrected(point, self._place(point), value, doubt)

    def _latest(self, point: Point) -> Measured:
        return self.run(point, min(self.reached[point], self.stages[-1]))

    def _place(self, point: Point) -> Array:
        return np.array(point) / np.maximum(np.array(self.sizes) - 1, 1)

    def _offsets(self, guide: Guide) -> dict[str, _Offsets]:
        found = {name: self._offsets_in(name, guide) for name in self.goal.statistics}
        return {name: each for name, each in found.items() if each is not None}

    def _offsets_in(self, name: str, guide: Guide) -> _Offsets | None:
        size = self.stages[-1]
        values = {
            point: value
            for point in self.reached
            if (value := self._latest(point).figures[name]) is not None
        }
        if not (anchors := [point for point in self.confirmed if point in values]):
            return None
        limit = next((x for _, each, x in self.goal.limits() if each == name and x), None)
        knee = 0.2 * abs(limit or max(map(abs, values.values()))) or 1.0

        def scaled(point: Point, count: int) -> tuple[float, Array]:
            measured = self.run(point, count)
            value = np.nan if (own := measured.figures[name]) is None else own
            return np.arcsinh(value / knee), measured.influences[name] / np.hypot(value, knee)

        leader = max(anchors, key=lambda point: self.goal.score(self.figures(point)))
        spread = float(scaled(leader, size)[1].std())

        def at_full_size(point: Point, count: int) -> tuple[float, float]:
            """A point's value from its first replicates, and the error of that."""
            value, influence = scaled(point, count)
            if count == size:
                return value, 0.0
            # The same replicates show how far they mislead at a point that has them all.
            place = self._place(point)
            near = min(anchors, key=lambda each: np.linalg.norm(self._place(each) - place))
            early, theirs = scaled(near, count)
            # A limit is often on a rare event, which neither may have met so far.
            paired = max((influence - theirs).std(), _JITTER * spread if limit else 0.0)
            return value + scaled(near, size)[0] - early, paired * np.sqrt(1 / count - 1 / size)

        def noise(point: Point) -> float:
            return at_full_size(point, self.guide_size)[1] if self.guide_size else 0.0

        rows = []
        for point in values:
            value, error = at_full_size(point, min(self.reached[point], size))
            if (rough := guide(point)[name]) is not None and np.isfinite(value + error):
                rows.append((self._place(point), value - np.arcsinh(rough / knee), error))
        if not rows:
            return None
        places, offsets, errors = map(np.array, zip(*rows, strict=True))
        jitter = _JITTER * spread / np.sqrt(size)
        seen = _drift_seen(places, offsets, np.hypot(errors, jitter))
        drift = max(_DRIFT * spread / np.sqrt(_USUAL), seen)
        return _Offsets(places, offsets, errors, knee, jitter, drift, noise)


def _drift_seen(places: Array, offsets: Array, errors: Array) -> float:
    """How fast the offsets change with distance, beyond what their errors explain."""
    first, second = np.triu_indices(len(places), 1)
    excess = (offsets[first] - offsets[second]) ** 2 - errors[first] ** 2 - errors[second] ** 2
    squares = ((places[first] - places[second]) ** 2).sum()
    return float(np.sqrt(max(excess.sum(), 0.0) / squares)) if squares else 0.0
