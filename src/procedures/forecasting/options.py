"""The rows of a catch options table, for any outlook."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from mse.data.advice import Advice, AdviceKind
from mse.data.belief import Outlook
from mse.numerics.arrays import Array, ratio
from mse.numerics.bisection import highest
from mse.parts.settings import NonNegative, Positive, Settings, one_or_more

OneOrMore = BeforeValidator(one_or_more)

_BISECTIONS = 50
_MULTIPLIERS = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
_F_POINTS = {
    "fmsy": "Fmsy",
    "fmsy_lower": "Fmsy lower",
    "fmsy_upper": "Fmsy upper",
    "fp05": "Fp05",
    "f01": "F0.1",
    "fpa": "Fpa",
    "flim": "Flim",
}
_SSB_POINTS = {"blim": "Blim", "bpa": "Bpa", "btrigger": "Btrigger"}


@dataclass(frozen=True)
class Option:
    """A target for the advice year. `ssb` is that of the year after it."""

    basis: str
    kind: Literal["f", "catch", "landings", "ssb"]
    value: float

    def fbar(self, outlook: Outlook, size: int, max_fbar: float) -> Array:
        """The Fbar (replicate,) that meets it, or else comes nearest between 0 and `max_fbar`."""
        target, landings = np.full(size, self.value), self.kind == "landings"
        if self.kind == "f":
            return target
        if self.kind == "ssb":
            most = np.full(size, float(max_fbar))
            return highest(lambda f: outlook.ssb_after(f) >= target, most, _BISECTIONS)
        return fbar_taking(outlook, max_fbar, target, landings)


def fbar_taking(outlook: Outlook, max_fbar: float, weight: Array, landings_only: bool) -> Array:
    """The Fbar (replicate,) that takes a weight in the advice year, or else `max_fbar`."""
    if hasattr(outlook, "fbar_for"):
        return outlook.fbar_for(weight, max_fbar, landings_only)
    most = np.full(weight.shape, float(max_fbar))
    return highest(lambda f: outlook.catch(f, landings_only) <= weight, most, _BISECTIONS)


def fbar_under(advice: Advice, outlook: Outlook, last_fbar: Array, max_fbar: float) -> Array:
    """The Fbar that advice of any kind is forecast to cause. An effort of 1 causes `last_fbar`."""
    return advice.target(last_fbar).fbar(partial(fbar_taking, outlook, max_fbar))


def in_kind(kind: AdviceKind, fbar: Array, outlook: Outlook, last_fbar: Array) -> Array:
    """The catch, landings, F or effort that goes with an Fbar (replicate,)."""
    if kind in ("f", "effort"):
        return fbar if kind == "f" else ratio(fbar, last_fbar)
    return outlook.catch(fbar, kind == "landings")


def outcomes(outlook: Outlook, fbar: Array) -> dict[str, Array]:
    """What an Fbar (replicate,) leads to."""
    catch, landings = outlook.catch(fbar), outlook.catch(fbar, True)
    return {
        "catch": catch,
        "landings": landings,
        "discards": catch - landings,
        "fbar": fbar,
        "ssb": outlook.ssb(fbar),
        "ssb_after": outlook.ssb_after(fbar),
    }


class Options(Settings):
    """The rows of the table, besides the rule's and those of the reference points."""

    multipliers: Annotated[tuple[NonNegative, ...], OneOrMore] = _MULTIPLIERS
    """Multiples of status quo F."""
    fbars: dict[str, NonNegative] = Field(default_factory=dict)
    """Fbars (per year), by name. A name such as `flim` replaces that reference point's row."""
    catches: Annotated[tuple[NonNegative, ...], OneOrMore] = ()
    """TACs on the whole catch (t)."""
    landings: Annotated[tuple[NonNegative, ...], OneOrMore] = ()
    """TACs on the landings (t)."""
    ssb: Annotated[tuple[Positive, ...], OneOrMore] = ()
    """SSBs (t) to be left in the year after the advice year."""

    def rows(self, status_quo: float, points: Mapping[str, float]) -> Iterator[Option]:
        """Every option, given status quo F and the reference points."""
        fbars = {key: points[key] for key in _F_POINTS if key in points}
        fbars |= {k.lower() if k.lower() in _F_POINTS else k: f for k, f in self.fbars.items()}
        for key, fbar in fbars.items():
            yield Option(f"F = {_F_POINTS.get(key, key)}", "f", fbar)
        for key in (key for key in _SSB_POINTS if key in points):
            yield Option(f"SSB after = {_SSB_POINTS[key]}", "ssb", points[key])
        for ssb in self.ssb:
            yield Option(f"SSB after = {ssb:,.10g}", "ssb", ssb)
        for catch in self.catches:
            yield Option(f"Catch = {catch:,.10g}", "catch", catch)
        for landings in self.landings:
            yield Option(f"Landings = {landings:,.10g}", "landings", landings)
        for multiplier in self.multipliers:
            yield Option(f"F = {multiplier:g} x status quo", "f", multiplier * status_quo)
