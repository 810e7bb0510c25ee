"""An ensemble of histories from another program, as an operating model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from experiments.evaluation.running import run
from experiments.evaluation.study import Study
from mse.data.estimates import StockAtAge
from mse.errors import InputError
from mse.formats.stock_files import read_stock
from mse.histories.choice import choose_history
from mse.population.catch_equation import baranov
from support.loops import prepared, run_block
from support.pseudo import made_up

MEMBERS = 5


@pytest.fixture(scope="module")
def members() -> StockAtAge:
    stock = made_up(MEMBERS, years=14)[1]
    m = stock.biology.m * np.linspace(0.8, 1.2, MEMBERS)[:, None, None]
    return replace(stock, biology=replace(stock.biology, m=m))


def study(members, path, catch_n=None, **settings):
    """The rows are shuffled, and numbered from 1 as in R."""
    shape = members.stock_n.shape
    replicate, year, age = np.indices(shape).reshape(3, -1)
    tables = {"stock_n": members.stock_n, "f": members.f, **members.biology.tables()}
    tables |= {} if catch_n is None else {"catch_n": catch_n}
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


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "settings",
    [
        {"assessment": "perfect", "limits": {"max_up": 0.2, "max_down": 0.2}},
        {"assessment": "shortcut", "agreed_advice": "last_catch"},
        {"assessment": "xsa"},
    ],
)
def test_a_member_gives_what_it_gives_alone(members, tmp_path, seed, settings):
    random = np.random.default_rng(seed)
    sizes = random.lognormal(0, 1, (2, MEMBERS, 1, 1))
    biology = replace(members.biology, landings_wt=members.biology.landings_wt * sizes[0])
    members = replace(members, stock_n=members.stock_n * sizes[1], biology=biology)
    catch_n = baranov(members.stock_n, members.f, biology.m) * random.lognormal(
        0, 0.1, members.f.shape
    )
    at = int(random.integers(1, MEMBERS))

    def own(table):
        return table[[at % len(table)]]

    alone = replace(
        members, stock_n=own(members.stock_n), f=own(members.f), biology=biology.map(own)
    )
    series = []
    for stock, catches, block in (
        (members, catch_n, range(MEMBERS)),
        (alone, own(catch_n), range(at, at + 1)),
    ):
        path = tmp_path / f"{len(block)}.csv"
        study(stock, path, catches)
        cell = prepared(
            {"path": path, "fbar_ages": (2, 4)},
            rule={"name": "constant_f", "f": 0.3},
            reference_points={"blim": 100},
            **settings,
        )
        (paths,) = run_block(cell, block, 3).values()
        series.append({name: values[block.index(at)] for name, values in paths.series.items()})
    for name, values in series[1].items():
        np.testing.assert_allclose(series[0][name], values, rtol=1e-10, err_msg=name)


def test_the_median_estimates_go_with_the_median_catch(members, tmp_path):
    catch_n = baranov(members.stock_n, members.f, members.biology.m)
    study(members, tmp_path / "stock.csv", catch_n)
    source = choose_history(read_stock(tmp_path / "stock.csv", fbar_ages=(2, 4)))
    catch = (catch_n * members.biology.catch_wt).sum(axis=2)
    np.testing.assert_allclose(source.data.catch[0], np.median(catch, axis=0))
