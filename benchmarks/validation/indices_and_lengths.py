"""The figures of docs/validation/indices-and-lengths.md. Name some sections, or none for all."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from sections import row, run_sections

from mse.data.ages import Ages
from mse.data.biology import Biology
from mse.data.lengths import Lengths
from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.formats.cells import from_frame
from procedures.assessments.wrappers.aged_lengths import AgedLengths
from procedures.assessments.wrappers.aged_lengths.clark import clark
from procedures.assessments.wrappers.aged_lengths.kimura_chikuni import kimura_chikuni
from procedures.assessments.wrappers.aged_lengths.length_at_age import AgeLengthShares
from procedures.indices.catch_rates.multiplicative import multiplicative
from procedures.indices.catch_rates.records import Records
from procedures.indices.tows.delta import delta_mean
from procedures.indices.tows.method import SurveyTows
from support import SHARED
from support.loops import loop
from support.stocks import by_year_and_age, fit, worst

REFERENCE = SHARED / "reference"


def survey_tables() -> None:
    """The survey of 1985 in Smith (1988)."""
    folder = REFERENCE / "cafsac-88-61"
    sets = pd.read_csv(folder / "survey1985_sets.csv").assign(year=1985)
    method = SurveyTows(strata=folder / "survey1985_strata.csv", column="number")
    print(method.estimate(sets).table.iloc[0].to_string())


def multiplicative_bias(trials: int = 4000) -> None:
    """The bias of the multiplicative model's index, and of its variance."""
    rng = np.random.default_rng(1)
    for years, gears in ((11, 7), (4, 3)):
        year, gear = np.indices((years, gears)).reshape(2, -1)
        frame = pd.DataFrame({"year": year, "gear": gear, "catch": 1.0, "effort": 1.0})
        records = Records.read(from_frame(frame, "trial"), ["gear"])
        found: dict[bool, list[np.ndarray]] = {True: [], False: []}
        for _ in range(trials):
            records.catch[:] = rng.lognormal(-0.18, 0.6, year.size)
            for exact, rows in found.items():
                each = multiplicative(records, 0, exact)
                rows.append(np.array([each.index, each.variance]))
        for exact, rows in found.items():
            index, variance = np.array(rows).swapaxes(0, 1)
            errors = {"index": index - 1, "variance": (variance - (index - 1) ** 2) / index.var()}
            for name, error in errors.items():
                se = error.mean(axis=1).std() / np.sqrt(len(error))
                print(f"df {each.df}, exact {exact}: {name} {error.mean():+.1%} (se {se:.1%})")


def delta_robustness(trials: int = 200_000) -> None:
    """The delta mean of ten tows, 30% of them empty."""
    rng, shape = np.random.default_rng(1), (10, trials)
    present = rng.random(shape) < 0.7
    for name, catches in (
        ("lognormal", rng.lognormal(-1.125, 1.5, shape)),
        ("exponential", rng.exponential(1, shape)),
    ):
        catches = catches * present / 0.7
        delta = np.concatenate([delta_mean(part)[0] for part in np.split(catches, 20, axis=1)])
        spread = delta.std() / catches.mean(axis=0).std()
        print(
            f"Delta mean of {name} tows: {delta.mean() - 1:+.1%}, spread {spread:.2f} of the mean's"
        )


def iceland() -> None:
    """The worst error in the age margin of the Icelandic tables."""
    tables = pd.read_csv(REFERENCE / "crr-230/iceland_age_length_1993.csv")
    for name, rows in tables.groupby(["stock", "source"]):
        table = rows.pivot_table("number", "age", "length_cm", "sum", fill_value=0)
        classes, numbers = table.columns.to_numpy(float), table.to_numpy(float)
        length_at_age = AgeLengthShares.tabled(classes, classes, numbers[None])
        lengths = numbers.sum(axis=0)
        for method, scale in ((clark, 1), (kimura_chikuni, lengths.sum())):
            error = worst(
                scale * method(lengths[None, None], length_at_age)[0, 0], numbers.sum(axis=1)
            )
            print(*name, f"{len(numbers)} ages, {method.__name__}: {error:.0e}")


def tuna() -> None:
    """The published catch at age, spread over normal lengths and aged again."""
    truth = pd.read_csv(REFERENCE / "crr-230/tuna_truth.csv")
    catch_n, stock_n = by_year_and_age(truth, "catch_n"), by_year_and_age(truth, "stock_n")
    growth = pd.read_csv(REFERENCE / "crr-230/tuna_growth.csv")
    # The mean at age 10 is not printed. 295 cm follows from its weight.
    means, sd = growth.mean_length_cm.fillna(295).to_numpy(), growth.sd_length_cm.to_numpy()
    classes = np.arange(102.5, 420, 5)
    length_at_age = AgeLengthShares.normal(classes, means, sd)
    lengths = (catch_n @ length_at_age.shares[0][:, length_at_age.positions])[None]
    rates = lengths / by_year_and_age(truth, "effort")[:, :1]
    ones = np.ones((1, 15, 10))
    data = Observations(
        1,
        np.full((1, 15), np.nan),
        ages=Ages(1, 10, False, (4, 7)),
        biology=Biology(0.2 * ones, ones, ones, ones, ones, ones, 0 * ones, 0 * ones),
        lengths=Lengths(1, classes, lengths),
        length_surveys=(Survey("cpue", 1, rates, None, (0, 1), "lengths", lengths=classes),),
    )
    xsa = {"q_plateau_age": 6, "f_shrinkage": False, "exact_catch_equation": True}
    for settings in (
        {"conversion": "clark"},
        {"conversion": "kimura_chikuni"},
        {"conversion": "kimura_chikuni", "iterations": 100},
        {"conversion": "slicing"},
        {"conversion": "sp_key"},
        {"conversion": "sp_key", "passes": 200},
        {"conversion": "sp_key", "start": "kimura_chikuni"},
    ):
        method = AgedLengths(mean_lengths=list(means), length_sd=list(sd), basis=xsa, **settings)
        belief = fit(method, data)
        aged, found = belief.memory.data.catch_n[0], belief.at_age.stock_n[0]
        print(
            f"Tuna {settings}: status {belief.status[0]}; catch at ages 1-5 "
            f"{worst(aged[:, :5], catch_n[:, :5]):.2g}, "
            f"6-10 {worst(aged[:, 5:], catch_n[:, 5:]):.2g}; "
            f"recruits {worst(found[:, 0], stock_n[:, 0]):.2g}"
        )


def closed_loop() -> None:
    """A haddock-like stock that is managed at an F of 0.3."""
    row("Data and conversion", "Failed fits", "Estimated over true SSB", "True F")
    true_growth = {"linf": 70, "k": 0.22}
    many = {"lengths": {"sample_size": 5000}}
    for name, assessment, observation in (
        ("ages read without error", "xsa", {}),
        ("ages read with a CV of 15%", "xsa", {"ageing": {"cv": 0.15}}),
        ("ages read 10% too young", "xsa", {"ageing": {"cv": 0.15, "bias": -0.1}}),
        ("sp_key", {}, {}),
        ("sp_key, error of 0.6 at length", {}, {"lengths": {"sd": 0.6}}),
        ("sp_key, Linf 10% high", {"growth": true_growth | {"linf": 77}}, {}),
        ("sp_key, Linf 10% low", {"growth": true_growth | {"linf": 63}}, {}),
        ("slicing", {"conversion": "slicing"}, {}),
        ("kimura_chikuni", {"conversion": "kimura_chikuni"}, {}),
        ("kimura_chikuni, 5000 fish", {"conversion": "kimura_chikuni"}, many),
        (
            "kimura_chikuni, 30 iterations, 8+",
            {"conversion": "kimura_chikuni", "iterations": 30, "plus_group_age": 8},
            {},
        ),
        ("clark", {"conversion": "clark"}, {}),
    ):
        paths = loop(
            100,
            10,
            operating_model={"name": "length_and_age", "species": "haddock"},
            rule={"name": "constant_f", "f": 0.3},
            assessment=assessment
            if assessment == "xsa"
            else {"name": "aged_lengths", **assessment},
            observation=observation,
        ).series
        ratios = paths["ssb_estimate"][:, 1:] / paths["ssb"][:, :-1]
        low, middle, high = np.nanpercentile(ratios, [5, 50, 95])
        print(
            f"| {name} | {np.mean(paths['status'] != 0):.1%} | {middle:.2f} ({low:.2f} to "
            f"{high:.2f}) | {np.median(paths['fbar'][:, 5:]):.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    run_sections(survey_tables, multiplicative_bias, delta_robustness, iceland, tuna, closed_loop)
