"""Writing a stock as our CSV, which reads back as the same stock."""

import numpy as np
import pandas as pd

from mse.data.biology import Biology
from mse.data.stock import Stock
from mse.data.survey import Survey
from mse.errors import InputError
from mse.formats.output import csv_text
from mse.numerics.arrays import Array


def stock_csv_files(stock: Stock) -> dict[str, str]:
    """The text of `stock.csv`, and of `surveys.csv` if there are surveys, with every digit."""
    files = {"stock.csv": csv_text(_at_age(stock))}
    if surveys := [_survey(each) for each in stock.data.surveys if each.index.size]:
        files["surveys.csv"] = csv_text(pd.concat(surveys, ignore_index=True))
    return files


def _at_age(stock: Stock) -> pd.DataFrame:
    """One row a year and age, and a replicate if the estimates are an ensemble.

    Where the biology runs on after the catches, the numbers and F are empty.
    """
    data, assessed = stock.data, stock.assessed
    if data.ages is None or data.biology is None:
        raise InputError(f"A stock CSV holds data by age, and {stock.name} has none.")
    ages, biology = data.ages, data.biology
    tables: dict[str, Array] = {}
    if assessed is not None:
        if assessed.first_year > data.first_year or assessed.last_year < data.last_year:
            raise InputError(f"The estimates of {stock.name} do not cover all its catch years.")
        assessed = assessed.between(data.first_year, data.last_year)
        tables |= {"stock_n": assessed.stock_n, "f": assessed.f}
    given = _as_given(biology, data.n_years)
    if assessed is not None and len(assessed.stock_n) > 1:
        own = _as_given(assessed.biology, data.n_years)
        given = {name: _run_on(own[name], table) for name, table in given.items()}
    # A part's missing weight is read back as the catch's.
    catch_wt = biology.catch_wt
    for name in ("landings_wt", "discards_wt"):
        catch_wt = np.where(np.isnan(given[name][:1]), getattr(biology, name), catch_wt)
    tables |= given | {"catch_wt": catch_wt}
    if data.catch_n is not None:
        landings = data.catch_n * given["landed_fraction"][:1, : data.n_years]
        tables |= {
            "catch_n": data.catch_n,
            "landings_n": landings,
            "discards_n": data.catch_n - landings,
        }
    if "reported_catch" in data.series:
        tables["catch"] = data.series["reported_catch"][:, :, None]
    shape = (max(map(len, tables.values())), given["m"].shape[1], len(ages))
    replicate, year, age = np.indices(shape).reshape(3, -1)
    columns = {"replicate": replicate} if shape[0] > 1 else {}
    columns |= {"year": data.first_year + year, "age": ages.first + age}
    for name, table in tables.items():
        values = np.full(shape, np.nan)
        values[:, : table.shape[1]] = table[:, : shape[1]]
        columns[name] = values.ravel()
    columns["plus_group"] = (columns["age"] > ages.oldest_true).astype(int)
    columns["fbar"] = np.isin(columns["age"], range(ages.fbar[0], ages.fbar[1] + 1)).astype(int)
    return pd.DataFrame(columns)


def _as_given(biology: Biology, n_years: int) -> dict[str, Array]:
    """The tables with a gap for each stand-in. A weight of zero is written as it was read.

    In the `n_years` with catches, a gap in M or maturity would be refused. A year that lacks all
    ages is written as zeros, which read back as absent, and any other gap has its stand-in.
    """
    tables = {
        name: np.where((table == 0) & name.endswith("_wt"), 0.0, biology.given(name))
        for name, table in biology.tables().items()
    }
    for name in ("m", "maturity"):
        absent = np.isnan(tables[name][:, :n_years]).all(axis=2, keepdims=True)
        tables[name][:, :n_years] = np.where(absent, 0.0, getattr(biology, name)[:, :n_years])
    return tables


def _run_on(own: Array, shared: Array) -> Array:
    """An ensemble's own (replicate, year, age) table, then the later years of the shared one."""
    later = shared[:, own.shape[1] :]
    return np.concatenate([own, np.broadcast_to(later, (len(own), *later.shape[1:]))], axis=1)


def _survey(survey: Survey) -> pd.DataFrame:
    year, age = np.indices(survey.index.shape[1:]).reshape(2, -1)
    return pd.DataFrame(
        {
            "fleet": survey.name,
            "year": survey.first_year + year,
            "age": pd.array(age + survey.ages[0] if survey.ages else [None] * age.size, "Int64"),
            "index": survey.index[0].ravel(),
            "start": survey.timing[0],
            "end": survey.timing[1],
            "kind": survey.kind,
            "effort": np.nan if survey.effort is None else survey.effort[year],
            "cv": np.nan if survey.cv is None else survey.cv[0].ravel(),
        }
    )
