"""Stocks and tables for the tests of reference points."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from experiments.config.stock_choice import StockChoice
from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.estimates import StockAtAge
from mse.formats.stock_files import read_stock
from mse.histories.productivity import Periods, Productivity
from mse.numerics.arrays import dense
from mse.population.next_year import grow_older
from mse.population.schedule import Schedule
from support import shared


def reference(path):
    return pd.read_csv(shared(f"reference/{path}.csv"))


@cache
def cod():
    stock = StockChoice().read()
    return Productivity.of_tables(stock.sensitivities, stock.data.ages, stock.data.first_year)


@cache
def saithe():
    stock = read_stock(shared("reference/eqsim/stock.csv"), fbar_ages=(3, 6))
    return Productivity.of_estimates(stock.assessed, Periods((2004, 2013), (2004, 2013)))


def north_sea(species, fbar_ages):
    """An assessment of ICES (2013), in which all of the catch counts as yield."""
    table = reference(f"wgmg-2013/ns-{species}-at-age")
    by_age = {
        name: table.pivot(index="year", columns="age", values=name).to_numpy(float)[None]
        for name in table.columns[2:]
    }
    names = ("m", "mat", "stock_wt", "catch_wt", "catch_wt")
    spawning = by_age["harvest_spwn"], by_age["m_spwn"]
    biology = Biology(*(by_age[name] for name in names), np.ones_like(by_age["m"]), *spawning)
    ages = Ages(int(table.age.min()), int(table.age.max()), True, fbar_ages)
    return StockAtAge(int(table.year.min()), ages, by_age["stock_n"], by_age["harvest"], biology)


def schedule(**changes):
    """Eight ages, with discards and with mortality before spawning."""
    age = np.arange(1, 9.0)
    weight = 5 * (1 - np.exp(-0.3 * age)) ** 3
    tables = {
        "selectivity": np.minimum(age / 3, 1.0),
        "m": 0.2 + 0.2 / age,
        "maturity": np.minimum(age / 4, 1.0) ** 2,
        "stock_wt": weight,
        "landings_wt": 1.1 * weight,
        "discards_wt": 0.8 * weight,
        "landed_fraction": np.minimum(age / 3, 1.0),
        "f_spawn": 0.2,
        "m_spawn": 0.3,
    }
    return Schedule(**{name: dense(x, (1, 8)) for name, x in (tables | changes).items()})


def made_up(first_age=1, years=40, sigma=0.3, plus_group=True, **changes):
    """A history with `schedule`'s rates and a hockey stick, fished down and then rebuilt."""
    rates = schedule(**changes)
    biology = Biology(*(np.repeat(x[:, None], years, axis=1) for x in rates[1:]))
    fbar = np.interp(np.linspace(0, 1, years), [0, 0.6, 0.7, 1], [0.1, 0.9, 0.3, 0.3])
    f = fbar[None, :, None] * rates.selectivity
    stock_n = np.zeros_like(f)
    stock_n[0, 0] = 1000 * np.exp(-0.35 * np.arange(8))
    errors = np.exp(sigma * np.random.default_rng(3).standard_normal(years))
    for year in range(1, years):
        alive = stock_n[:, year - 1] * np.exp(-f[:, year - 1] - rates.m)
        stock_n[:, year] = grow_older(alive, plus_group)
        ssb = biology.ssb(stock_n, f)[0, max(year - first_age, 0)]
        stock_n[0, year, 0] = 1000 * min(ssb / 600, 1) * errors[year]
    ages = Ages(first_age, first_age + 7, plus_group, (first_age + 2, first_age + 5))
    return StockAtAge(1980, ages, stock_n, f, biology)


def with_mean_rates(stock):
    return replace(stock, rates=stock.schedule)
