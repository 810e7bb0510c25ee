"""Retrospective peels, Mohn's rho, and the check `retrospective_pattern`."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mse import needs
from mse.data.belief import Belief, Memory
from mse.data.observations import Observations
from mse.errors import InputError
from mse.histories.fit import StockFit
from mse.histories.partial_fit import Refit
from mse.notes import is_heard, note, warn
from mse.numerics.arrays import Array, finite_mean, ratio
from mse.roles.assessment import Assessment

_USUAL_PEELS = 5
_SHORTEST_PEEL = 8
_FEWEST_PEELS = 3
_FACTOR = 1.5
"""XSA's rho on sound stocks reaches 0.25, so a warning at 0.2 would stand on half of them."""
_JUDGED = {"ssb": "SSB", "fbar": "Fbar"}


def usual_peels(data: Observations) -> int:
    """Five, or as many as leave eight years."""
    return max(0, min(_USUAL_PEELS, data.n_years - _SHORTEST_PEEL))


def mohns_rho(peeled: Array, full: Array) -> float:
    """The mean of (peel - full) / full, from each peel's last year. NaN marks a failed peel."""
    return float(finite_mean(ratio(np.subtract(peeled, full), full)))


def peel(data: Observations, years: int) -> Observations:
    """The data as they stood some years ago. What runs past the catches still does so."""
    last = data.last_year - years
    lead = max([0, *(survey.last_year - data.last_year for survey in data.surveys)])
    # A survey that ends with the catches must not gain a year on them.
    surveys = [s.until(last + (lead if s.last_year > data.last_year else 0)) for s in data.surveys]
    return replace(
        data.until(last),
        components=tuple(x.until(max(last, x.last_year - years)) for x in data.components),
        tags=data.tags and data.tags.until(max(last, data.tags.recapture_year.max() - years)),
        surveys=tuple(survey for survey in surveys if np.any(survey.index > 0)),
        biology=data.biology and data.biology.years(0, data.biology.n_years - years),
    )


@dataclass(frozen=True)
class Peels:
    """The full fit, and the same assessment with 1, 2, ... years left off."""

    full: Refit
    peels: list[Refit]

    @classmethod
    def of(
        cls,
        assessment: Assessment[Memory],
        data: Observations,
        peels: int = 5,
        fit: Belief[Memory] | None = None,
    ) -> Self:
        """Fit each peel. `fit` is the fit to all the data, if there already is one."""
        if not 0 < peels < data.n_years:
            raise InputError(
                f"retrospective: with {data.n_years} years, give 1 to {data.n_years - 1} peels."
            )
        full = Refit("All data", data, fit) if fit else Refit.fit("All data", assessment, data)
        if full.belief is None or not full.belief.ok[0]:
            raise InputError(
                f"{assessment.label} fails on all the data, so there is nothing to compare peels "
                "with."
            )
        cuts = [peel(data, years) for years in range(1, peels + 1)]
        start = full.belief if assessment.resumes_peels else None
        return cls(full, [Refit.fit(f"To {x.last_year}", assessment, x, start) for x in cuts])

    @property
    def rho(self) -> dict[str, float]:
        """Mohn's rho of each quantity, over the peels that were fitted."""
        return {name: mohns_rho(*self._ends(name)) for name in self.full.series}

    def changes(self, name: str) -> Array:
        """(peel - full) / full of a quantity, in each peel's last year. NaN marks a failed peel."""
        return ratio(*self._ends(name)) - 1

    def _ends(self, name: str) -> tuple[Array, Array]:
        years = [run.data.last_year for run in self.peels]
        peeled = [run.at(name, year) for run, year in zip(self.peels, years, strict=True)]
        return np.array(peeled), np.array([self.full.at(name, year) for year in years])


def check_retrospective(fit: StockFit) -> None:
    """Peel a successful fit that a command rests on, and warn of a strong pattern."""
    peels = usual_peels(fit.data)
    if not is_heard() or peels < _FEWEST_PEELS or not _is_judged(fit.given, fit.belief):
        return
    try:
        found = Peels.of(fit.given, fit.data, peels, fit.belief)
    except Exception as error:  # A user's estimator may fail in any way on fewer years.
        note(f"Mohn's rho of {fit.chosen} is not known, since a peel raised {error!r}.")
    else:
        warn_of_pattern(found, fit.given, fit.key)


def warn_of_pattern(found: Peels, assessment: Assessment[Memory], key: str) -> None:
    """Warn if the peels' last SSB or Fbar is, on average, 1.5 times from the full fit's."""
    if not _is_judged(assessment, found.full.belief):
        return
    clauses = []
    for name, label in _JUDGED.items():
        changes, rho = found.changes(name), found.rho[name]
        changes = changes[np.isfinite(changes)]
        if changes.size >= _FEWEST_PEELS and not 1 / _FACTOR <= 1 + rho <= _FACTOR:
            clauses.append(
                f"{rho:+.2f} for {label} ({changes.size} peels, from {changes.min():+.0%} to "
                f"{changes.max():+.0%})"
            )
    if clauses:
        warn(
            "retrospective_pattern",
            f"New years of data have moved the last estimates of {key}={assessment.label} far: "
            f"Mohn's rho is {' and '.join(clauses)}, and ICES doubts a fit beyond about 0.2. The "
            "present stock may be as far out, and with it any advice, reference point or risk. "
            "Look at the retrospective fans of `mse assess`, and try other surveys (stock.fleets), "
            f"or another {key} or its settings.",
        )


def _is_judged(assessment: Assessment[Memory], belief: Belief | None) -> bool:
    """Only a tuned fit by age. An assumed F, or a scale that advice ignores, is no pattern."""
    return bool(
        belief
        and belief.at_age is not None
        and assessment.needs & {needs.INDEX, needs.SURVEY_AT_AGE, needs.TUNING}
        and needs.CATCH_AT_AGE in assessment.needs
    )
