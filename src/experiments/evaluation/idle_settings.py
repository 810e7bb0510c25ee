"""Which settings of a run changed nothing, and which scenarios could not act."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from experiments.evaluation.cell_trials import MOST_REPLICATES, CellTrials
from experiments.idle.trials import CHECK, acts, settings_to_try
from mse.execution.plan import Planned
from mse.execution.runner import Runner
from mse.parts.aliases import is_within
from mse.parts.given import Given
from mse.parts.settings import Part
from mse.store.identity import flatten, of_model
from mse.store.manifest import CellRecord, WarningRecord

_MOST_ALIKE = 4
"""The cells, or the swept values, that are tried of those that differ only in their numbers."""


class _Use(NamedTuple):
    """A setting in one cell. `kind` is the same for cells that differ only in their numbers."""

    given: Given
    cell: CellTrials
    kind: str

    @property
    def is_scenario(self) -> bool:
        return isinstance(self.given.value, Part) and self.given.value.role == "scenario"


def record_idle_settings(
    runner: Runner, planned: Sequence[Planned], stored: Sequence[CellRecord]
) -> None:
    """Try the settings of these cells, which have run, and save what is found with them.

    `stored` are the folder's cells as they were before. What they say holds if nothing was added.
    A setting that cells share is idle only if it acts under none of a model's procedures. One that
    is swept, and a scenario, must act under each.
    """
    writer = runner.writer
    finished = [each for each in planned if each.record.complete]
    if all(_was_tried(each.record, stored) for each in finished):
        for record in (each.record for each in finished):
            record.warnings += [x for x in stored[record.id].warnings if x.check == CHECK]
            record.idle_scenarios = stored[record.id].idle_scenarios
    else:
        planner = runner.planner
        bases = planner.bases([each.entry for each in planned], writer.manifest.cells)
        cells = [CellTrials(x, bases[x.record.family], planner, writer.folder) for x in finished]
        _record(cells)
    for each in finished:
        each.record.settings_tried = True
    writer.save()


def _was_tried(record: CellRecord, stored: Sequence[CellRecord]) -> bool:
    if record.id >= len(stored) or not (old := stored[record.id]).settings_tried:
        return False
    return (old.replicates, old.years) == (record.replicates, record.years)


def _record(cells: Sequence[CellTrials]) -> None:
    groups: dict[Any, dict[str, list[_Use]]] = defaultdict(lambda: defaultdict(list))
    kinds = {cell: _kind(cell.record) for cell in cells}
    every = [_Use(x, cell, kinds[cell]) for cell in cells for x in settings_to_try(cell.study)]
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
    if use.is_scenario:
        return given.key, given.path, use.kind
    model = cell.record.family, cell.study.operating_model.label
    flat = flatten(cell.record.config).items() if swept or given.key in cell.record.labels else ()
    parts = [value for key, value in flat if key.endswith(".name") and not of_model(key)]
    return given.key, model, *parts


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
        alike[use.kind, use.given.path].append(use)
    # A short trial under each procedure spares long ones under those that do not read it.
    if len(alike) > 1 and any(
        acts(first.given, first.cell.first_replicates[:1]) for first, *_ in alike.values()
    ):
        return False
    return not any(_acts(use) for each in alike.values() for use in _spread(each))


def _acts(use: _Use) -> bool:
    cell = use.cell
    derived = [] if use.is_scenario else [cell.derived_numbers]
    return acts(use.given, cell.first_replicates, [*derived, cell.extreme_replicates])


def _spread(items: list[Any]) -> list[Any]:
    """A few, evenly spaced from the first to the last."""
    places = (round(at * (len(items) - 1) / (_MOST_ALIKE - 1)) for at in range(_MOST_ALIKE))
    return [items[at] for at in dict.fromkeys(places)]


def _warn(use: _Use) -> None:
    record = use.cell.record
    seen = f"{use.given.text} changed nothing"
    if record.replicates > MOST_REPLICATES:
        seen += f" in the first {MOST_REPLICATES} replicates, nor in the most extreme ones"
    if use.is_scenario:
        record.idle_scenarios.append(use.given.value.label)
        message = (
            f"{seen}, so it is no evidence of robustness. Choose an assessment and a rule that use "
            "what it changes, and start it within the projection."
        )
    else:
        message = f"{seen}. Drop it, or choose a model, an assessment or a rule that uses it."
    if (warning := WarningRecord(check=CHECK, stock="", message=message)) not in record.warnings:
        record.warnings.append(warning)
