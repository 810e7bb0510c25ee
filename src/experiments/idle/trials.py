"""The trial of a setting, and the warning for one that fails it."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any

from experiments.idle.comparison import same
from mse.notes import note, unheard, warn
from mse.parts.given import Given, given_settings
from mse.parts.percentages import percentage_warnings
from mse.parts.settings import Settings

CHECK = "idle_setting"
UNTRIGGERED = "never came into play"

Trial = Callable[[Any], bool]
"""Whether other settings give other results than the user's. It raises if they cannot run."""
Find = Callable[[Any], Sequence[Given]]
"""Lists the settings that were given."""


def trial_of(settings: Settings, outcome: Callable[[Any], Any]) -> Trial:
    """The trial that compares some outcome. That of the user's settings is worked out once."""
    own = cache(partial(outcome, settings))
    return lambda other: not same(outcome(other), own())


def acts(given: Given, trials: Sequence[Trial], last: Sequence[Trial] = ()) -> bool:
    """Whether a setting changes anything in some `trials`, of which the cheapest come first.

    One that may be derived is moved a little before it is put back. That spares deriving it, and
    clears a value that would have been derived anyway. The `last` trials are for putting it back.
    """
    with _quietly():
        if given.may_be_derived and _is_read(given, trials):
            return True
    return acts_together([given], [*trials, *last])


def acts_as(given: Given, value: Any, trials: Sequence[Trial]) -> bool:
    """Whether one other value of a setting changes anything in some `trials`."""
    with _quietly():
        return bool(_moves_results(given, [value], trials))


def acts_together(
    givens: Sequence[Given], trials: Sequence[Trial], find: Find = given_settings
) -> bool:
    """Whether anything changes when all these settings are put back at once."""
    with _quietly(), suppress(Exception):  # What cannot be left out is not idle.
        other = givens[0].put_back()
        for given in givens[1:]:
            other = next(each for each in find(other) if each.path == given.path).put_back()
        return any(trial(other) for trial in trials)
    return True


def settings_to_try(settings: Settings) -> list[Given]:
    """All that were given but the rule's reference points, which are harmless if unused."""
    rule = getattr(settings, "rule", None)
    points = {("rule", name) for name in rule.reference_points()} if rule else set()
    return [each for each in given_settings(settings) if each.path not in points]


def warn_of_idle_settings(settings: Settings, trials: Sequence[Trial]) -> None:
    """Warn of each setting that changes nothing in a command on real data, or is a percentage."""
    for warning in percentage_warnings(settings):
        note(warning)
    by_key: dict[str, list[Given]] = {}  # An alias can stand for several settings.
    for given in settings_to_try(settings):
        by_key.setdefault(given.key, []).append(given)
    idle: list[Given] = []
    for first, *others in by_key.values():
        if any(each.holds(first) for each in idle):
            continue
        if not any(acts(each, trials) for each in (first, *others)):
            idle.append(first)
            if first.is_safeguard:
                note(f"{first.text} {UNTRIGGERED}: the results are the same without it.")
                continue
            warn(
                CHECK,
                f"{first.text} changed nothing: the results are the same without it. Drop it, or "
                "choose a method that uses it.",
            )


def _is_read(given: Given, trials: Sequence[Trial]) -> bool:
    """Whether a neighbouring value changes anything, or else none is accepted."""
    accepted = False
    for values in given.neighbours():
        if moved := _moves_results(given, values, trials):
            return True
        accepted |= moved is not None
    return not accepted


def _moves_results(given: Given, values: Sequence[Any], trials: Sequence[Trial]) -> bool | None:
    """Whether the first of some values that can run changes anything; None if none can."""
    for value in values:
        with suppress(Exception):  # A user's part may fail in any way on a value not its own.
            other = given.with_value(value)
            return any(trial(other) for trial in trials)
    return None


@contextmanager
def _quietly() -> Iterator[None]:
    """What is said of settings that the user did not choose is no news."""
    with unheard(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
