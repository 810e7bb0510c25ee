"""SPiCT's priors and fixed parameters, under its own names."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from mse.errors import InputError, listed
from mse.parts.settings import Settings

_NUMBERED = re.compile(r"(logq|logsdi)([1-9]\d?)")
_WIDE = {"logn": 0.6931472, "logalpha": 0.0, "logbeta": 0.0, "logbkfrac": -0.2234, "logF0": -0.2234}
"""The means of the wide priors that SPiCT uses where there is no other."""
_WIDE_SD = 10.0
_MOST_SDS_APART = 4.0
_LARGEST_LOG = 50.0


def _check_log(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"give a number, not {value!r}")
    if abs(value) > _LARGEST_LOG:
        raise ValueError(f"{value:g} is too far from zero for a logarithm. Give ln of the value")
    return value


def _check_pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"write [mean, sd] of the logarithm, or null for none, not {value!r}")
    _check_log(value[0])
    if isinstance(value[1], bool) or not isinstance(value[1], int | float) or not value[1] > 0:
        raise ValueError(f"the sd must be above zero, not {value[1]!r}. For none, use fixed")
    return value


def _check_gamma(value: Any) -> Any:
    pair = isinstance(value, list | tuple) and len(value) == 2
    if not pair or not all(isinstance(x, int | float) for x in value) or min(value) <= 0:
        raise ValueError(f"write [shape, rate], both above zero, not {value!r}")
    if value[0] <= 1:
        raise ValueError("a shape of 1 or less peaks at n = 1, where no fit can end. Raise it")
    return value


def _check_pairs(value: Any) -> Any:
    several = isinstance(value, list | tuple) and all(
        each is None or isinstance(each, list | tuple) for each in value
    )
    for each in value if several else [value]:
        if each is not None:
            _check_pair(each)
    return value


Log = Annotated[float, BeforeValidator(_check_log)]
Normal = Annotated[tuple[float, float], BeforeValidator(_check_pair)]
Normals = Annotated[
    tuple[float, float] | tuple[tuple[float, float] | None, ...], BeforeValidator(_check_pairs)
]


class _ByName(Settings):
    """`logq` and `logsdi` are for all indices, or a list. `logq2` is the second of such a list."""

    @classmethod
    def _choose(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        plain = {key: each for key, each in values.items() if not _NUMBERED.fullmatch(str(key))}
        lists: dict[str, list[Any]] = {}
        for key in (key for key in values if key not in plain):
            name = key.rstrip("0123456789")
            if plain.get(name) is not None:
                raise ValueError(f"{name} and {key} both set {key}. Use one of them")
            own, number = lists.setdefault(name, []), int(key.removeprefix(name))
            own += [None] * (number - len(own))
            own[number - 1] = values[key]
        return plain | lists

    def by_parameter(self, indices: int) -> dict[str, Any]:
        """Those that are set, with one entry for each of some number of indices."""
        found: dict[str, Any] = {}
        for name, value in self:
            if name in ("logq", "logsdi", "logalpha"):
                each = value if self._is_list(value) else [value] * indices
                found |= {f"{name}{number}": x for number, x in enumerate(each, 1)}
            else:
                found[name] = value
        return {name: value for name, value in found.items() if value is not None}

    def _is_list(self, value: Any) -> bool:
        return isinstance(value, tuple)

    def lists(self) -> dict[str, tuple[Any, ...]]:
        """The settings that are given index by index."""
        return {k: x for k, x in self if k in ("logq", "logsdi") and self._is_list(x)}


class Fixed(_ByName):
    """Parameters that are not estimated, as natural logarithms."""

    logm: Log | None = None
    """The deterministic MSY."""
    logK: Log | None = None
    """The carrying capacity."""
    logq: Log | tuple[Log | None, ...] | None = None
    """Catchability: of every index, or a list. `logq2` sets the second alone."""
    logn: Log | None = None
    """The shape: 0.693147 for Schaefer's curve, and 0 for Fox's."""
    logsdb: Log | None = None
    """The sd of a year's noise in ln B."""
    logsdf: Log | None = None
    """The sd of a year's change in ln F."""
    logsdi: Log | tuple[Log | None, ...] | None = None
    """The sd of the log index: of every index, or a list. `logsdi2` sets the second alone."""
    logsdc: Log | None = None
    """The sd of the log catch."""


class Priors(_ByName):
    """Normal priors on natural logarithms, each as [mean, sd], or null for none."""

    logn: Normal | None = (math.log(2), 2.0)
    """The shape."""
    logngamma: Annotated[tuple[float, float], BeforeValidator(_check_gamma)] | None = None
    """A gamma prior on ln n, as [shape, rate]. It keeps n above 1."""
    logalpha: Normal | None = (0.0, 2.0)
    """Each index's sdi over sdb."""
    logbeta: Normal | None = (0.0, 2.0)
    """sdc over sdf."""
    logr: Normal | None = None
    """The growth rate (per year)."""
    logK: Normal | None = None
    """The carrying capacity."""
    logm: Normal | None = None
    """The deterministic MSY."""
    logq: Normals | None = None
    """Catchability: of every index, or a list. `logq2` sets the second alone."""
    logbkfrac: Normal | None = None
    """The first biomass over K."""
    logsdb: Normal | None = None
    """The sd of a year's noise in ln B."""
    logsdf: Normal | None = None
    """The sd of a year's change in ln F."""
    logsdi: Normals | None = None
    """The sd of the log index: of every index, or a list. `logsdi2` sets the second alone."""
    logsdc: Normal | None = None
    """The sd of the log catch."""

    def _is_list(self, value: Any) -> bool:
        return isinstance(value, tuple) and not (value and isinstance(value[0], float))

    def in_force(self, used: Sequence[bool]) -> tuple["Prior", ...]:
        """Every normal prior of a fit that has the `used` indices, the wide ones included."""
        given = self.by_parameter(len(used))
        given.pop("logngamma", None)
        found = {name: Prior(name, *pair) for name, pair in given.items()}
        for stem, mean in _WIDE.items():
            numbers = range(1, len(used) + 1) if stem == "logalpha" else [""]
            for name in (f"{stem}{number}" for number in numbers):
                found.setdefault(name, Prior(name, mean, _WIDE_SD, wide=True))
        for number in (at for at, there in enumerate(used, 1) if not there):
            for stem in ("logq", "logsdi", "logalpha"):
                found.pop(f"{stem}{number}", None)
        return tuple(found.values())


class Prior(NamedTuple):
    """A normal prior on one log quantity."""

    name: str
    mean: float
    sd: float
    wide: bool = False
    """Whether it only stands in for a prior that is off."""


def differences(name: str) -> dict[str, float]:
    """A quantity that is linear in the parameters, as the weight of each."""
    if name.startswith("logalpha"):
        return {name.replace("alpha", "sdi"): 1.0, "logsdb": -1.0}
    return {"logsdc": 1.0, "logsdf": -1.0} if name == "logbeta" else {name: 1.0}


def refuse_contradictions(priors: Priors, fixed: Fixed, indices: int) -> None:
    """Raise `InputError` if no parameters could satisfy all the priors and fixed values."""
    held = fixed.by_parameter(indices)
    if priors.logngamma and held.get("logn", 1.0) <= 0:
        raise InputError(
            "assessment.priors.logngamma keeps n above 1, and assessment.fixed.logn holds it at 1 "
            "or below. Drop one of them."
        )
    for names, apart in _tensions(priors, held, indices):
        if apart > _MOST_SDS_APART:
            raise InputError(
                f"{listed([f'assessment.{name}' for name in names])} contradict each other: they "
                f"are {apart:,.1f} standard deviations apart. Check that each is a natural "
                "logarithm, widen one, or switch a prior off with null."
            )


def _tensions(
    priors: Priors, held: Mapping[str, float], indices: int
) -> Iterator[tuple[list[str], float]]:
    """For each set of settings that are tied together, how many sds apart they are."""
    given = priors.by_parameter(indices)
    known = given | {name: (value, 0.0) for name, value in held.items()}

    def keys(*names: str) -> list[str]:
        stems = (re.sub(r"(?<=alpha)\d+", "", name) for name in names if name in known)
        return [f"{'fixed' if name in held else 'priors'}.{name}" for name in stems]

    for name in (name for name in held if name in given):
        if name != "logn" or priors.logn != Priors().logn:
            mean, sd = given[name]
            yield [f"fixed.{name}", f"priors.{name}"], abs(held[name] - mean) / sd
    for name in (name for name in given if name.startswith(("logalpha", "logbeta"))):
        if all(each in known for each in differences(name)):
            top, bottom = differences(name)
            means, sds = np.array([known[each] for each in (top, bottom, name)]).T
            yield keys(name, top, bottom), abs(means[0] - means[1] - means[2]) / math.hypot(*sds)

    # Twice the fall in the log prior from its peak, over the shapes that there could be.
    log_n = np.array([held["logn"]]) if "logn" in held else np.linspace(-6, 6, 24_001)
    misfit = np.zeros(log_n.size)
    if "logn" in given and "logn" not in held:
        misfit += ((log_n - given["logn"][0]) / given["logn"][1]) ** 2
    if priors.logngamma:
        shape, rate = priors.logngamma
        relative = np.maximum(log_n * rate / (shape - 1), 1e-300)
        misfit += 2 * (shape - 1) * (relative - 1 - np.log(relative))
        yield keys("logn", "logngamma"), math.sqrt(misfit.min())
    if known.keys() >= {"logr", "logm", "logK"}:
        means, sds = np.array([known[each] for each in ("logr", "logm", "logK")]).T
        log_n = np.where(log_n == 0, 1e-9, log_n)
        gap = means[0] - means[1] + means[2] + log_n / np.expm1(-log_n)
        misfit += (gap / math.hypot(*sds)) ** 2
        yield keys("logr", "logm", "logK", "logn", "logngamma"), math.sqrt(misfit.min())
