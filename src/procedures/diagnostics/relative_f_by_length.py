"""Relative F from catches and a survey by length (Sinclair, in ICES 1999, Report 230, 6.3).

ln(catch / index) is regressed on year, a cubic in length and their interactions, which is a cubic
for each year. A year's relative F is its cubic's mean over the lengths of all years.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.data.yearly import on_years
from mse.findings import Finding, Plot, Table
from mse.histories.partial_fit import Refit
from mse.notes import note
from mse.numerics.arrays import Array, finite_mean, log_positive, ratio, total
from mse.report.chart import YEAR, Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.style import DARK
from procedures.diagnostics.shared_lengths import shared_lengths
from procedures.diagnostics.significance import f_test, verdicts

_TERMS = 4
_FEWEST_LENGTHS, _FEWEST_YEARS = 6, 3


@dataclass(frozen=True)
class CatchOverIndex:
    """One survey's `logs` (year, length), of the catch as it was sampled; NaN if either is zero."""

    years: Array
    lengths: Array
    logs: Array

    @classmethod
    def of(cls, data: Observations, survey: Survey) -> "CatchOverIndex | None":
        """At the lengths that both have in half of the years or more; None if those are too few."""
        years, lengths, caught, surveyed = shared_lengths(data, survey)
        logs = log_positive(caught) - log_positive(surveyed)
        seen = np.isfinite(logs)
        usual = 2 * seen.sum(axis=0) >= seen.any(axis=1).sum()
        enough = seen[:, usual].sum(axis=1) >= _FEWEST_LENGTHS
        if enough.sum() < _FEWEST_YEARS:
            return None
        return cls(years[enough], lengths[usual], logs[np.ix_(enough, usual)])

    def fit(self, raising: Array) -> tuple[Array, Array, list[tuple[object, ...]]]:
        """Each year's mean with its log `raising` added, the mean's SE, and the two F tests."""
        seen, logs = np.isfinite(self.logs), np.nan_to_num(self.logs + raising[:, None])
        scaled = (self.lengths - self.lengths.mean()) / self.lengths.std()
        design = seen[..., None] * scaled[:, None] ** np.arange(_TERMS)
        inverse = np.linalg.inv(design.mT @ design)
        terms = inverse @ design.mT @ logs[..., None]
        squares = float(((logs - (design @ terms)[..., 0]) ** 2).sum())
        df, others = int(seen.sum()) - terms.size, len(logs) - 1
        centre = design.sum(axis=(0, 1)) / seen.sum()
        means, spread = terms[..., 0] @ centre, inverse @ centre @ centre
        between = float(((means - np.average(means, weights=1 / spread)) ** 2 / spread).sum())
        # One shape for all years: the cubic's terms and the logs, each about the year's mean.
        both = np.concatenate([design[..., 1:], logs[..., None]], axis=2)
        both = (both - both.sum(axis=1, keepdims=True) / seen.sum(axis=1)[:, None, None])[seen]
        shape = np.linalg.lstsq(both[:, :-1], both[:, -1])[0]
        shapes = float(((both[:, -1] - both[:, :-1] @ shape) ** 2).sum()) - squares
        changes = (("level", between, others), ("selection", shapes, others * (_TERMS - 1)))
        tests = [(name, n, df, *f_test(ss, n, squares / df, df)) for name, ss, n in changes]
        return means, np.sqrt(spread * squares / df), [*tests]


def relative_f_by_length_findings(fit: Refit) -> list[Finding]:
    """For each survey by length, if the catch has lengths too."""
    data, rows, parts = fit.data, list[tuple[object, ...]](), []
    for survey in data.length_surveys if data.lengths else ():
        if (found := CatchOverIndex.of(data, survey)) is None:
            note(
                f"There is no relative F by length from '{survey.name}': it needs "
                f"{_FEWEST_LENGTHS} of the catch's length classes in {_FEWEST_YEARS} years."
            )
            continue
        raising, how = _log_raising(data, found.years)
        known = np.isfinite(raising)
        if known.sum() < _FEWEST_YEARS:
            continue
        found = CatchOverIndex(found.years[known], found.lengths, found.logs[known])
        means, se, tests = found.fit(raising[known])
        fbar = np.array([fit.at("fbar", year) for year in found.years])
        level = finite_mean(log_positive(fbar) - means) if (fbar > 0).any() else -means.mean()
        columns = {"year": found.years, "relative_f": np.exp(means + level), "log_se": se}
        columns |= {"fbar": fbar, "raising_factor": np.exp(raising[known])}
        parts.append(pd.DataFrame({"survey": survey.name, **columns}))
        rows += [(survey.name, *test) for test in tests]
    if not parts:
        return []
    table = pd.concat(parts, ignore_index=True)
    verdict = verdicts(rows, ["survey", "change_in", "df", "residual_df", "f_ratio"])
    caption = (
        "Whether the level of F, and its shape over lengths, differ among years. If selection has "
        f"changed, relative F depends on the lengths that are averaged. {how}"
    )
    about = (
        "Catch over index across lengths, with two standard errors. It is scaled to the "
        "assessment's mean F if there is one, and otherwise to a geometric mean of 1."
    )
    return [
        Plot("relative_f_by_length", "Relative F by length", Drawing(_chart, table), about),
        Table("relative_f_by_length", "", table, shown=False),
        Table("relative_f_by_length_test", "Relative F by length: the tests", verdict, caption),
    ]


def _log_raising(data: Observations, years: Array) -> tuple[Array, str]:
    """The logs of what turns each year's frequencies into the whole catch, and how it was found."""
    lengths = data.length_samples()
    numbers = np.nan_to_num(on_years(lengths.numbers, lengths.first_year, years)[0])
    counted = data.series.get("catch_n") if data.catch_n is None else total(data.catch_n)
    if counted is not None:
        whole, sampled, to = counted, total(numbers), "numbers"
    elif np.isfinite(data.catch).any():
        whole, sampled, to = data.catch, numbers @ lengths.classes**3, "weight, as length cubed"
    else:
        return np.zeros(years.size), "The length frequencies are taken as the whole catch."
    factors = ratio(on_years(whole, data.first_year, years)[0], sampled)
    return log_positive(factors), f"The length frequencies are raised to the catch in {to}."


def _chart(table: pd.DataFrame) -> Chart:
    panel = Panel(YEAR, Axis("Relative F", low=0))
    for name, rows in table.groupby("survey", sort=False):
        f, times = rows.relative_f, np.exp(2 * rows.log_se)
        panel.fan(rows.year, f, (f / times, f * times), label=str(name))
    if len(assessed := table.dropna(subset="fbar").groupby("year").fbar.first()):
        panel.line(assessed.index, assessed, "Assessment", DARK)
    return Chart([panel])
