"""The role of a harvest rule."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, cast

from typing_extensions import TypeVar

from mse.data.advice import Advice, AdviceKind
from mse.data.belief import Belief, Outlook
from mse.data.observations import Observations
from mse.errors import InputError
from mse.needs import OWN_FMSY
from mse.numerics.arrays import Array
from mse.parts.settings import Part, built_in
from mse.roles.any_shape import AnyShape
from mse.roles.step import Step

OutlookType = TypeVar("OutlookType", bound=Outlook, default=Outlook, covariant=True)
"""The kind of forecast that a rule's `needs` assure it of."""


@dataclass(frozen=True)
class Background:
    """What is known of a stock before management starts, for filling in settings.

    `data` is one replicate's past. `reference_point` returns the figure of a given name, such as
    `fmsy`, `btrigger`, `blim` or `linf`: the user's, or else one derived from the stock, which it
    notes. It raises `InputError` if there is neither. `belief_gives` lists what the assessment
    estimates, and `seasons` is the number of steps in a year.
    """

    data: Observations
    reference_point: Callable[[str], float]
    belief_gives: frozenset[str] = frozenset()
    seasons: int = 1
    base_data: Observations | None = None
    """The past under the stock's base model, if this is another. A rule is prepared on that."""
    f_at_spr: Callable[..., float | None] = lambda share, summed=False: None
    """The base model's `Dynamics.f_at_spr`, for this stock."""
    agreed: frozenset[str] = frozenset()
    """The names of the reference points that the user gave for the stock."""
    ssb_in_tonnes: bool = True
    """Whether the stock's SSB, and so its Blim and Btrigger, are tonnes."""
    own_scale: bool = False
    """Whether the estimates are a production model's, and the points are for SSB and Fbar."""


def is_own_scale(gives: frozenset[str], data: Observations) -> bool:
    """Whether these are a production model's estimates of a stock by age."""
    return OWN_FMSY in gives and data.ages is not None


@dataclass(frozen=True)
class Situation(Generic[OutlookType]):
    """All that managers know when they set the advice for `step`.

    `past_advice` maps earlier years to their advice, (replicate,), of the rule's own kind; in
    historical years it is what was observed. `memory` is the rule's own, kept for the whole run
    of this block and empty at first.
    """

    step: Step
    data: Observations
    belief: Belief
    past_advice: Mapping[int, Array]
    memory: dict[str, Any]
    forecast: Callable[[], OutlookType]

    @property
    def last_advice(self) -> Array:
        """The advice in force, (replicate,)."""
        return self.past_advice[max(self.past_advice)]

    @cached_property
    def outlook(self) -> OutlookType:
        """The short-term forecast, for a rule that needs `mse.needs.FORECAST`.

        Its methods take one number for all replicates, or a list or an array with one for each.
        """
        return cast(OutlookType, AnyShape(self.forecast(), self.belief.status))


class Rule(Part):
    """Turns a belief into advice, each replicate on its own."""

    role: ClassVar[str] = "rule"
    default: ClassVar[str] = "ices_msy"

    @property
    def needs(self) -> frozenset[str]:
        """The kinds of data and of estimate that it reads, from `mse.needs`."""
        return frozenset()

    @property
    def kind(self) -> AdviceKind:
        """What its advice is a target for."""
        return "catch"

    @property
    def usual_assessment(self) -> str:
        """The name of the assessment that it gets when a study chooses none."""
        return "xsa"

    @property
    def usual_interval(self) -> int:
        """The years between its decisions, unless a study sets them."""
        return 1

    @property
    def revision_seasons(self) -> tuple[int, ...]:
        """The seasons, counted from 0, at whose start it revises the year's advice."""
        return ()

    @property
    def stored_factors(self) -> tuple[str, ...]:
        """The `Advice.factors` that a run keeps, as extra series."""
        return ()

    def reference_points(self) -> Mapping[str, float]:
        """The stock's `blim`, `btrigger` and `fmsy`, as far as its own settings state them.

        They are the settings of those names that hold a positive number. A rule that uses such a
        name for anything else, such as a share of Bmsy, leaves it out here.
        """
        return {
            name: float(value)
            for name in ("blim", "btrigger", "fmsy")
            if isinstance(value := getattr(self, name, None), int | float) and value > 0
        }

    def prepare(self, background: Background) -> "Rule":
        """Check the settings against the stock, and fill in those left out. Called once."""
        return self

    @abstractmethod
    def decide(self, situation: Situation[Any]) -> Advice:
        """The advice for `situation.step`; NaN where the data allow none."""

    def shape(self, ssb: Array) -> Array | None:
        """The target F at each SSB, for a rule that can be drawn that way."""
        return None

    def tuning_grid(self) -> Mapping[str, tuple[float, ...]]:
        """By setting, the values that `mse tune` searches when it is given none.

        It is asked of the prepared rule. The first setting is the rate of fishing, which is always
        searched; the others are searched only if the study leaves them out.
        """
        return {}


class UnpreparedRule(Rule):
    """A rule whose settings follow the stock. `prepare` gives the `Prepared` type that decides."""

    @abstractmethod
    def prepare(self, background: Background) -> Rule:
        """The same settings, with none left out."""

    def decide(self, situation: Situation[Any]) -> Advice:
        def not_given(name: str) -> float:
            raise InputError(f"rule={self.label} needs {name}. Set it, or call prepare() first.")

        background = Background(situation.data, not_given, self.needs, situation.step.seasons)
        prepared = self.prepare(background)
        return built_in(prepared).decide(prepared, situation)
