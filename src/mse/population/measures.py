"""Measures of management beside the TAC: who may fish, how, where and when."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mse.errors import InputError, listed, suggest
from mse.numerics.arrays import Array
from mse.parts.settings import Count, NonNegative, Settings, Share, one_or_more
from mse.population.selection import BySize

_ROUNDING = 0.005


def _names(value: Any) -> Any:
    if isinstance(value, list | tuple) and not value:
        raise ValueError("name at least one, or leave it out")
    return value if value is None or isinstance(value, Mapping) else one_or_more(value)


Names = Annotated[tuple[str, ...] | None, BeforeValidator(_names)]
"""One name, or a list."""
Weights = Annotated[tuple[str, ...] | dict[str, NonNegative] | None, BeforeValidator(_names)]
"""The same, or a weight for each name."""


def weights_of(
    given: Sequence[str] | Mapping[str, float] | None, names: Sequence[str], key: str
) -> Array:
    """A weight for each of the `names`: as given, 1 if it is listed or none is, and else 0."""
    if not given:
        return np.ones(len(names))
    check_names(given, names, key)
    weights = given if isinstance(given, Mapping) else dict.fromkeys(given, 1.0)
    if not any(weights.values()):
        raise InputError(f"{key}: every weight is zero. Raise one.")
    return np.array([weights.get(name, 0.0) for name in names])


def check_names(given: Sequence[str] | Mapping[str, Any], names: Sequence[str], key: str) -> None:
    """Refuse a name that the stock lacks. `key` ends in what is named, such as `areas`."""
    what = key.rpartition(".")[2].rpartition("_")[2]
    for name in given:
        if not any(names):
            raise InputError(f"{key}: the stock has no {what}. See operating_model.{what}.")
        if name not in names:
            raise InputError(f"{key}: there is no '{name}'. {suggest(name, set(names))}")


def rest_of(shares: Mapping[str, float | None], key: str) -> float:
    """What some shares leave for those that are None. Refuses them if they cannot add up to 1."""
    given = {name: share for name, share in shares.items() if share is not None}
    rest, others = 1 - sum(given.values()), len(given) < len(shares)
    if rest < -_ROUNDING or (rest > _ROUNDING and not others):
        raise InputError(
            f"{key}: those of {listed(list(given))} add up to {1 - rest:.3g}. Make it 1, or leave "
            "one out to give it the rest."
        )
    return max(rest, 0.0) if others else 0.0


class GearMeasures(Settings):
    """What may be asked of every fleet, or of one."""

    safeguards: ClassVar = frozenset({"max_effort"})

    max_effort: NonNegative | None = None
    """The cap on a fleet's effort, which is 1 in the last historical year."""
    selectivity: BySize | None = None
    """A new selection, as from a larger mesh: one figure an age, `{a50: 3, slope: 2}` or
    `{l50: 40}`. A fully selected fish is caught as before. A list is scaled to a top of 1."""
    minimum_size: NonNegative | None = None
    """The length (cm) below which no fish is landed."""
    minimum_age: NonNegative | None = None
    """The age below which no fish is landed. With 2.5, half of the fish of age 2 may be landed."""
    undersized_avoided: Share | None = None
    """The share of the fish below those limits that is no longer caught. The rest are discarded.
    Left out, 0."""


class FleetMeasures(GearMeasures):
    """The measures for one fleet, in place of what is asked of all."""

    quota_share: Share | None = None
    """The fleet's part of the TAC. The fleets that have none fish the rest together."""


class AreaMeasures(Settings):
    """The measures for one area."""

    quota_share: Share | None = None
    """The area's part of the TAC. Areas with none share the rest as they are usually fished."""


class Closure(Settings):
    """Some areas, in some seasons, closed to some fleets."""

    areas: Names = None
    """The names of the areas that are closed. Left out, all."""
    seasons: Names = None
    """The seasons in which they are closed, numbered from 1. Left out, all."""
    fleets: Names = None
    """The names of the fleets that are kept out. Left out, all."""
    share: Share = 1.0
    """The share of the effort there that is barred."""
    effort: Literal["displaced", "removed"] = "displaced"
    """Whether that effort moves to where and when the fleet may still fish, or is lost."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.areas or self.seasons or self.fleets):
            raise ValueError("name the areas, seasons or fleets that are closed")
        return self


class Measures(GearMeasures):
    """Measures of management beside the TAC: limits on gear and effort, shares and closures.

    They are obeyed in full. Managers' forecasts learn of them only through the data.
    """

    start: Count = 1
    """The projected year in which the measures begin: 1 is the first."""
    fleets: dict[str, FleetMeasures] = Field(default_factory=dict)
    """Each fleet's share of the TAC, cap on effort and gear, under its name."""
    areas: dict[str, AreaMeasures] = Field(default_factory=dict)
    """Each area's share of the TAC, under its name."""
    closures: dict[str, Closure] = Field(default_factory=dict)
    """Closed areas and seasons, each under a name of your own."""

    @property
    def is_given(self) -> bool:
        """Whether there are any."""
        for_all = any(getattr(self, key) is not None for key in GearMeasures.model_fields)
        return bool(for_all or self.fleets or self.areas or self.closures)


NO_MEASURES = Measures()
