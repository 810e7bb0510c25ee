"""Real stocks and reference tables, read from beside the project."""

import numpy as np
import pandas as pd

from mse.findings import Table
from mse.formats.stock_files import read_stock
from mse.randomness import Draws
from support import shared

FBAR_AGES = {
    "ple4": (2, 6),
    "ple7a": (3, 6),
    "her4": (2, 6),
    "had4": (2, 4),
    "hadnea": (4, 7),
    "whb": (3, 7),
}
ONE = Draws(1, range(1))


def real_stock(name, **selection):
    return read_stock(shared(f"stocks/{name}"), **{"fbar_ages": FBAR_AGES[name]} | selection)


def reference_stock(folder, settings):
    """The data of a reference run, from the keys of its settings.json."""
    fleets = settings.get("fleets")
    return read_stock(
        folder,
        years=(settings["first_year"], settings["last_year"]),
        ages=(settings["first_age"], settings["last_age"]),
        plus_group=settings["plus_group"],
        fleets=fleets and [fleet["name"] for fleet in fleets],
    )


def by_year_and_age(table, value="value"):
    table = table if isinstance(table, pd.DataFrame) else pd.read_csv(table)
    return table.pivot(index="year", columns="age", values=value).to_numpy()


def fit(assessment, data):
    return assessment.prepare(data).assess(data, None, Draws(1, range(data.size)))


def tables(assessment, data):
    """The diagnostic tables of a fit, by name."""
    assessment = assessment.prepare(data)
    findings = assessment.diagnose(data, assessment.assess(data, None, ONE))
    return {each.name: each.frame for each in findings if isinstance(each, Table)}


def worst(values, expected):
    """The largest relative error; absolute where zero is expected, up to rounding."""
    return np.max(
        np.abs(values - expected) / np.where(np.abs(expected) < 1e-14, 1, np.abs(expected))
    )
