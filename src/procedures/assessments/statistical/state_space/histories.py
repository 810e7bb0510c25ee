"""Joint draws of a fit's parameters and states, with all that is needed to simulate more data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mse.data.estimates import StockAtAge
from mse.numerics.arrays import Array, finite_mean, log_positive, mean, ratio, total
from mse.numerics.laplace.expressions import Value, exp, logistic
from mse.numerics.laplace.terms import Row
from mse.numerics.parameters import numbered
from mse.randomness import Draws
from mse.roles.assessment import Histories, SurveyFit
from mse.roles.fitted import ComponentFit, ErrorForm, FleetFit, ProcessFit, RecruitmentFit, TagFit
from procedures.assessments.statistical.fitting.uncertainty import (
    MATCHED_YEARS,
    NormalApproximation,
)
from procedures.assessments.statistical.state_space.fields import with_fields
from procedures.assessments.statistical.state_space.model import StateSpaceLikelihood
from procedures.assessments.statistical.state_space.terms.biology_field import (
    BiologyField,
    precision_of,
)
from procedures.assessments.statistical.state_space.terms.catch import Catch
from procedures.assessments.statistical.state_space.terms.errors import Observed
from procedures.assessments.statistical.state_space.terms.f_walk import FWalk
from procedures.assessments.statistical.state_space.terms.survey import Index


class JointDraws:
    """One draw of the parameters and states together for each replicate."""

    def __init__(self, fit: NormalApproximation[StateSpaceLikelihood], draws: Draws) -> None:
        model = self.model = fit.model
        self.fit, self.design, layout = fit, model.design, model.layout
        changes, theta = fit.draw(draws)
        self.theta = model.parameters.moved(fit.theta, theta - fit.theta)
        self.states = model.drawn_states(
            changes, draws.normal("states", shape=model.problem.states.size)
        )
        self.f = model.fleet_f(self.states)
        positions = model.state_layout.positions
        biology = with_fields(
            layout.biology,
            {x: self.states[:, positions[x]] for x in sorted(self.design.stock.modelled)},
        )
        stock_n, f = model.stock_n(self.states), total(self.f, axis=2)
        self.stock = StockAtAge(layout.first_year, layout.ages, stock_n, f, biology)

    def histories(self) -> Histories:
        """The draws, in the form of the operating model."""
        design, process = self.design, self._process()
        surveys = self.fit.survey_fits(
            self.stock, {x.name: self._survey(x) for x in design.indices}
        )
        fleets = {each.name: self._fleet(each) for each in design.catches}
        catch_sd, catch_errors = self._total_catch(list(fleets.values()))
        scale = None
        if design.options.catch_scale_keys:
            ages = range(design.stock.ages)
            scale = self._by_year(
                lambda row: [exp(row.parameter_at("catch_scale", a)) for a in ages]
            )
        return Histories(
            self.stock,
            surveys,
            catch_sd,
            np.sqrt(mean(process.n_sd[:, 1:] ** 2)),
            catch_errors,
            scale,
            fleets if design.options.catch_fleets else {},
            self._tags(),
            self._components(),
            process,
            biology_errors={each.name: self._biology_errors(each) for each in design.fields},
        )

    def _by_year(self, values: Callable[[Row], Sequence[Value]]) -> Array:
        return self.model.evaluate(values, self.theta, self.states)

    def _once(self, values: Callable[[Row], Sequence[Value]]) -> Array:
        """Functions of the parameters alone: (replicate, value)."""
        return self.model.evaluate(values, self.theta, self.states, "first year")[:, 0]

    def _matrix(self, rows: Callable[[Row], Sequence[Sequence[Value]]]) -> Array:
        found = self._once(lambda row: [value for each in rows(row) for value in each])
        return found.reshape(len(found), *[round(found.shape[1] ** 0.5)] * 2)

    def _named(self, names: Sequence[str]) -> Array:
        return self._once(lambda row: [row.parameter(name) for name in names])

    def _errors(self, term: Observed) -> tuple[Array, ErrorForm]:
        """The sd (replicate, column) of a source's future values, and the rest of their form."""
        errors, tables = term.errors, self.model.tables
        seen = tables.seen[0][:, errors.columns]
        recent = seen & (np.cumsum(seen[::-1], axis=0)[::-1] <= MATCHED_YEARS)
        log_sd = self._named([f"log_sd_obs_{key}" for key in errors.sd_keys])
        link, weights, linked = None, None, np.array(errors.link_keys) >= 0
        if errors.weighted and tables.weights is not None:
            logs = np.where(recent, log_positive(tables.weights[0][:, errors.columns]), np.nan)
            weights = np.exp(finite_mean(logs, axis=0))
            linked &= np.isnan(weights)
        if linked.any():
            keys = np.maximum(errors.link_keys, max(errors.link_keys) * ~linked)
            powers = np.exp(self._named([f"log_link_{key}" for key in keys]))
            link = np.where(linked, log_sd, np.nan), np.where(linked, powers, np.nan)
            past = np.where(recent | ~recent.any(axis=0), self._by_year(term.log_sds), np.nan)
            log_sd = np.where(linked, finite_mean(past, axis=1), log_sd)
        sd = np.exp(log_sd)
        if weights is not None:
            by_variance = errors.columns[0] in self.design.by_variance
            weighted = np.sqrt(weights) if by_variance else sd / np.sqrt(weights)
            sd = np.where(np.isnan(weights), sd, weighted)
        correlation = self._matrix(errors.correlation) if errors.is_correlated else None
        return sd, ErrorForm(correlation, errors.heavy_tails, link, weights)

    def _survey(self, index: Index) -> SurveyFit:
        log_q = self._named([f"log_q_{key}" for key in index.q_keys])
        sd, form = self._errors(index)
        power = self._once(index.powers) if max(index.power_keys) >= 0 else 1.0
        return SurveyFit(log_q, sd, power, errors=form, own_selectivity=index.kind == "exploitable")

    def _biology_errors(self, field: BiologyField) -> Array:
        if field.name != "maturity":
            return np.exp(self._named([f"{field.name}_log_sd_obs_{key}" for key in field.sd_keys]))
        return self._once(lambda row: [precision_of(row)] * len(field.mean_keys))

    def _fleet(self, catch: Catch) -> FleetFit:
        size, at = self.design.stock.ages, list(catch.ages)

        def at_every_age(values: Array) -> Array:
            table = np.full((*values.shape[:-1], size), np.nan)
            table[..., at] = values
            return table

        sd, form = self._errors(catch)
        if form.correlation is not None:
            correlation = np.tile(np.eye(size), (len(sd), 1, 1))
            correlation[:, np.array(at)[:, None], at] = form.correlation
            form = replace(form, correlation=correlation)
        link = form.link and (at_every_age(form.link[0]), at_every_age(form.link[1]))
        weights = None if form.weights is None else at_every_age(form.weights)
        form = replace(form, link=link, weights=weights)
        return FleetFit(self.f[:, :, catch.fleet], at_every_age(sd), form)

    def _total_catch(self, fleets: Sequence[FleetFit]) -> tuple[Array, ErrorForm]:
        """With several fleets, the errors that their recent shares imply."""
        if len(fleets) == 1:
            sd, form = fleets[0].sd, fleets[0].errors
        else:
            recent = mean(self.f[:, -MATCHED_YEARS:], axis=1)
            shares = ratio(recent, total(recent, axis=1)[:, None], 0.0)
            covariance = np.zeros((len(recent), *[recent.shape[2]] * 2))
            for i, each in enumerate(fleets):
                parts, own = np.nan_to_num(shares[:, i] * each.sd), each.errors.correlation
                own = np.eye(parts.shape[1]) if own is None else own
                covariance += own * parts[:, :, None] * parts[:, None]
            sd = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
            correlation = ratio(covariance, sd[:, :, None] * sd[:, None], 0.0)
            form = ErrorForm(np.where(np.eye(sd.shape[1]), 1.0, correlation))
            sd = np.where(sd > 0, sd, np.nan)
        # An age that is never caught borrows the first sd, which nothing then multiplies.
        first = sd[np.arange(len(sd)), np.isfinite(sd).argmax(axis=1), None]
        return np.where(np.isnan(sd), first, sd), form

    def _process(self) -> ProcessFit:
        design, recruits = self.design, self.design.recruits
        n_sd = np.exp(self._named([f"log_sd_n_{key}" for key in design.survival.sd_keys]))
        steps = [
            self._matrix(partial(walk.covariance, keys))
            for walk, keys in zip(design.f_processes, design.stock.f_keys, strict=True)
            if isinstance(walk, FWalk)
        ]
        recruitment = None
        if names := recruits.names:
            values = self._named(names)
            if recruits.kind == "constant":
                last = self.model.tables.positions["recruitment_period"][-1]
                values = np.hstack([self.theta[:, last], np.full((len(values), 1), np.nan)])
            recruitment = RecruitmentFit(recruits.kind, values, n_sd[:, 0])
        tails = np.array(design.survival.heavy_tails)
        return ProcessFit(n_sd, tails, np.stack(steps, axis=1) if steps else None, recruitment)

    def _tags(self) -> TagFit | None:
        if not self.design.tags:
            return None
        types = self.design.tags.types
        names = numbered("logit_tag_survival", types) + numbered("logit_tag_p", types)
        return TagFit(
            *np.hsplit(self._once(lambda row: [logistic(row.parameter(x)) for x in names]), 2)
        )

    def _components(self) -> ComponentFit | None:
        if not self.design.shares:
            return None
        larvae, layout = self.design.larvae, self.model.state_layout
        years = np.maximum(np.arange(self.stock.n_years), layout.years["components"].start)
        others = self.states[:, layout.positions["components"][years]]
        return ComponentFit(
            tuple(self._once(each.log_q) for each in larvae),
            np.exp(self._named([f"log_sd_obs_{each.errors.sd_keys[0]}" for each in larvae])),
            np.pad(others, ((0, 0), (0, 0), (1, 0))),
            self._matrix(self.design.shares.covariance),
        )
