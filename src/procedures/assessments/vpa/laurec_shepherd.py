"""Laurec and Shepherd's (1983) tuning, as in Darby and Flatman (1994, section 9)."""

from typing import Literal

import numpy as np
from pydantic import Field

from mse import needs
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.findings import Finding
from mse.notes import note, warn
from mse.numerics.arrays import Array, dense
from mse.numerics.taper import taper
from mse.parts.registry import register
from mse.parts.settings import Count, NonNegative, Positive, Prepared
from mse.randomness import Draws
from procedures.assessments.vpa.cohorts.closures import long_closures, through_closures
from procedures.assessments.vpa.cohorts.recent_f import note_unlike_years
from procedures.assessments.vpa.cohorts.terminal_f.fit import TerminalFFit
from procedures.assessments.vpa.cohorts.terminal_f.method import FromGivenF, PreparedFromGivenF
from procedures.assessments.vpa.cohorts.tuning_data import TuningSeries


@register("laurec_shepherd")
class LaurecShepherd(FromGivenF):
    """Laurec-Shepherd tuning: the last year's F from each fleet's mean catchability at age.

    As with XSA, the defaults shrink less than the Lowestoft program's, and do not taper.
    """

    f_shrinkage: bool = True
    """Whether the last year's F is shrunk to the mean of the years before."""
    f_shrinkage_se: Positive = 1.0
    """The standard error of the log of that mean; larger is weaker."""
    f_shrinkage_weighting: Literal["hard", "soft"] = "hard"
    """Hard shrinkage always has that standard error. Soft has the CV of the Fs, if it is larger."""
    f_shrinkage_years: Count = 5
    """The years before the last that the mean covers."""
    taper_years: Count | None = None
    """The last years whose surveys have any weight; null weights all years equally."""
    taper_power: NonNegative = 3.0
    """The shape of the taper: 3 is tricubic, 1 linear and 0 flat."""
    min_points: int = Field(5, ge=3)
    """The fewest years, the last among them, with which a fleet is used at an age."""

    @property
    def needs(self) -> frozenset[str]:
        return super().needs | {needs.SURVEY_AT_AGE}

    def prepare(self, data: Observations) -> "PreparedLaurecShepherd":
        prepared = self._filled(PreparedLaurecShepherd, **self._terminal_settings(data))
        self._check_tuning(data)
        return prepared

    def diagnose(self, data: Observations, belief: Belief[TerminalFFit]) -> list[Finding]:
        from procedures.assessments.vpa.cohorts.terminal_f.diagnostics import diagnose

        return diagnose(data, belief)

    def _check_tuning(self, data: Observations) -> None:
        """Refuse data with nothing to tune to, and say what is left out."""
        ages = data.aged()[0]
        if closed := long_closures(data):
            warn(
                "closed_year",
                f"{self.label} divides each index by the catch, so it cannot use the surveys of "
                f"{closed}, which had none. Choose xsa or adapt, which can.",
            )
        series, points = self._points(data)
        if not points.any():
            raise InputError(
                f"assessment={self.label}: no survey has {self.min_points} values at one age, with "
                f"one in {data.last_year}. Check stock.fleets and stock.years, or choose xsa, "
                "which does not need the last year."
            )
        series.note_newer_values(data, self.label)
        used = {series.surveys[fleet].name for fleet in series.fleet[points > 0]}
        if unused := [survey.name for survey in data.surveys if survey.name not in used]:
            note(
                f"{self.label} does not use {', '.join(unused)}: it needs {self.min_points} values "
                f"at an age below {ages.oldest_true}, with one in the last catch year."
            )
        untuned = np.setdiff1d(np.arange(ages.oldest_true - ages.first), series.age[points > 0])
        if self.f_shrinkage and self.terminal_f is not None:
            note("With f_shrinkage, the mean F takes the place of terminal_f below the oldest age.")
        if untuned.size:
            given = not self.f_shrinkage and self.terminal_f is not None
            note(
                f"No fleet tunes ages {', '.join(map(str, untuned + ages.first))}, so {self.label} "
                f"gives them {'terminal_f, or else ' * given}the mean F of the years before."
            )
        if self.f_shrinkage:
            note_unlike_years(data, self.f_shrinkage_years)

    def _points(self, data: Observations) -> tuple[TuningSeries, Array]:
        """The series, and the points of each row in the first replicate; 0 if it is not used."""
        ages, catch_n, _ = data.aged()
        series = TuningSeries.of(data, taper(data.n_years, self.taper_years, self.taper_power))
        there = (series.index[0] > 0) & (catch_n[0].T[series.age] > 0)
        last = np.flatnonzero(catch_n[0].any(axis=1)).max(initial=0)
        points = there.sum(axis=1) * there[:, last] * (series.age < ages.oldest_true - ages.first)
        return series, np.where(points >= self.min_points, points, 0)


class PreparedLaurecShepherd(PreparedFromGivenF, LaurecShepherd, Prepared):
    """Laurec-Shepherd tuning with no setting left out."""

    def assess(
        self, data: Observations, previous: Belief[TerminalFFit] | None, draws: Draws
    ) -> Belief[TerminalFFit]:
        weights = taper(data.n_years, self.taper_years, self.taper_power)
        series = TuningSeries.of(data, weights)
        trends = np.array([self._has_trend(survey.name) for survey in series.surveys], bool)
        control = self._control(data, series, self.f_shrinkage_years)._replace(
            trend=trends[series.fleet],
            taper=dense(weights),
            min_points=self.min_points,
            f_weight=self.f_shrinkage / self.f_shrinkage_se**2,
            soft=self.f_shrinkage_weighting == "soft",
        )
        given = self._given(data)
        return through_closures(data, lambda each: self._fit(each, given, series, control), 1)

    def _has_trend(self, fleet: str) -> bool:
        return False
