"""The conversion, and its passes through the estimator."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from mse import needs
from mse.data.belief import Belief, Memory
from mse.data.observations import Observations
from mse.data.yearly import on_years
from mse.findings import Finding
from mse.numerics.arrays import Array, ratio, total
from mse.parts.registry import register
from mse.parts.settings import Prepared
from mse.randomness import Draws
from mse.roles.assessment import judged_fit
from mse.status import Status
from procedures.assessments.wrappers.aged_lengths import checks, sp_key
from procedures.assessments.wrappers.aged_lengths.aged_data import (
    AgedLengthsFit,
    LengthFrequencies,
    aged_data,
    by_length,
    with_lengths_only,
)
from procedures.assessments.wrappers.aged_lengths.clark import clark
from procedures.assessments.wrappers.aged_lengths.key import through_key
from procedures.assessments.wrappers.aged_lengths.kimura_chikuni import kimura_chikuni
from procedures.assessments.wrappers.aged_lengths.settings import AgedLengthsSettings
from procedures.assessments.wrappers.basis import messages_under, under


@register("aged_lengths")
class AgedLengths(AgedLengthsSettings[Memory]):
    """Turns the lengths of the catch and the surveys into ages, for any estimator by age."""

    def with_files(self, sources: Sequence[Path]) -> Self:
        return self.replace(**{self.as_typed("basis"): self.basis.with_files(sources)})

    def prepare(self, data: Observations) -> "PreparedAgedLengths[Memory]":
        checks.check_settings(self, data)
        raised = checks.check_catches(self.raised, data)
        ready: PreparedAgedLengths[Memory] = self._filled(PreparedAgedLengths, raised=raised)
        ages, data = by_length(data)[0], with_lengths_only(data)
        sources = ready._sources(data)
        checks.check_sources(ready, sources, ages)
        aged = ready._aged(data, ready._convert(sources, None))
        checks.check_gaps(ready, aged)
        key = self.as_typed("basis")
        who, fix = f"assessment.{key}={self.basis.label}", "Add one with stock.surveys."
        needs.require(who, self.basis.needs, aged.offers, "this stock", fix)
        with messages_under(key):
            basis = self.basis.prepare(aged)
        return ready.model_copy(update={"basis": basis})  # It keeps the key that was read.

    def why_failed(self, status: Status) -> str:
        own = {
            Status.TOO_FEW_DATA: " Check too that every year with a catch has length samples.",
            Status.NOT_CONVERGED: " Check too that the growth curve suits the lengths.",
        }
        return under("basis", self.basis.why_failed(status)) + own.get(status, "")

    def accepted(self, belief: Belief[AgedLengthsFit[Memory]]) -> Belief[AgedLengthsFit[Memory]]:
        judged = self.basis.accepted(belief.memory.belief)
        status = np.where(belief.ok, judged.status, belief.status)
        cause = np.where(belief.ok, judged.causes, belief.causes)
        return replace(belief, status=status, cause=cause)

    def review(self, data: Observations, belief: Belief[AgedLengthsFit[Memory]]) -> None:
        with messages_under("basis"):
            self.basis.review(belief.memory.data, belief.memory.belief)

    def fitted_data(
        self, data: Observations, belief: Belief[AgedLengthsFit[Memory]]
    ) -> Observations:
        return self.basis.fitted_data(belief.memory.data, belief.memory.belief)

    def doubts(self, data: Observations, belief: Belief[AgedLengthsFit[Memory]]) -> list[str]:
        doubts = self.basis.doubts(belief.memory.data, belief.memory.belief)
        return [under("basis", each) for each in doubts]

    def diagnose(self, data: Observations, belief: Belief[AgedLengthsFit[Memory]]) -> list[Finding]:
        from procedures.assessments.wrappers.aged_lengths.diagnostics import diagnose

        done = belief.memory
        own = diagnose(done)
        with messages_under("basis"):
            return own + self.basis.diagnose(done.data, done.belief)


class PreparedAgedLengths(AgedLengths[Memory], Prepared):
    """The conversion with no setting left out, and its estimator prepared."""

    raised: bool

    def assess(
        self, data: Observations, previous: Belief[AgedLengthsFit[Memory]] | None, draws: Draws
    ) -> Belief[AgedLengthsFit[Memory]]:
        data = with_lengths_only(data)
        earlier = previous.memory if previous else None
        sources = self._sources(data)
        first = at_age = self._convert(sources, earlier)
        aged = self._aged(data, at_age)
        belief = judged_fit(self.basis, aged, earlier.belief if earlier else None, draws)
        values = {}
        for done in range(self.passes if self.conversion == "sp_key" else 0):
            before, at_age = at_age[0], sp_key.rekeyed(sources, at_age, belief, first_pass=not done)
            aged = self._aged(data, at_age)
            belief = judged_fit(self.basis, aged, belief, draws)
            moved = ratio(total(np.abs(at_age[0] - before)), 2 * total(before), 0.0)
            values = {"last_pass_change": moved.max(axis=1)}
        status = np.where(np.isnan(first[0]).any(axis=(1, 2)), Status.NOT_CONVERGED, belief.status)
        unsampled = ((data.catch > 0) & (total(sources[0].numbers) == 0)).any(axis=1)
        status = np.where(unsampled, Status.TOO_FEW_DATA, status).astype(belief.status.dtype)
        own = {
            "status": status,
            "cause": belief.causes * (status == Status.IMPLAUSIBLE),
            "values": {**belief.values, **values},
            "memory": AgedLengthsFit(aged, belief, sources, first, at_age),
        }
        return Belief(**vars(belief) | own)  # `replace` cannot change the type of the memory.

    def _aged(self, data: Observations, at_age: list[Array]) -> Observations:
        at_age = [np.nan_to_num(at_age[0]), *at_age[1:]]
        return aged_data(data, at_age, self.raised, self.plus_group_age or by_length(data)[0].last)

    def _convert(
        self, sources: list[LengthFrequencies], earlier: AgedLengthsFit[Memory] | None
    ) -> list[Array]:
        """Each source by age. Years are independent, so those done `earlier` are kept."""
        done = _years_done(sources, earlier)
        catch, *surveys = (
            replace(each, years=each.years[n:], numbers=each.numbers[:, n:])
            for each, n in zip(sources, done, strict=True)
        )
        if self.first_conversion == "slicing":
            new = [
                through_key(each.numbers, each.length_at_age, None) for each in (catch, *surveys)
            ]
        elif self.first_conversion == "clark":
            new = [clark(each.numbers, each.length_at_age) for each in (catch, *surveys)]
        else:
            shares = kimura_chikuni(catch.numbers, catch.length_at_age, self.iterations)
            new = [_keyed(catch, shares)]
            new += [_keyed(each, self._survey_shares(each, catch, shares)) for each in surveys]
        if earlier is None or not any(done):
            return new
        parts = zip(earlier.first, done, new, strict=True)
        return [np.concatenate([old[:, :n], rest], axis=1) for old, n, rest in parts]

    def _survey_shares(
        self, survey: LengthFrequencies, catch: LengthFrequencies, of_catch: Array
    ) -> Array:
        """The catch's age proportions, or the survey's own in a year that has no catch."""
        shares = on_years(of_catch, catch.years.start, np.array(survey.years, int))
        own = ~(total(shares) > 0)[..., None] | (not self.shared_key)
        fitted = kimura_chikuni(survey.numbers * own, survey.length_at_age, self.iterations)
        return np.where(own, fitted, shares)


def _keyed(source: LengthFrequencies, shares: Array) -> Array:
    return through_key(source.numbers, source.length_at_age, shares) + 0 * shares  # NaN stays NaN.


def _years_done(
    sources: list[LengthFrequencies], earlier: AgedLengthsFit[Memory] | None
) -> list[int]:
    """How many years of each source were converted `earlier`, from the very same lengths."""
    none = [0] * len(sources)
    if earlier is None or len(earlier.sources) != len(sources):
        return none
    # A survey that ran ahead of the catch may since have got the catch's key.
    stop = min(old.years.stop for old in (earlier.sources[0], sources[0]))
    for old, new in zip(earlier.sources, sources, strict=True):
        if old.years.stop < min(stop, new.years.stop):
            stop = old.years.stop
    done = [len(range(new.years.start, min(stop, new.years.stop))) for new in sources]
    same = (
        old.years.start == new.years.start
        and np.array_equal(old.numbers[:, :n], new.numbers[:, :n], equal_nan=True)
        for old, new, n in zip(earlier.sources, sources, done, strict=True)
    )
    return done if all(same) else none
