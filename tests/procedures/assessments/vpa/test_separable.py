import json

import numpy as np
import pytest

from mse.errors import InputError
from mse.status import Status
from procedures.assessments.vpa.separable import Separable
from procedures.assessments.vpa.separable.solver import _numbers, _residuals
from support import irish_sea_cod as cod
from support import shared
from support.known_stock import LEVELS, known_stock, observations
from support.stocks import by_year_and_age, fit, reference_stock, tables, worst


def flassess_case(case):
    folder = shared(f"reference/vpa/{case}")
    settings = json.loads((folder / "settings.json").read_text())
    data = reference_stock(shared(f"stocks/{settings['stock']}"), settings).data
    given = {key: settings[key] for key in ("reference_age", "terminal_f", "terminal_s")}
    method = Separable(result="separable", year_weights="equal", age_weights="equal", **given)
    return folder, data, method


def retraced(method, data, iterations, rescale):
    """Our tables after the fixed steps of other programs, which stop short of the solution."""
    fitted = fit(method, data).memory
    control, model, m = fitted.control, fitted.tables, np.array(data.biology.m[0])
    (years, ages), logs = model.f.shape, model.log_effects
    logs[:years], logs[years:-1] = np.log(method.terminal_f), 0
    for _ in range(iterations):
        _residuals(control, model, m, years - 1)
        logs[: years - 1] -= model.residual @ model.age_weight / (2 * ages)
        logs[years:-1] -= model.year_weight @ model.residual / (2 * years)
        logs[years:-1] -= logs[years + control.reference] * rescale
        logs[years + control.reference] = 0
    _residuals(control, model, m, years - 1)
    _numbers(model, m, years - 1)
    return model


@pytest.mark.parametrize(("case", "steps"), [("ple4-separable", 54), ("hadnea-separable", 200)])
def test_retracing_flassess_gives_its_digits(case, steps):
    folder, data, method = flassess_case(case)
    model = retraced(method, data, steps, rescale=False)
    assert worst(model.n, by_year_and_age(folder / "stock_n.csv")) < 1e-10
    assert worst(model.f, by_year_and_age(folder / "harvest.csv")) < 1e-10


def test_retracing_the_guide_gives_its_automatic_weights():
    data = observations(cod.catches(), first_year=1982)
    model = retraced(Separable(reference_age=3, terminal_f=1.2), data, 23, rescale=True)
    assert worst(model.f, np.outer(cod.YEAR_F, cod.SELECTION)) < 1e-3
    assert worst(model.age_weight, [0.251, 0.525, 0.803, 1, 0.821]) < 3e-3  # Of rebuilt catches.


@pytest.mark.parametrize(("case", "gap"), [("ple4-separable", 1e-2), ("hadnea-separable", 1e-4)])
def test_the_model_matches_flassess_as_far_as_that_converged(case, gap):
    folder, data, method = flassess_case(case)
    stock = fit(method, data).at_age
    n, f = stock.stock_n[0, :, :-1], stock.f[0, :, :-1]
    assert worst(n, by_year_and_age(folder / "stock_n.csv")) < gap
    assert worst(f, by_year_and_age(folder / "harvest.csv")) < gap
    z = f + stock.biology.m[0, :, :-1]
    logs = np.log(data.catch_n[0, :, :-1] / (n * f / z * -np.expm1(-z)))
    residuals = logs[1:, 1:] - logs[:-1, :-1]
    assert max(np.abs(residuals.sum(axis=axis)).max() for axis in (0, 1)) < 1e-8


def test_the_printed_example_of_the_guide():
    data = observations(cod.catches(), first_year=1982)
    found = tables(Separable(reference_age=3, terminal_f=1.2), data)
    # The printed run stopped with residual totals of up to 0.004, over 0.1% short of the solution.
    assert worst(found["separable_years"].f, cod.YEAR_F) < 2e-3
    assert worst(found["separable_ages"].selection, cod.SELECTION) < 2e-3
    assert list(found["separable_years"].weight[:9]) == [0.001] * 4 + [1] * 5
    squares = found["separable_fit"].iloc[0]
    assert squares.first_sum_of_squares == pytest.approx(35.921, abs=0.02)
    assert squares.sum_of_squares == pytest.approx(1.961, abs=0.002)
    cells = found["separable_cells"]
    # Each cohort's scale comes from figures of three digits. The lone corner cell has none.
    assert worst(by_year_and_age(cells, "stock_n")[1:], cod.separable_numbers()[1:]) < 6e-3
    # The program's own terminal Fs are a little below those that its survivors imply.
    np.testing.assert_allclose(by_year_and_age(cells, "f_residual"), cod.F_RESIDUALS, atol=0.045)
    assert by_year_and_age(found["residuals"], "residual")[0, 0] == pytest.approx(-0.664, abs=2e-3)


@pytest.mark.parametrize("result", ["vpa", "separable"])
def test_the_true_terminal_f_recovers_the_truth(result):
    data, truth = known_stock()
    belief = fit(Separable(terminal_f=LEVELS[-1], result=result), data)
    assert belief.ok[0]
    assert worst(belief.at_age.stock_n, truth.stock_n) < 1e-7
    assert worst(belief.at_age.f, truth.f) < 1e-7


def test_a_steady_f_is_recovered_without_being_given():
    data, truth = known_stock([*LEVELS[:15], *[0.4] * 4])
    assert worst(fit(Separable(), data).at_age.stock_n, truth.stock_n) < 1e-7


def test_the_effects_of_an_unconverged_fit_are_those_of_its_f():
    found = tables(Separable(max_iterations=3), known_stock()[0])
    product = np.outer(found["separable_years"].f, found["separable_ages"].selection)
    assert worst(product, by_year_and_age(found["separable_cells"], "f")) < 1e-12


def test_an_assumed_f_that_sinks_to_zero_is_a_failure():
    data = known_stock([*[0.1] * 15, 0.1, 0.2, 0.4, 0.8])[0]
    assert fit(Separable(), data).status[0] == Status.NO_SOLUTION


@pytest.mark.parametrize("settings", [{"reference_age": 7}, {"age_weights": (1, 1)}])
def test_settings_that_do_not_fit_the_data_are_refused(settings):
    with pytest.raises(InputError, match=f"assessment.{next(iter(settings))}"):
        Separable(**settings).prepare(known_stock()[0])
