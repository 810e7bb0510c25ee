"""Which settings of a run changed nothing, and which scenarios and models could not act."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from experiments.evaluation.cell_trials import MOST_REPLICATES, CellTrials, Evidence
from experiments.evaluation.idle_models import ModelsMet, differing_keys, shadows_on_trial
from experiments.idle.trials import CHECK, UNTRIGGERED, acts, acts_as
from mse import needs
from mse.execution.plan import Planned
from mse.execution.runner import Runner
from mse.notes import note
from mse.parts.aliases import is_within
from mse.parts.given import Given
from mse.parts.settings import Part
from mse.store.identity import flatten, of_model
from mse.store.manifest import CellRecord
from mse.store.rows import Rows

_MOST_ALIKE = 4
"""The cells, or the swept values, that are tried of those that differ only in their numbers."""
_MET_BY_PROCEDURES = ("observation", "implementation")
"""The settings of a model that may act under one procedure and not under another."""
_NEED_A_FIT = ("assessment", "rule", "forecast")


class _Use(NamedTuple):
    """A setting in one cell. `kind` is the same for cells that differ only in their numbers."""

    given: Given
    cell: CellTrials
    kind: str
    sets_apart: bool
    """Whether it is one of the things that set the cell's model apart from the base."""
    in_base: Any
    """If so, its value there, or None."""

    @property
    def evidence(self) -> Evidence:
        return "ssb" if self.is_scenario else "happened" if self.sets_apart else "stored"

    @property
    def is_scenario(self) -> bool:
        return isinstance(self.given.value, Part) and self.given.value.role == "scenario"

    @property
    def is_too_late(self) -> bool:
        """Whether it is a scenario that leaves no later year for its effect to show in."""
        return self.is_scenario and bool(self.given.value.start >= self.cell.record.years)


def record_idle_settings(
    runner: Runner, planned: Sequence[Planned], stored: Sequence[CellRecord]
) -> None:
    """Try the settings of these cells, which have run, and save what is found with them.

    `stored` are the folder's cells as they were before. What they say holds if nothing was added.
    A setting that cells share is idle only if it acts in none of them, under one type of model.
    One that is swept, a scenario, and what sets a model apart from the base must act under each
    procedure, for each stock.
    """
    writer = runner.writer
    finished = [each for each in planned if each.record.complete]
    if all(_was_tried(each.record, stored) for each in finished):
        for record in (each.record for each in finished):
            record.warnings += [x for x in stored[record.id].warnings if x.check == CHECK]
            record.notes += [x for x in stored[record.id].notes if UNTRIGGERED in x]
            record.idle_scenarios = stored[record.id].idle_scenarios
    else:
        planner, rows = runner.planner, runner.rows()
        bases = planner.bases([each.entry for each in planned], writer.manifest.cells)
        cells = [CellTrials(x, bases[x.record.family], runner, rows) for x in finished]
        models = _models_met(rows, writer.manifest.cells, finished)
        _record([x for cell in cells for x in _uses(cell, models[_procedure(cell.record)])])
        for cell, twin in (pair for met in models.values() for pair in met.repeats()):
            _warn_of_model(cell, twin)
    for each in finished:
        each.record.settings_tried = True
        for text in each.record.notes:
            if UNTRIGGERED in text:
                note(text)
    writer.save()


def _procedure(cell: CellRecord) -> tuple[str, str]:
    return cell.family, cell.procedure


def _models_met(
    rows: Rows, every: Sequence[CellRecord], finished: Sequence[Planned]
) -> dict[Any, ModelsMet]:
    """For the procedure of each of these cells, all the models that it has met in the folder."""
    planned = {_procedure(each.record): each for each in finished}
    groups: dict[Any, list[CellRecord]] = {key: [] for key in planned}
    for cell in every:
        if cell.complete and _procedure(cell) in groups:
            groups[_procedure(cell)].append(cell)
    return {
        key: ModelsMet(
            rows,
            cells,
            every[cells[-1].base or 0].model,
            _reads_data(planned[key]),
            shadows_on_trial(planned[key].prepared),
        )
        for key, cells in groups.items()
    }


def _reads_data(planned: Planned) -> bool:
    wanted = [regime.procedure.needs for regime in planned.prepared.regimes.values()]
    return any(each and needs.TRUTH not in each for each in wanted)


def _uses(cell: CellTrials, models: ModelsMet) -> Iterator[_Use]:
    kind, apart = _kind(cell.record), models.set_apart(cell.record)
    base = models.first_settings if apart else {}
    for given in cell.settings:
        key = ".".join(map(str, given.path))
        met = _section(given) in _MET_BY_PROCEDURES
        sets_apart = met and any(is_within(each, key) for each in apart)
        if sets_apart and key in models.tests_anyway:
            continue
        yield _Use(given, cell, kind, sets_apart, base.get(key) if sets_apart else None)


def _section(given: Given) -> str | int:
    """The group of a study's settings that one is in, whether or not it is under `by_stock`."""
    return given.path[2 if given.path[0] == "by_stock" else 0]


def _was_tried(record: CellRecord, stored: Sequence[CellRecord]) -> bool:
    if record.id >= len(stored) or not (old := stored[record.id]).settings_tried:
        return False
    return (old.replicates, old.years) == (record.replicates, record.years)


def _record(every: Sequence[_Use]) -> None:
    groups: dict[Any, dict[str, list[_Use]]] = defaultdict(lambda: defaultdict(list))
    # Outermost first, since the settings of an idle scenario need no warnings of their own.
    for use in sorted(every, key=lambda each: len(each.given.path)):
        groups[_company(use)][repr(use.given.value)].append(use)
    idle: dict[int, list[Given]] = defaultdict(list)
    for by_value in groups.values():
        lists = [
            [use for use in uses if not any(x.holds(use.given) for x in idle[use.cell.record.id])]
            for uses in by_value.values()
        ]
        for uses in _idle_values(list(filter(None, lists))):
            for use in uses:
                idle[use.cell.record.id].append(use.given)
                _warn(use)


def _kind(record: CellRecord) -> str:
    """A cell's settings, with no more of each number than whether it is zero."""
    flat = flatten(record.config)
    return repr({key: bool(x) if isinstance(x, int | float) else x for key, x in flat.items()})


def _company(use: _Use) -> Any:
    """The same for all uses of a setting that are judged together."""
    given, cell = use.given, use.cell
    swept = any(is_within(given.key, axis) for axis in cell.record.labels if "." in axis)
    if use.is_scenario or use.sets_apart:
        return given.key, given.path, use.kind
    model = cell.study.operating_model.label
    if not swept and given.key not in cell.record.labels:
        return given.key, model  # To drop it for one stock would change the others.
    flat = flatten(cell.record.config).items()
    parts = [value for key, value in flat if key.endswith(".name") and not of_model(key)]
    return given.key, model, cell.record.family, *parts


def _idle_values(values: list[list[_Use]]) -> Iterator[list[_Use]]:
    """The uses of each value that is idle. Of many numbers, a few stand for those between."""
    numbers = all(isinstance(uses[0].given.value, int | float) for uses in values)
    if not numbers or len(values) <= _MOST_ALIKE:
        yield from filter(_is_idle, values)
        return
    values = sorted(values, key=lambda uses: uses[0].given.value)
    ends = [_is_idle(values[0]), _is_idle(values[-1])]
    if all(ends) and all(map(_is_idle, _spread(values)[1:-1])):
        yield from values
    elif any(ends):
        yield from (uses for uses, idle in zip((values[0], values[-1]), ends, strict=True) if idle)
        yield from filter(_is_idle, values[1:-1])


def _is_idle(uses: Sequence[_Use]) -> bool:
    alike: dict[Any, list[_Use]] = defaultdict(list)
    for use in uses:
        alike[use.kind, use.given.path, use.cell.record.family].append(use)
    # A short trial under each procedure spares long ones under those that do not read it.
    if len(alike) > 1 and any(
        acts(use.given, use.cell.short_trials(use.evidence)[:1])
        for use, *_ in alike.values()
        if not use.given.is_safeguard
    ):
        return False
    return not any(_acts(use) for each in alike.values() for use in _spread(each))


def _acts(use: _Use) -> bool:
    cell = use.cell
    if use.is_too_late:
        return False
    if use.given.is_safeguard:
        return cell.triggered(use.given)
    short, long = cell.short_trials(use.evidence), partial(cell.long_trial, use.evidence)
    # A model is a test if it differs from the base, even where the default would do the same.
    if use.in_base is not None and acts_as(use.given, use.in_base, [*short, long]):
        return True
    return acts(use.given, short, [long] if use.is_scenario else [long, cell.derived_numbers])


def _spread(items: list[Any]) -> list[Any]:
    """A few, evenly spaced from the first to the last."""
    places = (round(at * (len(items) - 1) / (_MOST_ALIKE - 1)) for at in range(_MOST_ALIKE))
    return [items[at] for at in dict.fromkeys(places)]


def _warn(use: _Use) -> None:
    record, given = use.cell.record, use.given
    sampled = record.replicates > MOST_REPLICATES
    if given.is_safeguard:
        where = " in the most extreme replicates" * sampled
        text = f"{given.text} {UNTRIGGERED}{where}, so this run does not test it."
        record.notes += [text] * (text not in record.notes)
        return
    if _section(given) in _NEED_A_FIT and use.cell.fits_failed:
        return  # The failures are the cause, and have their own warning.
    seen = f"{given.text} changed nothing" + " about the true SSB" * use.is_scenario
    if use.evidence == "happened" and use.cell.ignores_shadows:
        seen += " about the true stock or the advice that was applied (shadows do not count)"
    if use.is_too_late:
        seen = f"{given.text} changed nothing before the last year of the projection"
    elif sampled:
        seen += f" in the first {MOST_REPLICATES} replicates, nor in the most extreme ones"
    if use.evidence == "stored":
        _add(record, f"{seen}. Drop it, or choose a model, an assessment or a rule that uses it.")
        return
    record.idle_scenarios.append(given.value.label if use.is_scenario else given.text)
    _add(
        record,
        f"{seen}, so it is no evidence of robustness. Choose an assessment and a rule that use "
        f"what it changes{', and start it early enough to reach SSB' * use.is_scenario}.",
    )


def _warn_of_model(cell: CellRecord, twin: CellRecord) -> None:
    if cell.idle_scenarios:  # The cause has been named.
        return
    cell.idle_scenarios.append(cell.model)
    keys = ", ".join(differing_keys(cell, twin)[:4]) or "nothing"
    _add(
        cell,
        f"The operating model {cell.model} changed nothing: the true stock and the advice that "
        f"was applied are those under {twin.model}, so it is no evidence of robustness. The two "
        f"differ in {keys}. "
        "Choose an assessment and a rule that use what differs, or drop the model.",
    )


def _add(record: CellRecord, message: str) -> None:
    record.warn(CHECK, "", message)
