"""Implausible fits in the loop are stored, counted and named."""

import numpy as np
import pytest

from experiments import Study, run
from experiments.evaluation.replaying import replay
from mse import estimator, needs, register
from mse.data.stock import Stock
from mse.loop.simulate import CAUSE
from mse.status import Cause, Status
from support import mse
from support.known_stock import known_stock


@register("loses_the_stock")
@estimator(needs=[needs.CATCH], gives=[needs.STOCK_SIZE])
def loses_the_stock(data, share: float = 0.5):
    lost = data.catch[0, -1] * 1e3 % 1 < share
    return {"ssb": np.full(data.n_years, 1e-6 if lost else 5e3)}


def results_of(folder, share):
    study = Study(
        assessment={"name": "loses_the_stock", "share": share},
        rule={"name": "constant_catch", "catch": 2000},
        observation={"catch": {"sd": 0.1}},
        reference_points={"blim": 1000},
        replicates=10,
        years=6,
        block_size=4,
    )
    return run(study, stock=Stock("known", known_stock(sd=0.2)[0]), out=folder)


def test_the_cause_is_stored_for_each_implausible_fit_and_named_in_a_warning(tmp_path):
    results = results_of(tmp_path, 0.5)
    series, extras = results.series(), results.series(dataset="extras")
    extras = extras[~extras.name.str.startswith("earlier_")]
    lost = series[series.status == "implausible"]
    assert 0 < len(lost) < len(series)
    keys = ["replicate", "year"]
    assert extras[keys].to_numpy().tolist() == lost[keys].to_numpy().tolist()
    assert set(extras.name) == {CAUSE} and set(extras.value) == {Cause.BELOW_CATCH}
    (paths,) = results.trajectories(0).values()
    assert ((paths.series[CAUSE] > 0) == (paths.series["status"] == Status.IMPLAUSIBLE)).all()
    (message,) = results.warnings.query("check == 'failed_fits'").message
    assert f"({len(lost)} of 60)" in message and Cause.BELOW_CATCH.finding in message


def test_a_run_with_sound_fits_has_no_such_rows_or_warning(tmp_path):
    results = results_of(tmp_path, 0.0)
    assert not list(tmp_path.glob("extras/**/*.parquet"))
    assert "failed_fits" not in set(results.warnings.check)


@register("fails_early")
@estimator(needs=[needs.CATCH], gives=[needs.STOCK_SIZE])
def fails_early(data, until: int = 0, unread: float = 0.0):
    return {"ssb": np.full(data.n_years, 1e-6 if data.last_year <= until else 5e3)}


def failing(folder, later_years, unread=0.0, **settings):
    """A run whose fits fail until they have `later_years` more data than the real stock."""
    data = known_stock(sd=0.2)[0]
    study = Study(
        assessment={"name": "fails_early", "until": data.last_year + later_years, "unread": unread},
        rule={"name": "constant_catch", "catch": 2000},
        reference_points={"blim": 1000},
        replicates=3,
        years=4,
        **settings,
    )
    return run(study, stock=Stock("known", data), out=folder), data.last_year


@pytest.mark.parametrize("interval", [1, 2])
def test_a_failure_before_the_projection_is_counted_and_named(interval, tmp_path):
    results, last = failing(tmp_path, -1, interval=interval)
    assert "implausible" not in set(results.series().status)
    counts = results.statistics.query("period == 'all'").set_index("statistic").value
    assert (counts.failed_assessments, counts.fallbacks) == (3, 3 * interval)
    extras = results.series(dataset="extras").query("name == 'earlier_status'")
    assert extras[["year", "value"]].to_numpy().tolist() == [[last + 1, Status.IMPLAUSIBLE]] * 3
    assert "fallbacks" not in set(results.warnings.check)
    (message,) = results.warnings.query("check == 'failed_fits'").message
    assert all(x in message for x in ("3 of 3", Cause.BELOW_CATCH.finding, "agreed_advice"))


def test_agreed_advice_needs_no_assessment_before_the_projection(tmp_path):
    results, _ = failing(tmp_path, -1, agreed_advice="last_catch")
    assert not {"failed_fits", "fallbacks"} & set(results.warnings.check)


def test_the_settings_of_an_assessment_that_always_fails_are_not_called_idle(tmp_path):
    checks = set(failing(tmp_path, 99, unread=1.0)[0].warnings.check)
    assert "failed_fits" in checks and "idle_setting" not in checks


def test_a_replay_shows_a_failure_before_the_projection(tmp_path):
    assessment = {"name": "fails_early", "until": 2024}
    model = {"name": "life_history", "species": "cod", "plus_group_age": 8}
    rule = {"name": "constant_catch", "catch": 10}
    study = Study(operating_model=model, assessment=assessment, rule=rule, replicates=1, years=2)
    again = replay(run(study, out=tmp_path))
    first = again.table().iloc[0]
    assert (first.year, first.data_year, first.status) == (2025, 2024, "implausible")
    assert not again.differences


def test_the_warning_accounts_for_the_table_s_count(tmp_path):
    results, _ = failing(tmp_path, 1, agreed_advice="last_catch")
    counts = results.statistics.query("period == 'all'").set_index("statistic").value
    during = (results.series().status == "implausible").sum()
    (message,) = results.warnings.query("check == 'failed_fits'").message
    assert counts.failed_assessments == during + 3 and f"({during} of 12)" in message
    assert f"counts {during + 3} as failed: {during} in the projection, and 3 held" in message


def test_the_page_gives_no_share_of_years_for_failures_that_outnumber_them(tmp_path):
    failing(tmp_path, 99)
    assert mse("report", tmp_path) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "15, counting any held before the projection" in page and "125.00%" not in page
