"""The settings of statistical catch at age."""

from typing import ClassVar

import numpy as np

from mse.data.belief import Belief
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.errors import InputError
from mse.notes import note
from mse.parts.registry import register
from mse.parts.settings import Prepared
from mse.randomness import Draws
from mse.roles.assessment import Histories, SurveyFit
from procedures.assessments.statistical.fitting.keys import (
    FishedKeys,
    catch_counts,
    check_fished,
    check_numbering,
    fishing_keys,
)
from procedures.assessments.statistical.fitting.statistical import (
    Fits,
    PreparedStatistical,
    StatisticalAssessment,
    usual_catch_sd_keys,
)
from procedures.assessments.statistical.fitting.uncertainty import NormalApproximation
from procedures.assessments.statistical.sca.model import SeparableLikelihood

_USUAL_BLOCK_YEARS = 15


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

    def prepare(self, data: Observations) -> "PreparedSCA":
        self._check_size(data)
        catches = catch_counts(data)
        sd_keys = usual_catch_sd_keys(catches) if self.catch_sd_keys is None else self.catch_sd_keys
        check_fished("catch_sd_keys", sd_keys, catches)
        observed = {"catch_sd_keys": sd_keys, **self._survey_keys(data, sd_keys)}
        keys = fishing_keys(data) if self.selectivity_keys is None else self.selectivity_keys
        check_fished(self.as_typed("selectivity_keys"), keys, catches)
        check_numbering(self.as_typed("selectivity_keys"), keys)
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


class PreparedSCA(PreparedStatistical, SCA, Prepared):
    """With every key and block filled in."""

    selectivity_keys: FishedKeys
    selectivity_breaks: tuple[int, ...]

    def model(self, data: Observations) -> SeparableLikelihood:
        return SeparableLikelihood(
            self.layout(data), self.selectivity_keys, self.selectivity_breaks
        )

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
        return Histories(stock, found.survey_fits(stock, surveys), sd[:, : len(layout.ages)])


def _unseen_block(data: Observations, keys: FishedKeys, breaks: tuple[int, ...]) -> list[int]:
    """The first years of the blocks in which some selection has no catch."""
    blocks = np.split(data.aged()[1][0] > 0, [year - data.first_year for year in breaks])
    return [
        start
        for start, block in zip((data.first_year, *breaks), blocks, strict=True)
        if set(keys) - {-1, *np.array(keys)[block.any(axis=0)]}
    ]
