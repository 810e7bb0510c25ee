"""An ensemble of histories from another program, as an operating model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from experiments.evaluation.running import run
from experiments.evaluation.study import Study
from mse.data.estimates import StockAtAge
from mse.errors import InputError
from support.pseudo import made_up

MEMBERS = 5


@pytest.fixture(scope="module")
def members() -> StockAtAge:
    stock = made_up(MEMBERS, years=14)[1]
    m = stock.biology.m * np.linspace(0.8, 1.2, MEMBERS)[:, None, None]
    return replace(stock, biology=replace(stock.biology, m=m))


def study(members, path, **settings):
    """The rows are shuffled, and numbered from 1 as in R."""
    shape = members.stock_n.shape
    replicate, year, age = np.indices(shape).reshape(3, -1)
    tables = {"stock_n": members.stock_n, "f": members.f, **members.biology.tables()}
    columns = {name: np.broadcast_to(table, shape).ravel() for name, table in tables.items()}
    frame = pd.DataFrame(
        {"replicate": replicate + 1, "year": 1991 + year, "age": age + 1, **columns}
    ).sample(frac=1, random_state=1)
    (frame.to_csv if path.suffix == ".csv" else frame.to_parquet)(path, index=False)
    return Study(
        stock={"path": path, "fbar_ages": (2, 4)},
        assessment="perfect",
        rule={"name": "constant_f", "f": 0.3},
        reference_points={"blim": 100},
        years=2,
        block_size=2,
        at_age=True,
        **settings,
    )


@pytest.mark.parametrize("name", ["stock.csv", "stock.parquet"])
def test_each_replicate_carries_on_from_its_own_member(members, tmp_path, name):
    results = run(study(members, tmp_path / name, replicates=MEMBERS))
    (paths,) = results.trajectories(0).values()
    assert paths.history["ssb"] == pytest.approx(members.ssb, rel=1e-12)
    assert paths.history["fbar"] == pytest.approx(members.fbar, rel=1e-12)
    at_age = results.series(dataset="at_age").query("year == 2006 and age == 3")
    left = members.stock_n * np.exp(-members.f - members.biology.m)
    assert at_age.sort_values("replicate").stock_n.to_numpy() == pytest.approx(left[:, -1, 1])


def test_more_replicates_than_members_are_refused(members, tmp_path):
    with pytest.raises(InputError, match="holds 5 histories"):
        run(study(members, tmp_path / "stock.csv", replicates=MEMBERS + 1))
