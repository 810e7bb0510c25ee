"""SPiCT (Pedersen and Berg 2017, Fish and Fisheries 18: 226-243)."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from mse import needs
from mse.data.belief import Belief
from mse.data.biomass_index import (
    as_biomass,
    check_survey_names,
    find_survey,
    note_conversion,
    note_zeros,
)
from mse.data.observations import TAGS, Observations
from mse.data.survey import Survey
from mse.errors import InputError, listed
from mse.findings import Finding
from mse.histories.doubts import warn_of_stale_index
from mse.notes import note, warn
from mse.numerics.arrays import Array
from mse.parts.registry import register
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from mse.roles.fitted import DiffusionFit
from mse.status import Cause, Status
from procedures.assessments.biomass.spict.acceptance import Z, rejection
from procedures.assessments.biomass.spict.estimates import SpictEstimates
from procedures.assessments.biomass.spict.fitting import Fit, Fitter
from procedures.assessments.biomass.spict.model import Form
from procedures.assessments.biomass.spict.outlook import InterimTac
from procedures.assessments.biomass.spict.pasts import drawn_pasts
from procedures.assessments.biomass.spict.priors import Fixed, Priors, refuse_contradictions
from procedures.assessments.biomass.spict.records import (
    FEWEST_CATCHES,
    FEWEST_VALUES,
    Record,
    records_of,
)

if TYPE_CHECKING:
    from procedures.assessments.biomass.spict.checklist import Review

_CONFLICT = 3.0
_NUMBERED = re.compile(r"index(\d+)")
_FAILURES = {
    Status.NOT_CONVERGED: "finds no true optimum: its gradient does not vanish.",
    Status.NO_SOLUTION: "finds no optimum with finite standard errors.",
    Status.IMPLAUSIBLE: "has so much process error for its growth that Bmsy, Fmsy or MSY is "
    "negative.",
}


@register("spict")
class Spict(Assessment[SpictEstimates]):
    """A production model in continuous time, with noise in the biomass, in F and in all the data.

    With no settings it is the R package's default. Its biomass stands for SSB.
    """

    resumes_peels: ClassVar[bool] = True
    takes_catch_gaps: ClassVar[bool] = True
    safeguards: ClassVar = frozenset({"checklist"})

    steps_per_year: Annotated[int, Field(ge=1, le=64)] = 16
    """The Euler steps in a year. Fewer are quicker, but make another model."""
    spinup_steps: Annotated[int, Field(ge=0, le=2000)] = 0
    """The steps before the first observation. A prior on the first biomass is for their start."""
    fixed: Fixed = Fixed()
    """Parameters that are not estimated."""
    priors: Priors = Priors()
    """The priors."""
    surveys: tuple[str, ...] | None = None
    """The names of the indices, in the order of their parameters. Left out, all, in the order of
    the files, or of their numbers if the files number them. A survey by age is turned into
    biomass."""
    interim_tac: InterimTac = "observed_if_near"
    """How a TAC between the data and the advice is forecast. `observed`, as in the R package, makes
    it one more catch, so that a cut lowers the estimated biomass. `projected` changes F alone. The
    default is the first within a factor of 1.5 of the last catch, and the second beyond 2."""
    checklist: bool = True
    """Whether, in the loop, a fit fails if its curve is lopsided, an sd is absurd or its intervals
    are too wide. On real data those are warnings."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_survey_names(self.surveys)
        return self

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.CATCH, needs.INDEX})

    @property
    def gives(self) -> frozenset[str]:
        return frozenset({needs.STOCK_SIZE, needs.FORECAST, needs.OWN_FMSY, needs.MSY_UNCERTAINTY})

    def prepare(self, data: Observations) -> Self:
        chosen = self._chosen(data)
        self._check_lists(list(chosen))
        refuse_contradictions(self.priors, self.fixed, len(chosen))
        if (factors := data.series.get("catch_sd_factor")) is not None:
            _check_factors("the catch", data.catch[0], factors[0])
        for survey in filter(None, chosen.values()):
            if survey.sd_factors is not None:
                _check_factors(f"'{survey.name}'", survey.index[0, :, 0], survey.sd_factors)
            note_conversion(survey)
            note_zeros(data, survey)
            if survey.cv is not None:
                note(f"The CVs of '{survey.name}' are not used. SPiCT takes a column stdevfac.")
        _check_data(self._records(data)[0], chosen)
        if early := [x.name for x in chosen.values() if x and x.timing == (0, 0)]:
            note(
                f"SPiCT takes {listed([repr(name) for name in early])} on 1 January. Give a catch "
                f"rate over the year its middle, as with stock.timing.{early[0]}=0.5."
            )
        if gaps := [str(year) for year in data.years[~(data.catch[0] > 0)]]:
            note(f"SPiCT takes the catch of {listed(gaps)} as unknown, and not as zero.")
        if data.ages is not None:
            note(
                "SPiCT's biomass and F are on their own scale. They cannot be compared with "
                "reference points for SSB or Fbar."
            )
        if self.priors.logngamma and self.priors.logn and self.fixed.logn is None:
            note("n has two priors, logn and logngamma. assessment.priors.logn=null leaves one.")
        return self

    def assess(
        self, data: Observations, previous: Belief[SpictEstimates] | None, draws: Draws
    ) -> Belief[SpictEstimates]:
        form = Form(self.steps_per_year, self.spinup_steps, self.fixed, self.priors)
        fitter, records = Fitter(form), self._records(data)
        with np.errstate(all="ignore"):  # A search that fails may pass through anything.
            fits = fitter.fit_block(records, previous.memory.fits if previous else None)
            closed = data.catch[:, -1] == 0
            names = tuple(self._chosen(data))
            return SpictEstimates(form, names, fits, closed, self.interim_tac).belief(data)

    def accepted(self, belief: Belief[SpictEstimates]) -> Belief[SpictEstimates]:
        if not self.checklist:
            return belief
        fits, cause = belief.memory.fits, belief.causes.copy()
        for r, fit in enumerate(fits):
            if belief.status[r] == Status.OK and isinstance(fit, Fit):
                cause[r] = rejection(fit, belief.memory.closed[r])
        status = np.where(cause != Cause.NONE, Status.IMPLAUSIBLE, belief.status).astype(np.int8)
        # A forecast is nearly as much work as a fit, and that of a rejected one is never used.
        kept = tuple(Status(code) or fit for code, fit in zip(status, fits, strict=True))
        forecast = replace(belief.memory, fits=kept).outlook
        return replace(belief, status=status, cause=cause, forecast=forecast)

    def why_failed(self, status: Status) -> str:
        if status in _FAILURES:
            return f"{_FAILURES[status]} {self._remedies}"
        return super().why_failed(status)

    def review(self, data: Observations, belief: Belief[SpictEstimates]) -> None:
        review = _review_of(belief.memory)
        if self.surveys is not None:  # Another survey may be newer.
            warn_of_stale_index(list(filter(None, self._chosen(data).values())), data)
        for each in (each for each in review.items if not each.passed):
            warn(
                "checklist",
                f"The SPiCT fit fails item {each.item} of its checklist ({each.name}): "
                f"{each.finding}. Its estimates and advice may not be accepted. "
                f"{self._remedies}",
            )
        for each in review.priors.itertuples():
            if (apart := abs(each.estimate - each.prior_mean) / each.prior_sd) > _CONFLICT:
                warn(
                    "prior_conflict",
                    f"SPiCT estimates {each.name} at {each.estimate:.3g}, which is {apart:.1f} "
                    f"standard deviations from its prior's mean of {each.prior_mean:.3g}. The data "
                    "or the other priors contradict it. Check it in assessment.priors.",
                )

    def intervals(self, data: Observations, belief: Belief[SpictEstimates]) -> dict[str, Array]:
        if not belief.ok[0]:
            return {}
        states = _review_of(belief.memory).states
        yearly = belief.memory.first.path.grid.in_years(data.years)
        # F is a year's mean, and takes the error of the year's middle.
        places = {"ssb": ("logB_se", 0), "fbar": ("logF_se", self.steps_per_year // 2)}
        found = {}
        for name, (column, step) in places.items():
            se = states[column].to_numpy().take(yearly[:, step], mode="clip")
            found[name] = belief.series[name][0] * np.exp(np.outer([-Z, Z], np.minimum(se, 25)))
        return found

    def diagnose(self, data: Observations, belief: Belief[SpictEstimates]) -> list[Finding]:
        from procedures.assessments.biomass.spict.findings import findings

        return findings(_review_of(belief.memory)) if belief.ok[0] else []

    def hindcasts(
        self, data: Observations, belief: Belief[SpictEstimates], peels: int
    ) -> Sequence[tuple[object, ...]]:
        return list(_review_of(belief.memory).hindcasts(peels))

    def draw_diffusions(
        self, data: Observations, fit: Belief[SpictEstimates], draws: Draws
    ) -> DiffusionFit:
        return drawn_pasts(fit.memory, data.first_year, draws)

    @property
    def _remedies(self) -> str:
        """What has not yet been tried."""
        unset = [name for name in ("logr", "logbkfrac") if getattr(self.priors, name) is None]
        steps = [f"a prior in assessment.priors.{' or '.join(unset)}"] if unset else []
        if self.fixed.logn is None:
            steps.append("a fixed shape, as with assessment.fixed.logn=0.693147")
        if self.priors.logsdi is None and self.fixed.logsdi is None:
            steps.append("a prior on the error of the index, in assessment.priors.logsdi")
        steps.append("other years or indices, as with no catches long before the first index")
        return f"Try {'; '.join(steps[:-1])}{'; or ' * (len(steps) > 1)}{steps[-1]}."

    def _chosen(self, data: Observations) -> dict[str, Survey | None]:
        """The indices by name. One that the files had keeps its place, so its number holds."""
        there = {each.name: each for each in data.surveys}
        filed = [name for name in data.filed if name != TAGS]
        for name in (name for name in self.surveys or () if name not in filed):
            find_survey(data, name, "assessment.surveys")
        return {name: there.get(name) for name in self.surveys or _in_order([*filed, *there])}

    def _records(self, data: Observations) -> list[Record]:
        return records_of(data, [x and as_biomass(data, x) for x in self._chosen(data).values()])

    def _check_lists(self, names: list[str]) -> None:
        order = listed([f"{number} is '{name}'" for number, name in enumerate(names, 1)])
        if len(names) > 1:
            note(f"Among SPiCT's indices, {order}.")
        for group, settings in (("fixed", self.fixed), ("priors", self.priors)):
            for key, values in settings.lists().items():
                if len(values) > len(names):
                    raise InputError(
                        f"assessment.{group}.{key} is set for index {len(values)}, but only index "
                        f"{order}. Drop the rest."
                    )
                if rest := [f"'{name}'" for name in names[len(values) :]]:
                    note(f"assessment.{group}.{key} sets nothing for {listed(rest)}.")


@lru_cache(maxsize=1)
def _review_of(estimates: SpictEstimates) -> "Review":
    """The warnings and the report share its refits."""
    from procedures.assessments.biomass.spict.checklist import Review

    return Review(estimates)


def _in_order(names: list[str]) -> list[str]:
    """If the files number them all, by those numbers, wherever their rows stand."""
    numbers = {name: int(found[1]) for name in names if (found := _NUMBERED.fullmatch(name))}
    return sorted(numbers, key=numbers.__getitem__) if numbers.keys() == {*names} else names


def _check_factors(of: str, values: Array, factors: Array) -> None:
    if (factors <= 0).any():
        raise InputError(f"A stdevfac of {of} is zero or negative. Each must be above zero.")
    if blanks := int((np.isnan(factors) & (values > 0)).sum()):
        note(f"The stdevfac of {of} is missing (blank or -1) in {blanks} year(s), and taken as 1.")


def _check_data(record: Record, chosen: dict[str, Survey | None]) -> None:
    caught = record.years[np.isfinite(record.catch)]
    if caught.size < FEWEST_CATCHES:
        raise InputError(
            f"assessment=spict needs a catch above zero in at least {FEWEST_CATCHES} years, and "
            f"these data have {caught.size}. Use a longer series, or a rule that needs no model, "
            "such as rule=rb."
        )
    span = f"the years that have a catch ({caught.size} from {caught[0]} to {caught[-1]})"
    for (name, survey), used, overlap in zip(
        chosen.items(), record.used, record.overlaps, strict=True
    ):
        if used and not overlap:
            raise InputError(
                f"The index '{name}' has no value in {span}, so it does not overlap them. Check "
                "its years, or leave it out with stock.fleets or assessment.surveys."
            )
        if survey is not None and not used:
            note(f"'{name}' is not used until it has a value above zero.")
    if not record.is_enough:
        raise InputError(
            f"assessment=spict needs an index with at least {FEWEST_VALUES} values above zero in "
            f"{span}, and the longest has {record.overlaps.max()}. Add an index, or more years."
        )
