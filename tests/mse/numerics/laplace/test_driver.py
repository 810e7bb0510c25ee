"""The Laplace driver on models with no ages, against closed forms and finite differences."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special, stats

from mse.numerics.laplace.expressions import exp, log, log_gamma, tanh
from mse.numerics.laplace.fit import MarginalLikelihood
from mse.numerics.laplace.normal import add_deviate, chained, correlated, independent
from mse.numerics.laplace.problem import Problem
from mse.numerics.laplace.residuals import deviates, one_step_ahead
from mse.numerics.laplace.terms import Row, Term
from mse.numerics.likelihood import Curvature
from mse.numerics.parameters import ATANH, HELD, LOG_SD, Parameters, Scale
from mse.status import Status

STEPS = 21
SCALES = {"level": Scale(), "rho": Scale(ATANH, -0.99, 0.99), "sd": Scale(LOG_SD, 0.01)}
THETA = np.array([0.7, 0.9, -0.5])
RNG = np.random.default_rng(3)
OBSERVED = 0.7 + np.cumsum(RNG.normal(0, 0.4, STEPS)) + RNG.normal(0, 0.3, STEPS)
SEEN = np.arange(STEPS) % 5 != 3


@dataclass(frozen=True)
class Written(Term):
    """A term from a plain function."""

    write: object
    rows: str = "steps"

    @property
    def over(self):
        return self.rows

    def add_to(self, row):
        self.write(row)


def normal(row, label, error, log_sd, seen=1.0):
    add_deviate(row, label, independent([error], [log_sd], [seen])[0])


def first_state(row):
    rho = tanh(row.parameter("rho"))
    normal(row, "step", row.state("x"), row.parameter("sd") - log(1 - rho * rho) / 2)


def steps(row):
    error = row.state("x", lag=1) - tanh(row.parameter("rho")) * row.state("x")
    normal(row, "step", error, row.parameter("sd"), row.data("has_next"))


def observations(row):
    error = row.data("y") - row.parameter("level") - row.state("x")
    normal(row, "y", error, np.log(0.3), row.data("seen"))


def counts(row):
    """Reads the state of two rows before, which in the first row is the same state."""
    mean = exp(
        row.parameter("level") + row.state("x") + 0.2 * row.state("x", lag=-2) * row.state("x")
    )
    row.density += mean - row.data("count") * log(mean) + log_gamma(1 + mean) / 10
    row.at_mode += row.parameter("sd") * exp(row.state("x") / 2) / 5


def prior(row):
    normal(row, "prior", row.parameter("level") - 2.0, np.log(0.5))


PROCESS = (Written(first_state, "first"), Written(steps))


class Series(MarginalLikelihood):
    def __init__(self, *terms, **held):
        self.parameters = Parameters(SCALES | {k: Scale(HELD, x) for k, x in held.items()})
        each = np.arange(STEPS)
        rows = {"steps": each, "first": each[:1]}
        self.problem = Problem([*PROCESS, *terms], [*SCALES], STEPS, {"x": each[:, None]}, rows)
        tables = {"y": OBSERVED, "seen": SEEN, "has_next": each < STEPS - 1, "count": each % 4}
        self.problem.load({name: 1.0 * table[:, None] for name, table in tables.items()})

    def fit(self):
        found = self.minimise_afresh(THETA, np.ones(3), 1e-11, 200)
        assert found.status == Status.OK
        return Curvature(self, self.parameters.natural(found.x)[0])


def covariance(theta):
    """That of the states."""
    rho, apart = np.tanh(theta[1]), np.abs(np.subtract.outer(range(STEPS), range(STEPS)))
    return np.exp(2 * theta[2]) / (1 - rho**2) * rho**apart


def of_data(theta):
    return (covariance(theta) + 0.09 * np.eye(STEPS))[np.ix_(SEEN, SEEN)]


def exact(theta):
    return -stats.multivariate_normal.logpdf(OBSERVED[SEEN] - theta[0], cov=of_data(theta))


def differences(function, at):
    return np.array([(function(at + x) - function(at - x)) / 2e-5 for x in 1e-5 * np.eye(at.size)])


def test_a_linear_normal_model_is_exact():
    model, gradient = Series(Written(observations)), np.zeros(3)
    assert model.nll(THETA, gradient, 1e-16) == pytest.approx(exact(THETA), abs=1e-11)
    assert gradient == pytest.approx(differences(exact, THETA), abs=1e-7)
    gain = covariance(THETA)[:, SEEN] @ np.linalg.inv(of_data(THETA))
    assert model.problem.states == pytest.approx(gain @ (OBSERVED[SEEN] - THETA[0]))


def test_a_nonlinear_model_has_the_mode_determinant_and_gradient_of_finite_differences():
    model, gradient = Series(Written(counts)), np.zeros(3)
    nll, mode = model.nll(THETA, gradient, 1e-18), model.problem.states.copy()

    def joint(x):
        mean = np.exp(THETA[0] + x + 0.2 * x[np.maximum(np.arange(STEPS) - 2, 0)] * x)
        own = mean - np.arange(STEPS) % 4 * np.log(mean) + special.gammaln(1 + mean) / 10
        return own.sum() - stats.multivariate_normal.logpdf(x, cov=covariance(THETA))

    assert np.abs(differences(joint, mode)).max() < 1e-7
    moves = 1e-3 * np.eye(STEPS)
    hessian = [differences(joint, mode + x) - differences(joint, mode - x) for x in moves]
    log_det = np.linalg.slogdet(np.array(hessian) / 2e-3 / (2 * np.pi))[1]
    at_mode = THETA[2] * np.exp(mode / 2).sum() / 5
    assert nll == pytest.approx(joint(mode) + log_det / 2 + at_mode, abs=1e-4)
    moved = model.problem.sensitivities()

    def mode_at(theta):
        return np.append(model.nll(theta, np.zeros(3), 1e-18), model.problem.states)

    found = differences(mode_at, THETA)
    assert gradient == pytest.approx(found[:, 0], abs=1e-7)
    assert moved == pytest.approx(found[:, 1:].T, abs=1e-7)


def test_a_prior_adds_its_density_and_a_held_parameter_overrides_its_limit():
    model = Series(Written(observations), Written(prior, "first"), sd=-6.0)
    fit = model.fit()

    def penalised(theta):
        return exact(theta) - stats.norm.logpdf(theta[0], 2, 0.5)

    assert (fit.theta[2], fit.free[2]) == (-6, False)
    assert fit.nll == pytest.approx(penalised(fit.theta), abs=1e-8)
    assert differences(penalised, fit.theta)[fit.free] == pytest.approx(0, abs=1e-4)
    assert not fit.changes(np.ones((1, fit.free.sum())))[0, 2]


def test_joint_draws_have_the_standard_errors_of_the_delta_method():
    model, row = Series(Written(observations), rho=0.9, sd=-0.5), Row()
    fit, value = model.fit(), [row.state("x") + 2 * row.parameter("level")]
    errors = model.standard_errors(fit, model.problem.jacobian(row, "steps", value, fit.theta))

    # With a flat prior on the level, the posterior is normal and known.
    design = np.column_stack([np.eye(STEPS), np.ones(STEPS)])[SEEN]
    precision = design.T @ design / 0.09 + np.pad(np.linalg.inv(covariance(THETA)), (0, 1))
    wanted = np.column_stack([np.eye(STEPS), np.full(STEPS, 2.0)])
    assert errors[:, 0] ** 2 == pytest.approx(
        np.diag(wanted @ np.linalg.solve(precision, wanted.T))
    )
    normal = np.random.default_rng(0).standard_normal((4000, STEPS + 1))
    changes = fit.changes(normal[:, :1])
    drawn = model.drawn_states(changes, normal[:, 1:])
    found = model.problem.evaluate(row, "steps", value, fit.theta + changes, drawn)
    assert found.std(axis=0) == pytest.approx(errors, rel=0.05)


def test_one_step_ahead_residuals_of_a_linear_model_are_its_innovations():
    model = Series(Written(observations))
    model.nll(THETA, np.zeros(3), 1e-16)
    at_mode = deviates(model.problem, THETA, model.problem.states)
    found = one_step_ahead(at_mode, lambda label, row: row if label == "y" else None)
    innovations = np.linalg.solve(np.linalg.cholesky(of_data(THETA)), OBSERVED[SEEN] - THETA[0])
    assert [row for _, row in found] == np.flatnonzero(SEEN).tolist()
    assert list(found.values()) == pytest.approx(innovations, abs=1e-5)


@pytest.mark.parametrize("seen", [(1, 1, 1, 1), (0, 1, 0, 1), (1, 0, 0, 1), (1, 1, 0, 0)])
def test_a_missing_error_loses_its_row_and_column_of_the_covariance(seen):
    errors, sds, kept = (
        np.array([0.3, -0.5, 0.9, 0.2]),
        np.array([0.5, 1, 2, 0.3]),
        np.array(seen) > 0,
    )
    places = np.array([0, 0.4, 0.5, 2.0])
    matrix = 0.5 ** np.abs(np.subtract.outer(places, places))
    wanted = stats.multivariate_normal.logpdf(
        errors[kept], cov=(matrix * np.outer(sds, sds))[np.ix_(kept, kept)]
    )
    parts = errors, np.log(sds), seen
    for found in (correlated(*parts, matrix), chained(*parts, np.diag(matrix, 1), [True] * 4)):
        row = Row()
        for each in found:
            add_deviate(row, "", each)
        assert row.density == pytest.approx(-wanted)


def test_heavy_tails_are_a_mixture_with_students_t_and_log_gamma_is_scipys():
    row = Row()
    add_deviate(row, "", independent([2.6], [np.log(0.5)], [1.0])[0], heavy_tails=0.2)
    wanted = 0.8 * stats.norm.pdf(2.6, scale=0.5) + 0.2 * stats.t.pdf(2.6, 3, scale=0.5)
    assert row.density == pytest.approx(-np.log(wanted))
    for x in (1e-9, 0.3, 1.0, 7.5, 1e3, 1e7):
        assert log_gamma(x) == pytest.approx(special.gammaln(x), rel=1e-14, abs=2e-14)


def test_a_mode_that_cannot_be_found_is_an_infinite_nll_and_does_no_harm():
    model, gradient = Series(Written(counts)), np.zeros(3)
    before = model.nll(THETA, gradient, 1e-16)
    assert model.nll(np.array([np.nan, 0.9, -0.5]), gradient, 1e-16) == np.inf
    assert model.nll(THETA, gradient, 1e-16) == pytest.approx(before, abs=1e-10)
