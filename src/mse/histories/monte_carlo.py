"""Errors in the inputs of an assessment or forecast (ICES 1999, Cooperative Research Report 230).

Every error is lognormal, and unbiased in the median.
"""

from dataclasses import replace

import numpy as np

from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.histories.bootstrap import Bootstrap, repeated
from mse.numerics.arrays import Array, finite_mean
from mse.parts.settings import Relative, Settings
from mse.randomness import Draws


def log_sd(cv: Array | float) -> Array:
    """The standard deviation of the log of a lognormal variable with a given CV."""
    return np.sqrt(np.log1p(np.square(cv)))


class InputErrors(Settings):
    """The CVs of the errors that are drawn in the inputs. A .sen file has its own."""

    index_cv: Relative | None = None
    """The CV of each survey value, before a refit. Left out, that of its survey age's residuals."""
    catch_cv: Relative = 0.1
    """The CV of each catch at age, before a refit."""
    m_cv: Relative = 0.0
    """The CV of one multiplier on M at all ages and in all years, before a refit."""
    numbers_cv: Relative = 0.25
    """The CV of the last year's numbers at age, where there are no surveys to refit to."""
    weight_cv: Relative = 0.05
    """The CV of the weights at each age."""

    def other_data(self, fit: Bootstrap, draws: Draws) -> Observations:
        """The real data with errors added, one set a replicate."""
        data = repeated(fit.data, draws.size)
        surveys = []
        for survey in data.surveys:
            sd = None if self.index_cv is None else log_sd(self.index_cv)
            if sd is None and survey.name in fit.scatter:
                sd = np.nan_to_num(np.sqrt(finite_mean(fit.scatter[survey.name].pool ** 2, axis=0)))
            error = _error(sd, draws, f"survey {survey.name}", survey.index.shape[1:])
            surveys.append(replace(survey, index=survey.index * error))
        _, catch_n, biology = data.aged()
        biology = data.biology or biology  # The data's own may run past the catches.
        error = _error(log_sd(self.catch_cv), draws, "catches", catch_n.shape[1:])
        return replace(
            data.with_catches(lambda numbers: numbers * error),
            surveys=tuple(surveys),
            biology=replace(biology, m=biology.m * _error(log_sd(self.m_cv), draws, "M", (1, 1))),
        )

    def other_numbers(self, stock: StockAtAge, draws: Draws) -> StockAtAge:
        """One history with errors in its last year. F moves against N, since the catch is known.

        Assessments tend to err the same way at all ages, so half of the variance is shared.
        """
        sd = log_sd(self.numbers_cv) / np.sqrt(2)
        error = np.ones((draws.size, *stock.stock_n.shape[1:]))
        error[:, -1] *= _error(sd, draws, "numbers, each age", (len(stock.ages),))
        error[:, -1] *= _error(sd, draws, "numbers, all ages", (1,))
        return replace(stock, stock_n=stock.stock_n * error, f=stock.f / error)

    def other_weights(self, stock: StockAtAge, draws: Draws) -> StockAtAge:
        """Weights in the stock and the catch, with one error an age."""
        error = _error(log_sd(self.weight_cv), draws, "weights", (1, len(stock.ages)))
        names = ("stock_wt", "landings_wt", "discards_wt")
        weights = {name: getattr(stock.biology, name) * error for name in names}
        return replace(stock, biology=replace(stock.biology, **weights))


def _error(sd: Array | None, draws: Draws, stream: str, shape: tuple[int, ...]) -> Array | float:
    return np.exp(sd * draws.normal(stream, shape=shape)) if sd is not None and np.any(sd) else 1.0
