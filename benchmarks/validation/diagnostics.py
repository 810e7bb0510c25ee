"""The figures of docs/validation/diagnostics.md. Name some sections, or none for all."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

import numpy as np
from sections import row, run_sections

from mse.findings import Table
from mse.histories.partial_fit import Refit
from mse.report.page import write_findings
from procedures.assessments.vpa.xsa import XSA
from procedures.diagnostics.natural_mortality import declines, natural_mortality_findings
from procedures.diagnostics.outputs.production import production_findings
from procedures.diagnostics.performance import performance_findings
from procedures.diagnostics.relative_f_by_length import CatchOverIndex
from procedures.diagnostics.significance import LEVEL
from procedures.diagnostics.surveys.linear_model import (
    LinearModel,
    interactions,
    linear_model_findings,
)
from procedures.diagnostics.surveys.q_window import Windows, q_window_findings
from procedures.diagnostics.surveys.right_left import Cohorts, right_left_findings
from procedures.diagnostics.surveys.separability import LogRatios, separability_findings
from procedures.diagnostics.surveys.series import Calibration, log_indices
from support.faulty import AGES, STEPPED, YEARS, by_length, faulty
from support.stocks import FBAR_AGES, fit, real_stock

SOUND, FAULTY = 400, 50
BY_AGE = np.array([0.5, 0.3, 0.2, 0.2, 0.25, 0.3, 0.55, 0.55])
FAULTS = ("creep", "misreporting", "m", "year effects", "year classes", "one age", "selection")


def p_values(data):
    """Those of the first survey. The assessment is XSA on all three."""
    indices = log_indices(data)
    tests = interactions([LinearModel.fit(each) for each in indices]).set_index("factor").p_value
    survey = Calibration.of(indices[0], data, fit(XSA(), data).at_age)
    trends = Windows.fit(survey, 8).trend()[-1], Cohorts(survey).trend()[-1]
    return tests["year"], tests["year_class"], *LogRatios.of(indices[0]).test()[-2:], *trends


def surveys():
    """The share of trials in which each test flags the first survey."""
    row(
        "Data", "Years", "Year classes", "Source's F test", "Separability", "Q-window", "Right-left"
    )
    cases = {
        "sound": (SOUND, {}),
        "sound, flat selection and steady F": (
            SOUND // 2,
            {"selection": np.ones(AGES), "levels": np.full(YEARS, 0.4)},
        ),
        "sound, with errors that vary with age": (SOUND, {"sd": BY_AGE}),
        **{fault: (FAULTY, {"fault": fault}) for fault in FAULTS},
    }
    for title, (count, options) in cases.items():
        found = np.array([p_values(faulty(seed, **options)[0]) for seed in range(count)])
        row(title, *(f"{share:.1%}" for share in (found < LEVEL).mean(axis=0)))
    trends = []
    for seed in range(FAULTY):
        data = faulty(seed, "creep")[0]
        survey = Calibration.of(log_indices(data)[0], data, fit(XSA(), data).at_age)
        trends.append(Windows.fit(survey, 8).trend()[0])
    print(f"Under a creep of 0.04 a year, the q-window's mean trend is {np.mean(trends):.3f}.")


def lengths():
    """The share of trials in which relative F by length flags a change."""
    row("Data", "Level", "Selection")
    steady, rising = np.full(12, 0.4), np.linspace(0.35, 0.45, 12)
    for title, levels, shift in (("sound", steady, 0), ("F", rising, 0), ("tilt", steady, 0.3)):
        found = []
        for seed in range(1000):
            data = by_length(seed, levels, shift=shift)
            tests = CatchOverIndex.of(data, data.length_surveys[0]).fit(np.zeros(12))[2]
            found.append([each[-1] < LEVEL for each in tests])
        row(title, *(f"{share:.1%}" for share in np.mean(found, axis=0)))


def mortality():
    """Estimates of an M of 0.2 from effort."""
    row("Catch sd", "Effort sd", "Method", "Estimates", "Mean M", "SD", "Limits hold 0.2")
    for catch_sd, effort_sd in ((0, 0), (0.2, 0), (0.2, 0.05), (0.2, 0.15)):
        found = []
        for seed in range(500 if catch_sd else 1):
            data = faulty(seed, catch_sd=catch_sd, levels=STEPPED, effort_sd=effort_sd)[0]
            (source,) = declines(data)
            found.append([source.paloheimo()[3:6], source.silliman(None)[3:6]])
        for name, own in zip(("Paloheimo", "Silliman"), np.swapaxes(found, 0, 1), strict=True):
            m, low, high = own[np.isfinite(own[:, 0])].T
            figures = (
                f"{m.mean():.3f}",
                f"{m.std():.3f}",
                f"{((low < 0.2) & (high > 0.2)).mean():.0%}",
            )
            row(catch_sd, effort_sd, name, f"{m.size / len(own):.0%}", *figures)


def stocks():
    """The flags on the real stocks, and the cost of the diagnostics with their files."""
    with TemporaryDirectory() as folder:
        write_findings([], Path(folder, "empty"), "")  # The report loads its templates anyway.
        _stocks(Path(folder))


def _stocks(folder):
    row("Stock", "Surveys", "CPU seconds", "Flags", "Tests")
    for name in FBAR_AGES:
        data = real_stock(name).data
        belief = fit(XSA(), data)
        start, stock, indices = time.process_time(), belief.at_age, log_indices(data)
        tuning = [each for x in indices if (each := Calibration.of(x, data, stock))]
        findings = linear_model_findings(indices) + separability_findings(indices)
        findings += q_window_findings(tuning, 8, data.ages.fbar) + right_left_findings(tuning)
        findings += performance_findings(Refit("", data, belief))
        findings += production_findings(stock, None, None) + natural_mortality_findings(data, None)
        write_findings(findings, folder / name, name)
        tests = [x.frame for x in findings if isinstance(x, Table) and "flagged" in x.frame]
        flags = [each == "yes" for table in tests for each in table.flagged]
        row(name, len(indices), f"{time.process_time() - start:.2f}", sum(flags), len(flags))


if __name__ == "__main__":
    run_sections(surveys, lengths, mortality, stocks)
