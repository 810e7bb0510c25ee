"""Running the loop in a test, with no files."""

from pathlib import Path
from tempfile import TemporaryDirectory

from experiments.evaluation.study import Cells, Study
from mse.execution.runner import Runner
from mse.loop.cell import prepare
from mse.loop.simulate import simulate
from mse.randomness import Draws
from support.made_up import POINTS, made_up_stock

STEADY = {"recruitment": {"curve": "constant", "parameters": {"a": 1000}, "sd": 0}}


def prepared(stock=None, **settings):
    """`stock` is a Stock, or the `stock.` settings; the rest are a study's."""
    if isinstance(stock, dict):
        stock, settings = None, settings | {"stock": stock}
    return prepare(Cells(stock=stock).entry(Study(**settings), {}).cell)


def run_block(cell, replicates, years, seed=1, **options):
    """Trajectories by stock. `replicates` is a count or a range."""
    draws = Draws(seed, range(replicates) if isinstance(replicates, int) else replicates)
    return simulate(cell, cell.dynamics.condition(draws), draws, years, **options)


def loop(replicates=8, years=10, seed=1, at_age=False, watch=None, **settings):
    """The Trajectories of a study with one stock."""
    (paths,) = run_block(
        prepared(**settings), replicates, years, seed, at_age=at_age, watch=watch
    ).values()
    return paths


def steady_loop(spawning=0.0, **settings):
    """After a few years the forecast's recruitment is the truth's, so its advice is exact."""
    return loop(
        stock=made_up_stock(spawning=spawning),
        operating_model=STEADY,
        assessment="perfect",
        forecast={"recruitment_years": 1, "recruitment_skip": 0},
        reference_points=POINTS,
        replicates=1,
        **settings,
    ).series


def simulate_and_store(study, entries):
    """Everything from conditioning to the stored parts, without the checks that follow a run."""
    with TemporaryDirectory() as folder, Runner(Path(folder), study.cluster) as runner:
        runner.run(entries, study.replicates, study.years)
