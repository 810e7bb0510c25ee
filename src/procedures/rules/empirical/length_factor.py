"""The factor `f`: mean length in the catch over the length at which F equals M."""

from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar

import numpy as np

from mse import needs
from mse.data.advice import Advice
from mse.data.lengths import Lengths
from mse.data.yearly import on_years
from mse.errors import InputError
from mse.numerics.arrays import Array, finite_mean
from mse.parts.settings import Positive, Range
from mse.roles.rule import Background, Situation, UnpreparedRule
from procedures.assessments.indicators.length_indicators import (
    OLDEST_SAMPLE,
    length_at_f_equals_m,
    mean_length,
    pooled_first_capture,
)
from procedures.rules.empirical.index_rule import IndexRule
from procedures.rules.estimated_once import given_or_estimated


class LengthFactor(UnpreparedRule, IndexRule):
    """The settings of a rule that also reads length frequencies, all in the data's own unit."""

    untried: ClassVar = frozenset({"lc", "lc_years"})  # A rule that would not read them refuses.

    linf: Positive | None = None
    """The asymptotic length. Left out, it is the operating model's."""
    lc: Positive | None = None
    """The length at first capture. Left out, it is the operating model's if that has one, or else
    that of the last five years of samples at the first meeting."""
    lc_years: Range | None = None
    """The years whose samples, pooled, give Lc at the first meeting, in place of those."""
    m_over_k: Positive | None = 1.5
    """Natural mortality over the growth rate; null for the operating model's."""
    lref: Positive | None = None
    """The reference length. Left out, it is (Linf + 2 Lc M/k) / (1 + 2 M/k)."""

    @property
    def reads_lengths(self) -> bool:
        """Whether these settings leave the rule any use for lengths."""
        return True

    @property
    def needs(self) -> frozenset[str]:
        return super().needs | ({needs.LENGTHS} if self.reads_lengths else set())

    def length_settings(self, background: Background) -> dict[str, float]:
        """The settings that were left out and that the stock gives, checked against the samples."""
        if not self.reads_lengths:
            if self.linf or self.lc or self.lc_years or self.lref:
                raise InputError(
                    "rule: with these settings it reads no lengths. Drop linf, lc and lref."
                    + " Drop lc_years too." * bool(self.lc_years)
                )
            return {}
        lengths = needs.met(background.data.lengths, needs.LENGTHS)
        if self.lc_years:
            self._check_lc_years(lengths, *self.lc_years)
        find, found = background.reference_point, {}
        if self.lref is None:
            found["linf"] = self.linf or find("linf")
            found["m_over_k"] = self.m_over_k or find("m") / find("k")
        if self.lc is None and self.lc_years is None:
            with suppress(InputError):  # The samples give it instead.
                found["lc"] = find("lc")
        self.replace(**found)._check_unit(lengths)
        return found

    def _check_lc_years(self, lengths: Lengths, first: int, last: int) -> None:
        if self.lc:
            raise InputError("rule: give lc or lc_years, not both.")
        if not lengths.first_year <= first <= last <= lengths.last_year:
            raise InputError(
                f"rule.lc_years: the samples cover {lengths.first_year} to {lengths.last_year}. "
                "Keep to those years, or in a run raise observation.lengths.past_years."
            )

    def _check_unit(self, lengths: Lengths) -> None:
        """Centimetres for millimetres, or the reverse, would give absurd advice in silence."""
        if self.lc and self.linf and self.lc >= self.linf:
            raise InputError(f"rule.lc ({self.lc:g}) must be below rule.linf ({self.linf:g}).")
        caught = lengths.classes[(lengths.numbers[0] > 0).any(axis=0)]
        for key, length in (("linf", self.linf), ("lref", self.lref)):
            if length and caught.size and not caught[-1] / 5 < length < 5 * caught[-1]:
                raise InputError(
                    f"rule.{key} is {length:g}, but the longest fish measured is {caught[-1]:g}. "
                    "Give it in the unit of the length data."
                )


class PreparedLengthFactor(LengthFactor):
    """A rule that has `lref`, or else `linf` and `m_over_k`, if it reads lengths."""

    def times_length_factor(self, advice: Advice, situation: Situation) -> Advice:
        """Another rule's advice, scaled by `f`."""
        factors = self.length_factor(situation)
        return Advice(advice.value * factors["f"], advice.kind, {**advice.factors, **factors})

    def length_factor(
        self, situation: Situation, years: int = 1, lag: int = 0
    ) -> Mapping[str, Array]:
        """`f` over the last `years` of samples, but for `lag`, with the lengths behind it."""
        data, lengths = situation.data, _samples(situation)
        lc, lref = self._references(situation)
        recent = np.full(data.size, np.nan)
        fresh = lengths.last_year >= data.last_year - OLDEST_SAMPLE
        if fresh and lengths.numbers.shape[1] >= years + lag:
            recent = finite_mean(mean_length(lengths.until(lengths.last_year - lag), lc, years))
        # A closed fishery has no fish to measure, and waiting for some would keep it closed.
        year, advice = data.last_year - lag, situation.past_advice
        shut = (situation.last_advice == 0) | (lag > 0 and advice.get(year, np.nan) == 0)
        closed = np.isnan(recent) & (data.catch[:, max(year - data.first_year, 0)] == 0) & shut
        recent = np.where(closed, lref, recent)
        return {"lc": lc, "mean_length": recent, "lref": lref, "f": recent / lref}

    def length_factors(self, situation: Situation) -> Array:
        """`f` in every catch year: (replicate, year)."""
        lengths = _samples(situation)
        lc, lref = self._references(situation)
        factors = mean_length(lengths, lc) / lref[:, None]
        return on_years(factors, lengths.first_year, situation.data.years)

    def _references(self, situation: Situation) -> tuple[Array, Array]:
        lc = given_or_estimated(
            situation,
            "lc",
            self.lc,
            lambda: pooled_first_capture(_samples(situation), self.lc_years),
        )
        if self.lref is None and self.linf and self.m_over_k:
            return lc, length_at_f_equals_m(self.linf, lc, self.m_over_k)
        return lc, np.full(lc.shape, self.lref)


def _samples(situation: Situation) -> Lengths:
    return needs.met(situation.data.lengths, needs.LENGTHS)
