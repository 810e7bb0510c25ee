"""A cell: one operating model under one procedure, checked and made ready to run."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from mse import needs
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.errors import InputError, suggest
from mse.loop.together import together, wanted_of_all
from mse.notes import about, collect_notes, note
from mse.parts.settings import Settings
from mse.population.measures import NO_MEASURES, Measures
from mse.randomness import Draws
from mse.reference_points.resolver import ReferencePoints, Resolver
from mse.roles.implementation import Implementation
from mse.roles.management import Management
from mse.roles.observation import Observation
from mse.roles.operating_model import Dynamics, OperatingModel
from mse.roles.rule import Background, is_own_scale
from mse.roles.step import Step


class Regime(Settings):
    """How one stock is observed, managed and fished."""

    observation: Observation
    """The data that the stock gives."""
    procedure: Management
    """The assessment, the rule and its limits."""
    implementation: Implementation
    """What the fleet does with the advice."""
    measures: Measures = NO_MEASURES
    """Who may fish, how, where and when."""
    reference_points: ReferencePoints = ReferencePoints()
    """Agreed reference points."""
    shadows: Mapping[str, Management] = {}
    """Procedures, by name, whose advice is recorded but not applied."""

    @property
    def needs(self) -> frozenset[str]:
        """The kinds of data that any of its procedures reads."""
        return self.procedure.needs.union(*(shadow.needs for shadow in self.shadows.values()))


@dataclass(frozen=True)
class Cell:
    """What to simulate. `by_stock` replaces `regime` for some stocks of a model with several."""

    stock: Stock | None
    operating_model: OperatingModel
    regime: Regime
    by_stock: Mapping[str, Regime] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """What was said as its stock was read, and must be kept with its results."""

    def regime_of(self, stock: str) -> Regime:
        """How one of its stocks is managed."""
        return self.by_stock.get(stock, self.regime)


@dataclass(frozen=True)
class FittedModel:
    """An operating model fitted to its stock, which any number of cells can share."""

    dynamics: Dynamics
    notes: tuple[str, ...]
    _derived: dict[Any, Any] = field(default_factory=dict, repr=False)

    def reference_points(self, stock: str, given: Mapping[str, float]) -> Mapping[str, float]:
        """The stock's derived reference points, worked out once."""
        key = (stock, *sorted(given.items()))
        if key not in self._derived:
            with collect_notes() as notes:
                self._derived[key] = dict(self.dynamics.reference_points(stock, given)), notes
        points, notes = self._derived[key]
        for text in notes:
            note(about(stock, text))
        return {**points, **given}

    def preview(self) -> tuple[Any, Draws]:
        """One conditioned replicate, against which settings are checked. No seed affects it."""
        draws = Draws(0, range(1), prefix="preview/")
        if "preview" not in self._derived:
            self._derived["preview"] = self.dynamics.condition(draws)
        return self._derived["preview"], draws

    def first_data(
        self,
        stock: str,
        observation: Observation,
        regime: Regime,
        also: frozenset[str] = frozenset(),
    ) -> Observations:
        """What a regime's managers would see of that replicate at their first meeting.

        Other stocks' managers may ask for data `also`.
        """
        dynamics, (conditioned, draws) = self.dynamics, self.preview()
        truth = start_truth(dynamics, {stock: regime}, conditioned, draws, 1)
        population = truth[dynamics.stocks.index(stock)]
        population.check_advice(regime.procedure.rule.kind)
        population.note_assumptions()
        record = observation.start(population, regime.needs | also, draws)
        step = Step(dynamics.first_year, regime.procedure.advice_lag, 0, dynamics.seasons)
        return observation.observe(record, population, step)

    def units(self) -> list[tuple[str, bool]]:
        """Each stock's identity, and whether it has ages. F and SSB mean other things without."""
        if "units" not in self._derived:
            conditioned, draws = self.preview()
            with collect_notes():
                truth = self.dynamics.start(conditioned, draws, 1)
            self._derived["units"] = [
                (self.dynamics.identity(name), population.at_age() is not None)
                for name, population in zip(self.dynamics.stocks, truth, strict=True)
            ]
        return list(self._derived["units"])


@dataclass(frozen=True)
class PreparedCell:
    """A cell with every setting filled in. It is all that a worker needs.

    `regimes` and `reference_points` are by stock, in the model's order. The latter always has
    `blim`, and any other figure that was given or that the rule asked for.
    """

    dynamics: Dynamics
    regimes: Mapping[str, Regime]
    reference_points: Mapping[str, Mapping[str, float]]
    notes: tuple[str, ...]
    derived_targets: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For each stock whose rule aims at a derived Fmsy, what the derivation took to hold."""
    own_scale: tuple[str, ...] = ()
    """The stocks by age that a production model assesses, whose biomass is not their SSB."""


def start_truth(
    dynamics: Dynamics, regimes: Mapping[str, Regime], conditioned: Any, draws: Draws, years: int
) -> Sequence[Any]:
    """Fresh populations, under the measures of any regimes that have some."""
    measures = {stock: each.measures for stock, each in regimes.items() if each.measures.is_given}
    if measures:
        return dynamics.start_under(measures, conditioned, draws, years)
    return dynamics.start(conditioned, draws, years)


def fit_model(operating_model: OperatingModel, stock: Stock | None) -> FittedModel:
    """Fit an operating model to its stock."""
    with collect_notes() as notes:
        return FittedModel(operating_model.fit(stock), tuple(notes))


def prepare(
    cell: Cell, model: FittedModel | None = None, base: tuple[Cell, FittedModel] | None = None
) -> PreparedCell:
    """Check that a cell can run, and derive what it leaves out. Raises `InputError`.

    A procedure is one set of numbers whatever truth it meets, so they come from the `base` model
    of its stock, if that is another.
    """
    model = model or fit_model(cell.operating_model, cell.stock)
    dynamics, (base_cell, base_model) = model.dynamics, base or (cell, model)
    for name in cell.by_stock:
        if name not in dynamics.stocks:
            raise InputError(f"by_stock.{name}: no such stock. {suggest(name, dynamics.stocks)}")
    regimes, points, targets, own_scale = {}, {}, {}, []
    with collect_notes() as notes:
        also = wanted_of_all(cell.regime_of(name).needs for name in dynamics.stocks)

        def first_data(name: str) -> Observations:
            regime = cell.regime_of(name)
            return model.first_data(name, regime.observation, regime, also)

        for name, base_name in zip(dynamics.stocks, base_model.dynamics.stocks, strict=True):
            regime = cell.regime_of(name)
            data = first_data(name)
            if needs.OTHER_STOCKS in regime.needs:
                every = {other: first_data(other) for other in dynamics.stocks}
                data = together(every, dynamics.known_diet())[name]
            derive = partial(base_model.reference_points, base_name)
            lookup = Resolver(regime.reference_points, regime.procedure.rule, derive, name)
            background = Background(
                data,
                lookup,
                seasons=dynamics.seasons,
                f_at_spr=partial(base_model.dynamics.f_at_spr, base_name),
                agreed=regime.reference_points.given,
                ssb_in_tonnes=base_model.dynamics.ssb_in_tonnes,
            )
            if (
                base_model is not model
                or base_cell.regime_of(base_name).observation != regime.observation
            ):
                observation = base_cell.regime_of(base_name).observation
                background = _on_base(
                    background, partial(base_model.first_data, base_name, observation, regime)
                )
            for label, shadow in regime.shadows.items():
                if shadow.advice_lag != regime.procedure.advice_lag:
                    raise InputError(
                        f"shadows.{label}: it sees the managing procedure's data, so give both "
                        f"the same advice_lag ({regime.procedure.advice_lag})."
                    )
            procedure = regime.procedure.prepare(background)
            if is_own_scale(procedure.gives, data):
                own_scale.append(name)
            if target := lookup.derived_target():  # Before a shadow can ask for it.
                targets[name] = target
            regimes[name] = regime.replace(
                procedure=procedure,
                shadows={key: each.prepare(background) for key, each in regime.shadows.items()},
            )
            lookup("blim")
            points[name] = lookup.used
    said = (*cell.notes, *model.notes, *notes)
    return PreparedCell(dynamics, regimes, points, said, targets, tuple(own_scale))


def _on_base(background: Background, base_data: Callable[[], Observations]) -> Background:
    """With the base model's data, if those hold all that this cell's do."""
    with collect_notes(), suppress(InputError):
        data = base_data()
        if data.offers >= background.data.offers and data.ages == background.data.ages:
            return replace(background, base_data=data)
    return background
