"""The settings of statistical catch at age."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from mse.data.belief import Belief
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.yearly import stepwise
from mse.errors import InputError
from mse.findings import Finding, Table
from mse.notes import note, warn
from mse.numerics.arrays import Array, finite_mean, ratio
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Positive, Prepared
from mse.randomness import Draws
from mse.roles.assessment import Histories, SurveyFit
from procedures.assessments.statistical.fitting.keys import (
    FishedKeys,
    catch_counts,
    check_fished,
    check_numbering,
    fishing_keys,
    key_count,
)
from procedures.assessments.statistical.fitting.statistical import (
    Fits,
    PreparedStatistical,
    StatisticalAssessment,
    usual_catch_sd_keys,
)
from procedures.assessments.statistical.fitting.uncertainty import NormalApproximation
from procedures.assessments.statistical.sca.model import SeparableLikelihood
from procedures.assessments.statistical.sca.multinomial import CatchSamples, MultinomialLikelihood

_USUAL_BLOCK_YEARS = 15
_OVERSTATED = 2.0


@register("sca")
class SCA(StatisticalAssessment):
    """Statistical catch at age: F is a yearly level times a selection that holds for a block."""

    aliases: ClassVar = {
        "selection_keys": "selectivity_keys",
        "selection_breaks": "selectivity_breaks",
    }

    selectivity_keys: FishedKeys | None = None
    """A key an age for its selection, or -1 for no fishing. Left out, one for each age, up to
    the oldest that is surveyed or in Fbar; the last two always share."""
    selectivity_breaks: tuple[int, ...] | None = None
    """The years in which a new block of selection starts; [] for one block. Left out, blocks of
    15 years, counted back from the last catch at the first fit."""
    selectivity_form: Literal["free", "quadratic"] = "free"
    """Whether each key has its own log selection, or that is a quadratic in age."""
    catch_likelihood: Literal["lognormal", "multinomial"] = "lognormal"
    """Lognormal catches at age; or a lognormal total in numbers, and a multinomial sample of ages
    (Fournier and Archibald 1982)."""
    sample_size: Positive | Annotated[dict[int, NonNegative], Field(min_length=1)] = 200.0
    """For the multinomial, the fish aged in a year, as if they were drawn at random: one number,
    or by year, each of which holds until the next that is given."""
    total_catch_sd: Positive = 0.05
    """For the multinomial, the standard deviation of the log of a year's catch in numbers."""

    def prepare(self, data: Observations) -> "PreparedSCA":
        self._check_size(data)
        if weighted := ", ".join(data.weighted):
            note(
                f"sca does not use the weights on the observations of {weighted}; state_space does."
            )
        catches = catch_counts(data)
        sd_keys = self._catch_sd_keys(catches)
        check_fished("catch_sd_keys", sd_keys, catches)
        observed = {"catch_sd_keys": sd_keys, **self._survey_keys(data, sd_keys)}
        keys = fishing_keys(data) if self.selectivity_keys is None else self.selectivity_keys
        check_fished(self.as_typed("selectivity_keys"), keys, catches)
        check_numbering(self.as_typed("selectivity_keys"), keys)
        if self.selectivity_form == "quadratic" and key_count(keys) < 3:
            raise InputError(
                f"assessment.selectivity_form: a quadratic needs three selectivity_keys or more, "
                f"and they are {list(keys)}. Give more ages their own."
            )
        breaks = self.selectivity_breaks
        if breaks is None:
            step = _USUAL_BLOCK_YEARS
            usual = range(data.last_year + 1 - step, data.first_year + step // 2, -step)
            breaks = ()
            for year in usual:
                if not _unseen_block(data, keys, (year, *breaks)):
                    breaks = (year, *breaks)
            if breaks:
                note(f"Selection changes in {list(breaks)}. See assessment.selectivity_breaks.")
        typed = self.as_typed("selectivity_breaks")
        edges = (data.first_year, *breaks, data.last_year + 1)
        if np.any(np.diff(edges) < 2):
            raise InputError(
                f"assessment.{typed}: {list(breaks)} must rise, and leave blocks of at "
                f"least two years between {data.first_year} and {data.last_year}."
            )
        if start := _unseen_block(data, keys, breaks):
            raise InputError(
                f"assessment.{typed}: the block from {start[0]} has no catch at some age. "
                "Lengthen it, or let that age share its key in selectivity_keys."
            )
        return self._filled(
            PreparedSCA, **observed, selectivity_keys=keys, selectivity_breaks=breaks
        )

    def _catch_sd_keys(self, catches: Array) -> FishedKeys:
        given = self.catch_sd_keys
        if self.catch_likelihood == "lognormal":
            return usual_catch_sd_keys(catches) if given is None else given
        if given is not None and key_count(given) > 1:
            raise InputError(
                "assessment.catch_sd_keys: with the multinomial, the catch has only the sd of its "
                "total, whose key is 0. Drop the setting, and count survey_sd_keys from 1."
            )
        if "sample_size" not in self.model_fields_set:
            note(f"sca takes each year's ages as {self.sample_size:g} fish; see sample_size.")
        return given or (0,) * catches.size

    def _note_zeros(self, catch_n: Array, closed: bool) -> None:
        if self.catch_likelihood == "lognormal":
            super()._note_zeros(catch_n, closed)

    def _sample_sizes(self, years: Array) -> Array:
        if not isinstance(self.sample_size, dict):
            return np.full(years.size, self.sample_size)
        return stepwise(self.sample_size, years)


class PreparedSCA(PreparedStatistical, SCA, Prepared):
    """With every key and block filled in."""

    selectivity_keys: FishedKeys
    selectivity_breaks: tuple[int, ...]

    def model(self, data: Observations) -> SeparableLikelihood:
        form = (
            self.selectivity_keys,
            self.selectivity_breaks,
            self.selectivity_form == "quadratic",
        )
        if self.catch_likelihood == "lognormal":
            return SeparableLikelihood(self.layout(data), *form)
        samples = CatchSamples(data.aged()[1], self._sample_sizes(data.years), self.total_catch_sd)
        return MultinomialLikelihood(self.layout(data), *form, samples)

    def review(self, data: Observations, belief: Belief[Fits]) -> None:
        if (effective := self._effective_sizes(data, belief)) is None:
            return
        times = float(finite_mean(ratio(self._sample_sizes(data.years), effective)))
        if times > _OVERSTATED:
            warn(
                "sample_size",
                f"The catch at age fits sca only as well as samples {times:.1f} times smaller than "
                "assessment.sample_size would. It then has too much weight against the surveys, "
                "and the intervals are too narrow. Divide sample_size by that.",
            )

    def diagnose(self, data: Observations, belief: Belief[Fits]) -> list[Finding]:
        import pandas as pd

        findings = super().diagnose(data, belief)
        if belief.ok[0] and (effective := self._effective_sizes(data, belief)) is not None:
            sizes = {"sample_size": self._sample_sizes(data.years), "effective_size": effective}
            findings.append(
                Table("sample_sizes", "", pd.DataFrame({"year": data.years, **sizes}), shown=False)
            )
        return findings

    def _effective_sizes(self, data: Observations, belief: Belief[Fits]) -> Array | None:
        if not isinstance(model := self.model(data), MultinomialLikelihood):
            return None
        return model.effective_sizes(self._solution(belief))

    def draw_histories(self, data: Observations, fit: Belief[Fits], draws: Draws) -> Histories:
        found = NormalApproximation(self.model(data), self._solution(fit))
        model, (changes, theta) = found.model, found.draw(draws)
        layout, series = model.layout, model.series
        stock_n, f = map(np.array, zip(*map(model.drawn, found.theta + changes), strict=True))
        stock = StockAtAge(layout.first_year, layout.ages, stock_n, f, layout.biology)
        sd = np.exp(theta[:, series.sd])
        surveys = {
            survey.name: SurveyFit(theta[:, series.q[columns]], sd[:, columns])
            for survey, columns in zip(layout.surveys, layout.columns, strict=True)
        }
        return Histories(stock, found.survey_fits(stock, surveys), model.simulated_catch_sd(sd))


def _unseen_block(data: Observations, keys: FishedKeys, breaks: tuple[int, ...]) -> list[int]:
    """The first years of the blocks in which some selection has no catch."""
    blocks = np.split(data.aged()[1][0] > 0, [year - data.first_year for year in breaks])
    return [
        start
        for start, block in zip((data.first_year, *breaks), blocks, strict=True)
        if set(keys) - {-1, *np.array(keys)[block.any(axis=0)]}
    ]
