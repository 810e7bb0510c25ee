"""Standard errors of a fit, and joint draws from them."""

from dataclasses import replace

import numpy as np

from mse.data.estimates import StockAtAge
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, log_positive, mean, ratio
from mse.numerics.banded import correlated, factor_of, full_inverse
from mse.numerics.quasi_newton import hessian
from mse.population.indexed import indexed
from mse.randomness import Draws
from mse.roles.assessment import Histories, SurveyFit
from procedures.assessments.statistical.fitting.model import TIGHT, AgeLikelihood, ReplicateFit

_WIDEST_LOG_SD = 0.7
_MATCHED_YEARS = 5


class NormalApproximation:
    """The normal approximation at one replicate's optimum, `theta`.

    Parameters at a limit or without data are not `free`, and count as known. The `covariance` of
    the others is NaN if the data do not determine them all.
    """

    def __init__(self, model: AgeLikelihood, solution: ReplicateFit) -> None:
        model.load(0)
        self.model, self.theta = model, model.parameters.natural(model.resume(solution)[0])[0]
        curvature = hessian(lambda at, gradient: model.nll(at, gradient, TIGHT), self.theta)
        self.at_limit = model.parameters.at_limit(self.theta)
        self.free = ~self.at_limit & (np.diag(curvature) != 0)
        curvature = curvature[np.ix_(self.free, self.free)]
        self.factor = factor_of(curvature)
        self.covariance = curvature * np.nan if self.factor is None else full_inverse(self.factor)
        self.nll = model.nll(self.theta, np.zeros(self.theta.size), TIGHT)
        if model.priors:
            note(
                f"Without data of their own, and so given a weak prior: {', '.join(model.priors)}."
            )
        if self.at_limit.any():
            names = np.array(model.parameters.names)[self.at_limit]
            note(f"At a limit, and so taken as known: {', '.join(names)}.")

    @property
    def standard_errors(self) -> Array:
        """Of each parameter; NaN unless it is free."""
        errors = np.full(self.theta.size, np.nan)
        errors[self.free] = np.sqrt(np.diag(self.covariance))
        return errors

    def log_errors(self) -> dict[str, Array]:
        """The standard errors of the logs of `ssb`, `fbar` and `recruits`, by year."""
        tables, ages = self.model.tables, self.model.layout.ages
        fished = tables.f_spawn * tables.f
        spawners = np.exp(tables.log_n - fished - tables.m_spawn * tables.m)
        spawners *= tables.maturity * tables.stock_wt
        spawners = ratio(spawners, spawners.sum(axis=1, keepdims=True))
        fbar, nothing = np.zeros((2, *fished.shape))
        span = ages.span(*ages.fbar)
        fbar[:, span] = ratio(tables.f[:, span], tables.f[:, span].sum(axis=1, keepdims=True))
        gradients = {
            "ssb": np.hstack([spawners, -spawners * fished]),
            "fbar": np.hstack([nothing, fbar]),
            "recruits": np.hstack([nothing + (ages.values == ages.first), nothing]),
        }
        moves, own = self.model.sensitivities()[:, :, self.free], self.model.state_covariance()
        errors = {}
        for name, gradient in gradients.items():
            through = np.einsum("ys,ysp->yp", gradient, moves)
            variance = np.einsum("ys,yst,yt->y", gradient, own, gradient)
            errors[name] = np.sqrt(variance + (through @ self.covariance * through).sum(axis=1))
        return errors

    def histories(self, draws: Draws) -> Histories:
        """One draw of the parameters and states together for each replicate."""
        if self.factor is None:
            raise InputError(
                "The data do not determine every parameter of the fit, so no histories can be "
                "drawn from it. Let more ages share their keys."
            )
        model, layout = self.model, self.model.layout
        changes = np.zeros((draws.size, self.theta.size))
        normal = draws.normal("parameters", shape=self.factor.used)
        changes[:, self.free] = [correlated(self.factor, each) for each in normal]
        normal = draws.normal("states", shape=model.states().size)
        drawn = [model.drawn(self.theta, *pair) for pair in zip(changes, normal, strict=True)]
        stock_n, f = (np.array(tables) for tables in zip(*drawn, strict=True))
        stock = StockAtAge(layout.first_year, layout.ages, stock_n, f, layout.biology)

        # An sd that may as well be zero has a huge error on the log scale, and only downwards.
        is_sd = model.parameters.floor > 0
        narrowing = _WIDEST_LOG_SD / np.fmax(self.standard_errors, _WIDEST_LOG_SD)
        theta = self.theta + changes * np.where(is_sd, narrowing, 1.0)
        sd = np.exp(np.where(is_sd, theta, 0.0))
        catch_sd = sd[:, model.series.sd[: len(layout.ages)]]
        return Histories(stock, self._surveys(stock, theta, sd), catch_sd, model.survival_sd(sd))

    def _surveys(self, stock: StockAtAge, theta: Array, sd: Array) -> dict[str, SurveyFit]:
        model, series, fits = self.model, self.model.series, {}
        for survey, columns in zip(model.layout.surveys, model.layout.columns, strict=True):
            seen = np.isfinite(model.observed[:, columns])
            if not seen.any():
                continue
            # A survey is fitted at its midpoint and simulated over its period. Match the two.
            recent = stock.between(survey.last_year - _MATCHED_YEARS + 1, survey.last_year)
            middle = sum(survey.timing) / 2
            at_once = indexed(replace(survey, timing=(middle, middle)), recent)
            shift = mean(log_positive(ratio(at_once, indexed(survey, recent))), axis=1)
            summed = (series.count[columns] > 1) & (survey.ages is not None)
            if summed.any():
                note(f"The plus group of {survey.name} is not simulated.")
            log_q = theta[:, series.q[columns]] + shift
            log_q[:, summed | ~seen.any(axis=0)] = np.nan
            fits[survey.name] = SurveyFit(log_q, sd[:, series.sd[columns]])
        return fits
