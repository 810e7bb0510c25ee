"""A logistic selection, estimated from the catch's lengths together with B0 (ICES 1999, 3.4.3)."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mse.data.observations import Observations
from mse.numerics.arrays import Array, dense
from mse.status import Status
from procedures.assessments.reduction.age_production.solver import SEARCHED, solve
from procedures.assessments.reduction.constant_biology import logistic
from procedures.assessments.reduction.model import StockReduction, StockStructure
from procedures.assessments.reduction.trajectory import ReductionData, Trajectory, nll

# A curve is searched for as its midpoint and the log of its width, both in units of the range of
# the ages or of their lengths. The midpoint counts from the first age.
_LOWEST, _HIGHEST = np.array([-0.5, math.log(1e-3)]), np.array([1.0, math.log(2.0)])
_STEPS = np.array([0.05, 0.4, 0.2])  # The first simplex, in those two and in log B0.
_MIDPOINTS, _WIDTH = np.linspace(0.05, 0.95, 10), math.log(0.1)
_ROUNDS, _TOLERANCE, _SETTLED = 6, 1e-5, 1e-4
_IMPOSSIBLE = 1e100  # The simplex subtracts its values, so they must be finite.


class SelectionFit:
    """The likelihood of a block's replicates as a function of the curve and of B0.

    Points are (..., 2): the ages or lengths of 50% and 95% selection.
    """

    def __init__(
        self,
        method: StockReduction,
        data: Observations,
        model: StockStructure,
        inputs: ReductionData,
        run: Trajectory,
    ) -> None:
        start = method.selectivity_lengths or method.selectivity_ages
        assert method.biology is not None
        assert start is not None
        self._method, self._model, self._inputs, self._run = method, model, inputs, run
        ages, by_length = model.ages.values, method.selectivity_lengths is not None
        self.names = tuple(f"selectivity_{'l' if by_length else 'a'}{x}" for x in (50, 95))
        self._sizes = method.biology.length(ages) if by_length else ages
        self._range = float(self._sizes[-1] - self._sizes[0])
        self._start = np.array(start)
        self._is_maturity = method.biology.maturity_ages is None
        self._spawning_wt = model.biology.stock_wt[0, 0] * (ages > 0)
        self._average = np.ones(sum(run.stock_n.shape) - 1)
        # Each index's weights with every fish selected, and which of them follow the curve.
        whole = self._with_curve(np.ones(ages.size))
        self._index_wt = method.inputs(data, whole).index_wt
        kinds = ("exploitable", "ssb") if self._is_maturity else ("exploitable",)
        self._follows = np.array([each.kind in kinds for each in data.surveys])[:, None, None]

    def fit(self, wanted: Array) -> tuple[Array, tuple[Array, ...]]:
        """Each replicate's points, NaN if it has no solution, and what `solve` gives under them."""
        solution = solve(self._inputs, self._run, np.zeros(wanted.size, bool))
        points = np.full((wanted.size, 2), np.nan)
        for r in np.flatnonzero(wanted).tolist():
            x, own, settled = self._fit_one(r)
            for whole, part in zip(solution, own, strict=True):
                whole[r] = part[0]
            status = solution[-1]
            if status[r] == Status.OK and not settled:
                status[r] = Status.NOT_CONVERGED
            elif status[r] == Status.OK and (x > _HIGHEST - 1e-3).any():
                status[r] = Status.IMPLAUSIBLE
            if math.isfinite(solution[0][r]):
                points[r] = self._points(x)
        return points, solution

    def stock(self, points: Array) -> StockStructure:
        """The block's structure under each replicate's points."""
        with np.errstate(invalid="ignore"):
            curves = self._curve(points)
        return self._with_curve(
            np.where(np.isnan(curves), self._model.selectivity, curves)[:, None]
        )

    def under(self, points: Array, r: int = 0) -> ReductionData:
        """One replicate's data under a curve."""
        curve, inputs = self._curve(points), self._inputs
        model, mature_wt = replace(self._model, selectivity=curve), inputs.mature_wt
        if self._is_maturity:
            mature_wt = dense(self._spawning_wt * curve, mature_wt.shape)
        selectivity, exposed = model.fishing
        start, unfished = self._method.first_year(model, mature_wt)
        return inputs._replace(
            catch=inputs.catch[r : r + 1],
            log_index=inputs.log_index[r : r + 1],
            lengths=inputs.lengths[r : r + 1],
            selectivity=selectivity,
            exposed=exposed,
            mature_wt=mature_wt,
            start=start,
            unfished=unfished,
            index_wt=dense(self._index_wt * np.where(self._follows, curve, 1.0)),
        )

    def best_at(self, b0: float, start: Array) -> tuple[Array, float]:
        """The first replicate's best points at a given B0, and minus their log likelihood."""
        log_b0 = math.log(b0)
        x, value = _least(lambda x: self._nll(0, x, log_b0), self._scaled(start), 1e-3)
        return self._points(x), value

    def _fit_one(self, r: int) -> tuple[Array, tuple[Array, ...], bool]:
        """The simplex takes turns with the scan of B0, which can leave a lesser minimum."""
        largest, one = self._inputs.catch[r].max(), np.ones(1, bool)
        most = math.log(SEARCHED[1] * largest) if largest > 0 else 0.0

        def objective(x: Array) -> float:
            return self._nll(r, x[:2], x[2]) if x[2] <= most else _IMPOSSIBLE

        def scanned(x: Array) -> tuple[Array, tuple[Array, ...]]:
            own = solve(self.under(self._points(x), r), self._run, one)
            return np.r_[x[:2], math.log(own[0][0]) if own[0][0] > 0 else most - 3], own

        # Far from the lengths, or at a knife edge, the likelihood is flat: so try others too.
        given = self._scaled(self._start)
        starts = [given, *(np.array([each, _WIDTH]) for each in _MIDPOINTS)]
        x, _ = scanned(min(starts, key=lambda each: self._nll(r, each, most - 3)))
        x[1], before = max(x[1], _WIDTH - 1), math.inf
        for _ in range(_ROUNDS):
            found, value = _least(objective, x, _TOLERANCE)
            x, own = scanned(found)
            if settled := before - value < _SETTLED:
                break
            before = value
        return x[:2], own, settled

    def _nll(self, r: int, x: Array, log_b0: float) -> float:
        if (x < _LOWEST).any() or (x > _HIGHEST).any():
            return _IMPOSSIBLE
        inputs = self.under(self._points(x), r)
        if not inputs.start[0, 0] > 0:  # No stock survives initial_f under this curve.
            return _IMPOSSIBLE
        return min(nll(inputs, self._run, 0, math.exp(log_b0), self._average), _IMPOSSIBLE)

    def _points(self, x: Array) -> Array:
        half = self._sizes[0] + self._range * x[0]
        return np.array([half, half + self._range * math.exp(x[1])])

    def _scaled(self, points: Array) -> Array:
        width = max((points[1] - points[0]) / self._range, 1e-9)
        x = [(points[0] - self._sizes[0]) / self._range, math.log(width)]
        return np.clip(x, _LOWEST, _HIGHEST)

    def _curve(self, points: Array) -> Array:
        curve = logistic(self._sizes, points[..., :1], points[..., 1:])
        return np.asarray(curve / curve[..., -1:])

    def _with_curve(self, curve: Array) -> StockStructure:
        biology = self._model.biology
        if self._is_maturity:
            biology = replace(biology, maturity=np.ones_like(biology.m) * curve)
        return replace(self._model, selectivity=curve, biology=biology)


def _least(objective: Callable[[Array], float], x: Array, tolerance: float) -> tuple[Array, float]:
    """Nelder and Mead's search, since the likelihood ends where a catch cannot be taken."""
    from scipy.optimize import minimize

    simplex = np.vstack([x, x + np.diag(_STEPS[: x.size])])
    options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": tolerance}
    found = minimize(objective, x, method="Nelder-Mead", options=options)
    return found.x, float(found.fun)
