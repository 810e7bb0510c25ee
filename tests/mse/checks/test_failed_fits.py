"""Implausible fits in the loop are stored, counted and named."""

import numpy as np

from experiments import Study, run
from mse import estimator, needs, register
from mse.data.stock import Stock
from mse.loop.simulate import CAUSE
from mse.status import Cause, Status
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
