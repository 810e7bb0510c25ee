"""SPiCT's reference fits, and data that are simulated from its model."""

import json

import numpy as np

from experiments.config.stock_choice import StockChoice
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.notes import collect_notes
from procedures.assessments.biomass.spict import Spict
from support import shared

CASES = ("albacore", "plaice-7fg", "sole-7a", "sole-20-24", "cod-faroe")
DEFAULTS_OFF = {"logn": None, "logalpha": None, "logbeta": None}
TRUE = {"m": 100.0, "K": 1000.0, "sdb": 0.1, "sdi": 0.15, "sdc": 0.05}
"""The Schaefer stock that `simulated` gives."""


def reference(case):
    """A case's stock, its assessment, its settings and what SPiCT found."""
    folder = shared(f"reference/spict/{case}")
    given, expected = (
        json.loads((folder / f"{x}.json").read_text()) for x in ("settings", "expected")
    )
    with collect_notes():
        stock = StockChoice(path=folder).read()
    own = {key: given[key] for key in ("steps_per_year", "spinup_steps", "fixed")}
    return stock, Spict(**own, priors=DEFAULTS_OFF | given["priors"]), given, expected


def simulated(size, years=30, seed=1, sdf=0.0, steps=16):
    """Data on a stock that is fished down and rebuilt, with its true ln B and ln F at each step.

    ln F has a random walk of `sdf` a year on top of that course.
    """
    random, h, points = np.random.default_rng(seed), 1 / steps, years * steps
    course = np.interp(np.arange(points) / points, [0, 0.5, 1], np.log([0.06, 0.4, 0.1]))
    log_f = course + sdf * h**0.5 * random.normal(size=(size, points)).cumsum(axis=1)
    log_b = np.full((size, points), np.log(0.8 * TRUE["K"]))
    r, sdb = 4 * TRUE["m"] / TRUE["K"], TRUE["sdb"]
    for i in range(points - 1):
        drift = r * (1 - np.exp(log_b[:, i]) / TRUE["K"]) - np.exp(log_f[:, i]) - sdb**2 / 2
        log_b[:, i + 1] = log_b[:, i] + h * drift + sdb * h**0.5 * random.normal(size=size)
    catch = np.exp(log_b + log_f).reshape(size, years, steps).mean(axis=2)
    catch *= np.exp(TRUE["sdc"] * random.normal(size=catch.shape))
    index = 0.01 * np.exp(
        log_b[:, steps // 2 :: steps] + TRUE["sdi"] * random.normal(size=catch.shape)
    )
    survey = Survey("cpue", 1990, index[:, :, None], timing=(0.5, 0.5), kind="biomass")
    return Observations(1990, catch, surveys=(survey,)), log_b, log_f


def as_table(data):
    """The first replicate of `simulated` data as a CSV file's text."""
    rows = zip(data.years, data.catch[0], data.surveys[0].index[0, :, 0], strict=True)
    return "year,catch,index\n" + "".join(f"{y},{c:.4g},{i:.4g}\n" for y, c, i in rows)
