"""The terms that a model's settings ask for."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.numerics.parameters import HELD, Parameters, Scale
from procedures.assessments.statistical.fitting.layout import ObservationLayout
from procedures.assessments.statistical.state_space.options import (
    StateSpaceOptions,
    for_each,
)
from procedures.assessments.statistical.state_space.terms.base import ModelTerm, Parameter, Stock
from procedures.assessments.statistical.state_space.terms.biology_field import (
    BiologyField,
    FieldConstant,
)
from procedures.assessments.statistical.state_space.terms.catch import Catch
from procedures.assessments.statistical.state_space.terms.catch_sum import CatchSum
from procedures.assessments.statistical.state_space.terms.components import ComponentWalk, Larvae
from procedures.assessments.statistical.state_space.terms.errors import Errors, Observed
from procedures.assessments.statistical.state_space.terms.f_walk import FWalk
from procedures.assessments.statistical.state_space.terms.recruitment import Recruits
from procedures.assessments.statistical.state_space.terms.separable_f import SeparableF
from procedures.assessments.statistical.state_space.terms.survey import Index
from procedures.assessments.statistical.state_space.terms.survival import Survival
from procedures.assessments.statistical.state_space.terms.tags import Recaptures

TOTAL_CATCH = "catch"
"""The name of the total catch in settings."""
_LEADING = ("log_q", "log_sd_obs", "log_sd_n", "log_sd_f")
_RECENT: deque[tuple[object, "Design"]] = deque(maxlen=8)


class ErrorSettings(NamedTuple):
    """Those of one catch fleet or survey."""

    correlation: str = "independent"
    correlation_keys: Sequence[int] | None = None
    weighting: str = "relative"
    link_keys: Sequence[int] | None = None
    heavy_tails: float = 0.0


def design_of(
    options: StateSpaceOptions, data: Observations, layout: ObservationLayout
) -> "Design":
    """That of prepared `options`, for data that are laid out with its `other_sources`.

    A loop asks for the same one every year, so the last few are kept.
    """
    sources = [
        (x.name, x.kind, x.ages, x.timing, x.index.shape[2], x.weights is None)
        for x, _ in layout.sources
    ]
    settings = [getattr(options, key) for key in StateSpaceOptions.model_fields]
    tag_types = 0 if data.tags is None else len(set(data.tags.type.tolist()))
    key = (settings, layout.ages, sources, [each.sums for each in data.catch_sums], tag_types)
    for known, design in list(_RECENT):
        if known == key:
            return design
    _RECENT.appendleft((key, design := Design(options, data, layout)))
    return design


class Design:
    """A model's terms and parameters, which do not depend on the years or values of its data."""

    def __init__(
        self, options: StateSpaceOptions, data: Observations, layout: ObservationLayout
    ) -> None:
        self.options, ages = options, layout.ages
        self._unstructured = 0
        self.by_variance: list[int] = []
        """The columns whose weights are variances."""
        f_keys = tuple(each.f_state_keys or () for each in options.fleets)
        fbar = range(len(ages))[ages.span(*ages.fbar)]
        self.stock = stock = Stock(
            len(ages), ages.plus_group, fbar, f_keys, frozenset(options.biology_models)
        )
        others = layout.sources[1 + len(layout.surveys) :]
        fished = others[: len(f_keys)] if options.catch_fleets else layout.sources[:1]
        self.catches = [self._catch(i, *each) for i, each in enumerate(fished)]
        self.indices = list(self._indices(layout))
        sums = zip(
            data.catch_sums if options.catch_fleets else (), others[len(f_keys) :], strict=False
        )
        self.sums = [self._sum(each.name, each.sums, span) for each, (_, span) in sums]
        self.larvae = list(self._larvae(others[len(others) - len(data.components) :]))
        self.observed: list[Observed] = [*self.catches, *self.indices, *self.larvae, *self.sums]

        n_keys, tails = options.n_sd_keys or (), for_each(options.n_heavy_tails, len(ages), 0.0)
        periods = 1 + len(options.recruitment_breaks or ())
        self.recruits = Recruits(
            stock, options.recruitment, ages.first, periods, n_keys[0], tails[0]
        )
        self.survival = Survival(stock, n_keys, tails)
        self.f_processes = list(self._f_processes())
        self.fields = [
            BiologyField(name, x.mean_keys or (), x.plus_group_steps, x.sd_keys or ())
            for name, x in options.biology_models.items()
        ]
        self.shares = ComponentWalk(options.component_process_keys or ()) if self.larvae else None
        tags = data.tags
        self.tags = Recaptures(len(set(tags.type))) if tags is not None and tags.type.size else None
        self.processes: list[ModelTerm] = [
            *(self.recruits, self.survival, *self.f_processes, *self.fields),
            *(FieldConstant(x.name, x.mean_keys, x.plus_group_steps) for x in self.fields),
            *filter(None, (self.shares, self.tags)),
        ]
        """Every term but those of `observed`."""
        shares = (*tails, options.f_heavy_tails, *(x.errors.heavy_tails for x in self.observed))
        self.has_heavy_tails = any(shares)
        declared = self._declared()
        held = {name: Scale(HELD, value) for name, value in (options.fixed or {}).items()}
        self.parameters = Parameters({k: held.get(k, x.scale) for k, x in declared.items()})
        self.starts = {name: each.start for name, each in declared.items()}
        self.first = np.array([not each.late for each in declared.values()])

    def _declared(self) -> dict[str, Parameter]:
        """By name, in the order of the model."""
        found: dict[str, Parameter] = {}
        # A log sd that any link reads is no longer the log of an sd.
        linked_last = sorted(self.observed, key=lambda x: max(x.errors.link_keys, default=-1) >= 0)
        for term in (*linked_last, *self.processes):
            found |= term.parameters()
        extra = {key for *_, key in self.options.extra_sd_keys or ()}
        scales = {key for keys in (self.options.catch_scale_keys or {}).values() for key in keys}
        found |= {f"log_extra_sd_{key}": Parameter(late=True) for key in extra}
        found |= {f"log_catch_scale_{key}": Parameter(late=True) for key in scales - {-1}}
        families = {name: i for i, name in enumerate(_LEADING)}

        def order(name: str) -> tuple[int, int]:
            family, _, key = name.rpartition("_")
            return families.setdefault(family, len(families)), int(key) if key.isdigit() else 0

        return {name: found[name] for name in sorted(found, key=order)}

    def _errors(
        self,
        name: str,
        source: Survey,
        span: slice,
        sd_keys: Sequence[int],
        settings: ErrorSettings,
    ) -> Errors:
        """A column with the sd key -1 is left out."""
        kept = [i for i, key in enumerate(sd_keys) if key >= 0]
        links, gaps = settings.link_keys, settings.correlation_keys
        pairs = len(kept) * (len(kept) - 1) // 2 * (settings.correlation == "unstructured")
        self._unstructured += pairs
        if settings.weighting == "variance":
            self.by_variance += range(span.start, span.stop)
        by_age = source.ages is not None
        return Errors(
            columns=tuple(span.start + i for i in kept),
            sd_keys=tuple(sd_keys[i] for i in kept),
            link_keys=tuple(links[i] if links and by_age else -1 for i in kept),
            weighted=source.weights is not None,
            has_extra_sd=any(row[0] == name for row in self.options.extra_sd_keys or ()),
            heavy_tails=settings.heavy_tails * by_age,
            distance_keys=tuple(
                tuple(key for key in gaps[a:b] if key >= 0) for a, b in pairwise(kept) if gaps
            ),
            unstructured=range(self._unstructured - pairs, self._unstructured),
        )

    def _catch(self, fleet: int, source: Survey, span: slice) -> Catch:
        own, name = self.options.fleets[fleet], source.name if span.start else TOTAL_CATCH
        pairs = zip(own.catch_sd_keys or (), own.f_state_keys or (), strict=True)
        settings = ErrorSettings(*(getattr(own, f"catch_{key}") for key in ErrorSettings._fields))
        errors = self._errors(name, source, span, [x if f >= 0 else -1 for x, f in pairs], settings)
        ages = tuple(column - span.start for column in errors.columns)
        return Catch(name, errors, self.stock, fleet, ages, bool(self.options.catch_scale_keys))

    def _indices(self, layout: ObservationLayout) -> Iterator[Index]:
        options, size = self.options, len(layout.surveys)
        correlations = for_each(options.survey_correlations, size, "independent")
        weightings = for_each(options.survey_weightings, size, "relative")
        tails = for_each(options.survey_heavy_tails, size, 0.0)
        gaps, links, powers = (
            keys or ((),) * size
            for keys in (
                options.survey_correlation_keys,
                options.survey_link_keys,
                options.catchability_power_keys,
            )
        )
        for i, (survey, span) in enumerate(zip(layout.surveys, layout.columns, strict=True)):
            _, first_ages, counts, q_keys, sds, timings = zip(*layout.rows[span], strict=True)
            own = ErrorSettings(correlations[i], gaps[i], weightings[i], links[i], tails[i])
            errors = self._errors(survey.name, survey, span, [x - layout.n_q for x in sds], own)
            ages = tuple(range(a, a + n) for a, n in zip(first_ages, counts, strict=True))
            parts = (survey.kind, timings[0], ages, q_keys, powers[i] or (-1,) * len(ages))
            yield Index(survey.name, errors, self.stock, *parts)

    def _sum(self, name: str, of: Sequence[str], span: slice) -> CatchSum:
        fleets = tuple(each for each in self.catches if each.name in of)
        ages = tuple(sorted({age for each in fleets for age in each.ages}))
        return CatchSum(name, Errors(tuple(span.start + age for age in ages), (), ()), fleets, ages)

    def _larvae(self, sources: Sequence[tuple[Survey, slice]]) -> Iterator[Larvae]:
        q_keys = self.options.component_catchability_keys or ()
        sd_keys, periods = self.options.component_sd_keys or (), range(0)
        for i, (source, span) in enumerate(sources):
            size = source.index.shape[2]
            errors = self._errors(source.name, source, span, [sd_keys[i]] * size, ErrorSettings())
            periods = range(periods.stop, periods.stop + size - 1)
            yield Larvae(source.name, errors, self.stock, i, len(sources), q_keys[i], periods)

    def _f_processes(self) -> Iterator[FWalk | SeparableF]:
        rhos = count()
        for fleet in self.options.fleets:
            keys, sd_keys = fleet.f_state_keys or (), fleet.f_sd_keys or ()
            states, correlation = tuple(sorted(set(keys) - {-1})), fleet.f_correlation or "ar1"
            if correlation == "separable":
                yield SeparableF(self.stock, len(states))
                continue
            numbered = self.options.catch_fleets and correlation != "independent"
            rho = f"atanh_rho_{next(rhos)}" if numbered else "atanh_rho"
            sds = tuple(sd_keys[keys.index(state)] for state in states)
            yield FWalk(self.stock, states, sds, correlation, rho, self.options.f_heavy_tails)
