"""Decorators that make a part of a function.

The function's name is the part's. Its first arguments are what the role is given, and the rest,
with their defaults, become settings that can be swept and tuned. Each decorator gives a class,
which is typed as a callable because a type checker cannot know those settings.
"""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, cast

import numpy as np
from pydantic import create_model

from mse import needs as kinds
from mse.data.advice import Advice, AdviceKind
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.extending.one_replicate import assess_each, belief_from, take
from mse.numerics.arrays import Array
from mse.parts.registry import register
from mse.parts.settings import Part, PartType
from mse.randomness import Draws
from mse.roles.any_shape import AnyShape
from mse.roles.assessment import Assessment
from mse.roles.rule import Rule, Situation
from mse.statistics.measures import Sample
from mse.statistics.summary import Statistic
from mse.status import Status

Function = Callable[..., Any]


def part_of(function: Function, base: type[PartType], given: int = 1) -> type[PartType]:
    """Register a subclass of `base` whose settings are the arguments after the first `given`."""
    settings: dict[str, Any] = {}
    for parameter in list(inspect.signature(function, eval_str=True).parameters.values())[given:]:
        default = ... if parameter.default is parameter.empty else parameter.default
        guess: Any = type(default) if isinstance(default, bool | int | float | str) else Any
        guess = int | float if guess is int else guess
        kind = guess if parameter.annotation is parameter.empty else parameter.annotation
        settings[parameter.name] = (kind, default)
    name, module = function.__name__, function.__module__
    part = create_model(
        name, __base__=base, __module__=module, __doc__=function.__doc__, **settings
    )
    return register(name)(part)


def own_settings(part: Part, base: type[Part]) -> dict[str, Any]:
    """The settings that came from the function's arguments."""
    return {key: value for key, value in part if key not in base.model_fields}


def harvest_rule(
    needs: Iterable[str] = (kinds.FORECAST,),
    kind: AdviceKind = "catch",
    assessment: str = "xsa",
    one_replicate: bool = False,
) -> Callable[[Function], Callable[..., Rule]]:
    """Make a rule of `function(situation, ...)`, which returns the advice of each replicate.

    `assessment` is the one that it gets when a study names none. With `one_replicate` the function
    is called for each replicate in turn, which is slower, and can use `if`.
    """
    wanted, advises = frozenset(needs), kind

    def decorate(function: Function) -> type[Rule]:
        class FunctionRule(Rule):
            @property
            def needs(self) -> frozenset[str]:
                return wanted

            @property
            def kind(self) -> AdviceKind:
                return advises

            @property
            def usual_assessment(self) -> str:
                return assessment

            def decide(self, situation: Situation) -> Advice:
                settings = own_settings(self, Rule)
                if not one_replicate:
                    return Advice(np.asarray(function(situation, **settings), float), advises)
                value = np.full(situation.data.size, np.nan)
                for at in np.flatnonzero(situation.belief.ok):
                    own = np.ravel(function(_alone(situation, int(at)), **settings))
                    if own.size != 1:
                        raise InputError(
                            f"rule={self.label} gave {own.size} values for one replicate. With "
                            "one_replicate=True, return one number."
                        )
                    value[at] = own[0]
                return Advice(value, advises)

        return part_of(function, FunctionRule)

    return decorate


def estimator(
    needs: Iterable[str], gives: Iterable[str]
) -> Callable[[Function], Callable[..., Assessment]]:
    """Make an assessment of `function(data, ...)`, which is given one replicate at a time.

    It returns `stock_n` and `f` by year and age, or yearly series such as `ssb` or `index`, in a
    dict; or a `Status` if it fails. A numerical error counts as a failure.
    """
    wanted, offered = frozenset(needs), frozenset(gives)

    def decorate(function: Function) -> type[Assessment]:
        class FunctionAssessment(Assessment):
            @property
            def needs(self) -> frozenset[str]:
                return wanted

            @property
            def gives(self) -> frozenset[str]:
                return offered

            def assess(self, data: Observations, previous: Belief | None, draws: Draws) -> Belief:
                def fit(own: Observations) -> Belief | Status:
                    try:
                        estimates = function(own, **own_settings(self, Assessment))
                    except (ArithmeticError, np.linalg.LinAlgError):
                        return Status.ERROR
                    return (
                        estimates if isinstance(estimates, Status) else belief_from(estimates, own)
                    )

                return assess_each(fit, data)

        return part_of(function, FunctionAssessment)

    return decorate


def statistic(function: Function) -> Callable[..., Statistic]:
    """Make a statistic of `function(sample, ...)`, which returns one value for each replicate."""

    class FunctionStatistic(Statistic):
        def measure(self, sample: Sample) -> Array:
            return np.asarray(function(sample, **own_settings(self, Statistic)))

    return part_of(function, FunctionStatistic)


def _alone(situation: Situation, replicate: int) -> Situation:
    return replace(
        situation,
        data=take(situation.data, replicate),
        belief=take(situation.belief, replicate),
        past_advice=take(situation.past_advice, replicate),
        memory=situation.memory.setdefault(str(replicate), {}),
        forecast=lambda: take(cast(AnyShape, situation.outlook)._outlook, replicate),
    )
