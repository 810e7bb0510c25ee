"""Time and memory to read a stock of the usual size, and ten and a hundred times that size."""

import io
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.data.survey import Survey
from mse.formats.lowestoft.write import lowestoft_files
from mse.formats.stock_csv import stock_csv_files
from mse.formats.stock_files import read_stock
from timing import Measurement, cpu_seconds, report

SIZES = {1: (60, 10), 10: (600, 10), 100: (600, 100)}
"""Years and ages. The usual size is that of North Sea plaice."""


def made_up(n_years: int, n_ages: int) -> Stock:
    """Random tables, and three surveys of every year and true age."""
    tables = np.random.default_rng(1).uniform(0.1, 1, (12, 1, n_years, n_ages)).round(4)
    biology, catch_n = Biology(*tables[:8]), (1e4 * tables[8]).round(1)
    surveys = tuple(
        Survey(f"survey {k}", 1400, index[:, :, :-1], (1, n_ages - 1))
        for k, index in enumerate(tables[9:])
    )
    catch, ages = (catch_n * biology.catch_wt).sum(axis=2), Ages(1, n_ages, True, (2, 6))
    return Stock("made up", Observations(1400, catch, None, None, ages, catch_n, biology, surveys))


def saved(stock: Stock, form: str, folder: Path) -> Path:
    """The path to read, after writing the stock in one form."""
    files = lowestoft_files(stock.data, stock.name) if form == "dat" else stock_csv_files(stock)
    if form in ("dat", "csv"):
        for name, text in files.items():
            (folder / name).write_text(text)
        return folder / ("index.dat" if form == "dat" else "stock.csv")
    frame, path = pd.read_csv(io.StringIO(files["stock.csv"])), folder / f"stock.{form}"
    (frame.to_excel if form == "xlsx" else frame.to_parquet)(path, index=False)
    return path


def peak_bytes(work: Callable[[], object]) -> int:
    """The most memory that Python and numpy hold for `work`. Arrow's own is not counted."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure() -> list[Measurement]:
    """Each form at each size, with the larger sizes as multiples of the usual one."""
    found = []
    for form in ("dat", "csv", "parquet", "xlsx"):
        usual: dict[str, float] = {}
        for times in list(SIZES)[: 2 if form == "xlsx" else 3]:
            with tempfile.TemporaryDirectory() as folder:
                work = partial(read_stock, saved(made_up(*SIZES[times]), form, Path(folder)))
                costs = {"ms": 1e3 * cpu_seconds(work), "MB": peak_bytes(work) / 1e6}
            for unit, cost in costs.items():
                growth = cost / usual.setdefault(unit, cost)
                target = (
                    f"about {times} times the usual, or less: {growth:.1f}" if times > 1 else ""
                )
                found.append(
                    Measurement(f"Read .{form}, {times} x usual", cost, unit, target=target)
                )
    return found + _folders()


def _folders() -> list[Measurement]:
    """A folder of loose tables among ten strays of three kinds, and ever more of them."""
    files = lowestoft_files(made_up(*SIZES[1]).data, "made up")
    strays = (files["cn.dat"], "year,ssb\n" + "2001,5\n" * 60, " Lowestoft VPA\n" + "1 2 3\n" * 600)
    found, usual = [], 0.0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file in files.keys() - {"index.dat"}:
            (folder / file).write_text(files[file])
        for count in (20, 200, 10_000):
            for at in range(count - len(files) + 1):
                (folder / f"run{at}.{('dat', 'csv', 'txt')[at % 3]}").write_text(strays[at % 3])
            cost = 1e3 * cpu_seconds(partial(read_stock, folder))
            usual = usual or cost
            target = f"{count // 20} times the usual, or less: {cost / usual:.1f}"
            found.append(Measurement(f"A folder of {count:,} files", cost, "ms", target=target))
    return found


if __name__ == "__main__":
    report(measure)
