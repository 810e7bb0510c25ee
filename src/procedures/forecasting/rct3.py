"""RCT3: predicting a year class from several indices (ICES 1999, Cooperative Research Report 230).

Each index is calibrated on earlier year classes, and the predictions are averaged by the inverse
of their variances. The result is a median: there is no correction for bias.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from mse.data.observations import Observations
from mse.numerics.arrays import Array, log_positive, ratio, total
from mse.numerics.line_fit import Line, Regression, centred
from mse.numerics.taper import taper
from mse.parts.settings import Count, NonNegative, Positive, Settings


@dataclass(frozen=True)
class Calibration:
    """The estimates of one year class's log strength, each (replicate, source).

    The sources are the indices, then the mean of past year classes. One that is not used has a
    `weight` of zero.
    """

    estimate: Array
    """Log recruits."""
    weight: Array
    """The inverse of the estimate's variance."""
    slope: Array
    """The slope of log recruits on the log index; NaN for the mean."""
    points: Array
    """The earlier year classes behind the estimate."""

    @property
    def informed(self) -> Array:
        """Whether any index has a say: (replicate,)."""
        return np.any(self.weight[:, :-1] > 0, axis=1)

    @property
    def log_recruits(self) -> Array:
        """The weighted mean; NaN if no source is used: (replicate,)."""
        return self._mean(self.estimate)

    @property
    def internal_se(self) -> Array:
        """The standard error of that mean, from the sources' own variances."""
        return np.sqrt(ratio(1.0, total(self.weight)))

    @property
    def external_se(self) -> Array:
        """Its standard error from their disagreement; NaN with fewer than two."""
        spread = self._mean((self.estimate - self.log_recruits[:, None]) ** 2)
        return np.sqrt(ratio(spread, np.maximum(total(self.weight > 0) - 1, 0)))

    def _mean(self, values: Array) -> Array:
        return ratio(total(np.where(self.weight > 0, values, 0) * self.weight), total(self.weight))


class Rct3(Settings):
    """How recruit indices are calibrated and combined."""

    regression: Regression = "calibration"
    """The slope: of the index on recruits, inverted; the ratio of their spreads; or of recruits
    on the index."""
    shrinkage: bool | None = None
    """Whether the mean of past year classes is one more estimate. Left out, it is, except in the
    predictive regression, which already pulls to the mean."""
    min_se: Positive = 0.2
    """The floor on the standard error of an index's estimate."""
    min_points: Annotated[int, Field(ge=3)] = 3
    """The fewest earlier year classes on which an index is calibrated."""
    taper_years: Count | None = None
    """The earlier year classes that have any weight; null weights them all equally."""
    taper_power: NonNegative = 3.0
    """The shape of the taper: 3 is tricubic, 1 linear and 0 flat."""

    def calibrate(self, y: Array, x: Array, latest: Array, screen: bool = False) -> Calibration:
        """Predict the year class that follows those in `y`.

        `y` (replicate, class) and `x` (replicate, index, class) are log recruits and log indices,
        and `latest` (replicate, index) those of the class to predict. NaN is missing. With
        `screen`, an index that falls as recruits rise is not used.
        """
        time_weights = taper(y.shape[1], self.taper_years, self.taper_power)
        paired = np.isfinite(x) & np.isfinite(y)[:, None] & (time_weights > 0)
        line = Line.fit(x, y[:, None], paired * time_weights, self.regression)
        n, points = line.total_weight, total(paired)
        # The published results need n / (n - 2) on top of the usual variance of a prediction.
        inflation = ratio(n, np.maximum(n - 2, 0) ** 2)
        variance = line.squares * inflation * line.prediction_factor(latest)
        used = np.isfinite(variance) & (points >= self.min_points) & (line.sxx > 1e-12)
        if screen:
            used &= line.sxy > 0
        weight = np.where(used, 1 / np.maximum(variance, self.min_se**2), 0.0)

        known = np.isfinite(y) * time_weights
        past, departures = centred(y, known)
        spread = ratio(total(known * departures**2), np.maximum(total(known) - 1, 0))
        shrunk = self.regression != "predictive" if self.shrinkage is None else self.shrinkage
        return Calibration(
            np.column_stack([line.at(latest), past]),
            np.column_stack([weight, shrunk * np.nan_to_num(1 / np.maximum(spread, 1e-12))]),
            np.column_stack([line.slope, np.full(past.shape, np.nan)]),
            np.column_stack([points, total(known > 0)]),
        )

    def from_surveys(
        self, data: Observations, recruits: Array, first_year: int, first_age: int, ahead: int
    ) -> list[Calibration]:
        """Predict the `ahead` year classes after `recruits`, (replicate, year) from `first_year`.

        Every survey age at which one of them has been seen is an index. Zeros count as missing, so
        the units of an index do not matter.
        """
        size, known = recruits.shape
        columns = []
        for survey in data.surveys:
            for at, age in enumerate(
                range(survey.ages[0], survey.ages[1] + 1) if survey.ages else ()
            ):
                recruited = np.arange(survey.index.shape[1]) + survey.first_year - (age - first_age)
                if recruited.size and recruited[-1] >= first_year + known:
                    inside = (recruited >= first_year) & (recruited < first_year + known + ahead)
                    column = np.full((size, known + ahead), np.nan)
                    column[:, recruited[inside] - first_year] = survey.index[:, inside, at]
                    columns.append(column)
        x = log_positive(
            np.stack(columns, axis=1) if columns else np.empty((size, 0, known + ahead))
        )
        y = np.pad(log_positive(recruits), ((0, 0), (0, ahead)), constant_values=np.nan)
        return [
            self.calibrate(y[:, :k], x[:, :, :k], x[:, :, k], screen=True)
            for k in range(known, known + ahead)
        ]
