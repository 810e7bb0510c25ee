"""The figures of docs/validation/production-variants.md. Name some sections, or none for all."""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import norm

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

from sections import run_sections

from mse.randomness import Draws
from mse.roles.assessment import Assessment
from procedures.diagnostics.selection_ogive import fit_ogive
from support import lengths_and_grounds as truth


def summary(found: np.ndarray, true: float) -> str:
    return f"{np.median(found) / true:.3f} ({np.log(found).std():.3f})" if found.size else "none"


def report(title: str, method: dict, data, true: dict[str, float]) -> None:
    assessment = Assessment.parse(method)
    started = time.process_time()
    belief = assessment.assess(data, None, Draws(0, range(data.size)))
    each = 1000 * (time.process_time() - started) / data.size
    cells = [
        f"{k} {summary(belief.values[k][belief.ok], x)}"
        for k, x in true.items()
        if k in belief.values
    ]
    print(f"{title}: {', '.join(cells)}, failed {1 - belief.ok.mean():.0%}, {each:.1f} ms of CPU")


def lengths(trials: int = 100) -> None:
    """An index with a log error of 0.3, and 50 fish measured a year."""
    true = {"b0": truth.B0, "selectivity_l50": 42.0, "selectivity_l95": 52.0}
    known = {"name": "age_production", "biology": truth.BIOLOGY, "selectivity_lengths": (42, 52)}
    measured = {"length_sample_size": 50}
    cumulative = measured | {"length_fit": "cumulative"}
    fitted = {"fit_selectivity": True, "selectivity_lengths": (30, 35)}
    for one_z, cases in (
        (False, ({}, measured, cumulative, measured | fitted, cumulative | fitted)),
        (True, ({"one_z": True}, {}, {"one_z": True} | cumulative | fitted)),
    ):
        rng, data = np.random.default_rng(1), truth.fished_by_length(one_z)[0]
        index = data.surveys[0].index * rng.lognormal(0, 0.3, (trials, 25, 1))
        shares = data.lengths.numbers / data.lengths.numbers.sum(axis=2, keepdims=True)
        fish = rng.multinomial(50, shares.repeat(trials, axis=0)).astype(float)
        data = replace(
            data,
            catch=data.catch.repeat(trials, axis=0),
            surveys=(replace(data.surveys[0], index=index),),
            lengths=replace(data.lengths, numbers=fish),
        )
        # The first fit loads the compiled code, and so is not timed.
        Assessment.parse(known).assess(data, None, Draws(0, range(trials)))
        for own in cases:
            report(f"True one_z={one_z}, {own}", known | own, data, true)


def grounds(trials: int = 500) -> None:
    """Catch and effort each with a log error of 0.1."""
    true, area = {"msy": truth.MSY, "fmsy": truth.MSY_EFFORT}, {"area_fished": truth.AREA_FISHED}
    for new_grounds in ("empty", "unfished"):
        exact, rng = truth.spreading(new_grounds), np.random.default_rng(1)
        errors = rng.lognormal(0, 0.1, (2, trials, 25))
        data = replace(exact, catch=exact.catch * errors[0], effort=exact.effort * errors[1])
        for title, method in (
            ("effort_driven, no areas", {"name": "effort_driven"}),
            ("effort_driven, empty", {"name": "effort_driven", **area}),
            (
                "effort_driven, unfished",
                {"name": "effort_driven", "new_grounds": "unfished", **area},
            ),
            *((name, {"name": name, **area}) for name in ("schnute", "gulland", "equilibrium")),
        ):
            report(f"Truly {new_grounds}, {title}", method, data, true)


def ogive(trials: int = 200) -> None:
    """4,000 fish from each source, with 50% selection at 30 cm and an sd of 3 cm."""
    rng, classes = np.random.default_rng(1), np.arange(10.0, 60)
    stock = norm(30, 10).pdf(classes)
    found = []
    for _ in range(trials):
        survey, catch = (
            rng.multinomial(4000, x / x.sum()) for x in (stock, stock * norm(30, 3).cdf(classes))
        )
        found.append(fit_ogive(*(x[survey > 0] for x in (classes, catch, survey))))
    mu, sigma, _ = np.transpose(found)
    print(f"Ogive: l50 {summary(mu, 30)}, sd {summary(sigma, 3)}")


if __name__ == "__main__":
    run_sections(lengths, grounds, ogive)
