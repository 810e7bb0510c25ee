"""A small projection with no fishing, to tell a bad procedure from a limit that none can keep."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from mse.data.advice import Advice
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.execution.plan import Planned
from mse.execution.runner import Runner
from mse.execution.tasks import Failure
from mse.execution.workers import Workers
from mse.loop.simulate import Trajectories, simulate_afresh
from mse.notes import collect_notes, note
from mse.numerics.arrays import Array
from mse.randomness import Draws
from mse.roles.management import Decision, Management, Taken
from mse.roles.rule import Background
from mse.roles.step import Step
from mse.statistics.summary import Statistics
from mse.store.manifest import UnfishedRisk
from mse.store.rows import StoredCell, takes_catch

_MOST_REPLICATES = 200


class _Closure(Management):
    """No catch, except in the years of a procedure's agreed advice."""

    procedure: Management
    """The procedure that it stands in for."""
    agreed: tuple[int, ...]
    """The years whose advice is already set."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset()

    def prepare(self, background: Background) -> Self:
        return self

    def start(
        self, past_advice: Mapping[int, Array], draws: Draws, taken: Taken | None = None
    ) -> Any:
        return self.procedure.start(past_advice, draws, taken)

    def assess(self, memory: Any, data: Observations, step: Step) -> None:
        return None

    def decide(
        self, memory: Any, data: Observations, belief: Belief | None, step: Step
    ) -> Decision:
        if step.year in self.agreed:
            return self.procedure.decide(memory, data, None, step)
        return Decision(Advice(np.zeros(data.size)), np.zeros(data.size, bool), {})


@dataclass(frozen=True)
class _Seen:
    """Whether a cell breaks the limit in some period, and whether it takes any catch."""

    fails: bool
    fishes: bool


def record_without_fishing(
    runner: Runner, planned: Sequence[Planned], settings: Statistics
) -> None:
    """Store the yearly risk with no fishing of each model under which a cell breaks the limit.

    It meets the first replicates of those cells. None is run if one of them is itself no fishing.
    """
    groups: dict[str, list[Planned]] = defaultdict(list)
    for each in planned:
        if each.record.complete:
            groups[_key(each, settings)].append(each)
    histories = runner.writer.manifest.histories
    unknown = [
        each.record
        for key, group in groups.items()
        if all(x.key != key for x in histories[group[0].record.history].without_fishing)
        for each in group
    ]
    seen = {cell.id: x for cell, x in runner.rows().each(unknown, partial(_see, settings=settings))}
    for key, group in groups.items():
        history, numbers = histories[group[0].record.history], {x.record.id for x in group}
        own = [seen[number] for number in numbers if number in seen]
        if any(each.fails for each in own) and all(each.fishes for each in own):
            history.without_fishing += _project(group[0], key, settings, runner.workers)
        for risk in history.without_fishing:
            cells = set(risk.cells)
            risk.cells = sorted(cells | numbers if risk.key == key else cells - numbers)
        history.without_fishing = [each for each in history.without_fishing if each.cells]
    runner.writer.save()


def _key(planned: Planned, settings: Statistics) -> str:
    """A hash of all that the risk without fishing depends on."""
    cell, regimes = planned.record, planned.prepared.regimes
    kinds = [regimes[stock].procedure.rule.kind for stock, x in cell.agreed_years.items() if x]
    blims = [settings.blim_of(cell, stock) for stock in regimes]
    facts = [cell.start, kinds, blims, min(cell.replicates, _MOST_REPLICATES)]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:24]


def _risk_by_year(paths: Trajectories, blim: float) -> Array:
    return np.asarray((paths.series["ssb"] < blim).mean(axis=0))


def _see(stored: StoredCell, settings: Statistics) -> _Seen:
    cell, stocks = stored.cell, stored.stocks
    fails = any(
        _risk_by_year(paths, settings.blim_of(cell, stock))[span].max() > settings.risk_limit
        for stock, paths in stocks.items()
        for span in settings.spans(paths.years).values()
    )
    return _Seen(fails, takes_catch(cell, stocks))


def _project(
    planned: Planned, key: str, settings: Statistics, workers: Workers
) -> list[UnfishedRisk]:
    record, regimes = planned.record, {}
    for stock, regime in planned.prepared.regimes.items():
        own = regime.procedure
        closure = _Closure(
            rule=own.rule,
            advice_lag=own.advice_lag,
            procedure=own,
            agreed=tuple(record.agreed_years.get(stock, ())),
        )
        regimes[stock] = regime.replace(procedure=closure, shadows={})
    cell = replace(planned.prepared, regimes=regimes)
    draws = Draws(planned.entry.seed, range(min(record.replicates, _MOST_REPLICATES)))
    with collect_notes():  # The run has made them already.
        stocks = workers.apart(partial(simulate_afresh, cell, draws, record.years))
    if isinstance(stocks, Failure):
        note(f"The risk with no fishing is not known for {record.model}: {stocks.text}")
        return []
    if takes_catch(record, stocks):  # Its fleets ignore the advice.
        return []
    return [
        UnfishedRisk(
            key=key,
            stock=stock,
            blim=(blim := settings.blim_of(record, stock)),
            replicates=draws.size,
            by_year=_risk_by_year(paths, blim).tolist(),
        )
        for stock, paths in stocks.items()
    ]
