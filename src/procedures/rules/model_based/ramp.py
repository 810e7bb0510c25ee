"""A rule of any shape: F, a harvest rate or a catch, as a broken line in stock size."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mse import needs
from mse.data.advice import MAX_FBAR, Advice
from mse.errors import InputError
from mse.notes import note, warn
from mse.numerics.arrays import Array
from mse.numerics.bisection import highest
from mse.parts.registry import register
from mse.parts.settings import NonNegative, Positive, Prepared, Relative, Share, Whole
from mse.reference_points.equilibrium import f_at_spr_share
from mse.roles.rule import Background, Situation, UnpreparedRule
from procedures.forecasting.options import fbar_taking
from procedures.rules.model_based.f_rule import FRule
from procedures.rules.model_based.harvest_rate import biomass_from_age, checked_age
from procedures.rules.model_based.p_star import p_star_buffer
from procedures.rules.model_based.trigger import Shape, ssb_under_rule
from procedures.rules.model_based.tuning_grids import target_grid, trigger_grid

_OWN = ("btrigger", "blim")
_MULTIPLE = re.compile(r"(?:(\d+\.?\d*|\.\d+) *\* *)?(btrigger|blim|bmsy|b0)")
_TARGETS = ("ftarget", "spr", "harvest_rate", "catch")
_SPR_CLOSE = 0.03
_SPR_GRID = tuple(each / 100 for each in range(90, 14, -1))


def _split(size: float | str) -> tuple[float, str]:
    """A stock size as a multiple, and the name of its point; empty for a plain number."""
    found = _MULTIPLE.fullmatch(size) if isinstance(size, str) else None
    return (float(found[1] or 1), found[2]) if found else (float(size), "")


def _check_size(value: Any) -> Any:
    number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (0 <= value < np.inf if number else _MULTIPLE.fullmatch(str(value))):
        raise ValueError(
            "write a stock size as a number of zero or more, as btrigger, blim, bmsy or b0, or "
            f"as a multiple such as 0.4*b0, not {value!r}"
        )
    return value


def _check_pairs(value: Any) -> Any:
    if not isinstance(value, list | tuple) or not all(
        isinstance(each, list | tuple) and len(each) == 2 for each in value
    ):
        raise ValueError(
            f"write a list of [stock size, share of the target], as [[blim, 0.25]], not {value!r}"
        )
    return value


StockSize = Annotated[float | str, BeforeValidator(_check_size)]
Chance = Annotated[float, Field(gt=0, lt=1)]
Pairs = Annotated[tuple[tuple[StockSize, NonNegative], ...], BeforeValidator(_check_pairs)]


@register("ramp")
class Ramp(UnpreparedRule, FRule):
    """F, a harvest rate or a catch, as a share of its target that is a broken line in stock size.

    By default it is the ICES rule. A stock size is a number; or `btrigger`, `blim`, `bmsy` or
    `b0`; or a multiple of one, such as `0.25*btrigger`, which then follows that point.
    """

    safeguards: ClassVar = frozenset({"steps", "floor"})

    ftarget: NonNegative | None = None
    """The target Fbar (per year). With no target of any kind, it is Fmsy."""
    spr: Chance | None = None
    """The share of unfished spawning per recruit that the target F leaves, such as 0.45 for F45%.
    Each assessment gives that F anew, from its own selection and biology."""
    f_at_spr: Positive | None = None
    """That F (per year), in place of each assessment's. With `perfect` or `shortcut`, the
    operating model gives its own if it has sexes, areas or seasons that sums would hide."""
    harvest_rate: NonNegative | None = None
    """The target catch over the stock size (per year), in place of an F."""
    catch: NonNegative | None = None
    """The target catch (t), in place of an F."""
    btrigger: StockSize | None = None
    """The stock size from which the whole target is aimed at. Left out, it is MSY Btrigger."""
    blim: Positive | None = None
    """The limit, for knots and steps that name it. Left out, it is the stock's Blim."""
    knots: Annotated[Pairs, Field(min_length=2)] = ((0.0, 0.0), ("btrigger", 1.0))
    """The [stock size, share of the target] that the line joins, from the least size up. It is
    level beyond the first and the last."""
    steps: Pairs = ()
    """Each [stock size, share of the target]: below that size the share holds, and not the line."""
    floor: Share = 0.0
    """The least share of the target, at any stock size."""
    linear_in: Literal["target", "catch"] = "target"
    """Whether the line is straight in the target, or nearly so in the catch, as the 40-10 rule is.
    The share is then the line's times the last knot's stock size over the stock's."""
    buffer: Annotated[float, Field(gt=0, le=1)] | None = None
    """A fixed share of what the line gives that is advised, at any stock size."""
    p_star: Annotated[float, Field(gt=0, le=0.5)] | None = None
    """The accepted chance of overfishing, from which the buffer follows. With 0.5 there is none."""
    ofl_sd: Positive = 0.5
    """The log standard deviation of the overfishing limit, for `p_star`, a year after the
    assessment: 0.5, 1 or 2 for the categories 1, 2 and 3 of the US west coast."""
    ofl_sd_growth: Relative = 0.075
    """The share of `ofl_sd` that is added for each further year, up to a total of 2."""
    buffer_on: Literal["catch", "f"] = "catch"
    """Whether the buffer cuts the catch that a target F gives, or that F."""
    stock_size: Literal["ssb", "biomass", "index"] = "ssb"
    """What the line follows: SSB, biomass on 1 January (t), or the latest index."""
    reference_age: Whole | None = None
    """The youngest age in the biomass. With it, a harvest rate is of that biomass even if the line
    follows SSB. Left out, biomass has every age."""
    ssb_year: Literal["advice_year", "data_year"] = "advice_year"
    """Whose SSB or biomass counts: the advice year's forecast, or the last estimate."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(given := self._given_targets) > 1:
            raise ValueError(f"{' and '.join(given)} are each a target. Give one")
        if self.btrigger is not None and _split(self.btrigger)[1] == "btrigger":
            raise ValueError("btrigger cannot be a multiple of itself. Give it as a number")
        if self._aims_at_f and self.stock_size == "index":
            raise ValueError("an index gives no F. Set harvest_rate or catch as the target")
        if not self._aims_at_f and self.advise == "f":
            raise ValueError(f"{self._target} gives advice in tonnes. Drop advise=f")
        if self.buffer and self.p_star:
            raise ValueError("buffer and p_star each set the buffer. Give one")
        if (self.buffer or self.p_star) and self.advise == "f" and self.buffer_on == "catch":
            raise ValueError("with advise=f there is no catch to buffer. Set buffer_on=f")
        if self.linear_in == "catch" and self._target == "catch":
            raise ValueError("a target catch is linear in the catch already. Set linear_in=target")
        of_biomass = self.stock_size == "biomass" or self._target == "harvest_rate"
        if self.reference_age is not None and (self.stock_size == "index" or not of_biomass):
            raise ValueError("reference_age needs stock_size=biomass, or a harvest_rate on ages")
        return self

    @property
    def _given_targets(self) -> list[str]:
        return [key for key in _TARGETS if getattr(self, key) is not None]

    @property
    def _target(self) -> str:
        return next(iter(self._given_targets), "ftarget")

    @property
    def _aims_at_f(self) -> bool:
        return self._target in ("ftarget", "spr")

    def _usual(self, background: Background) -> dict[str, Any]:
        """The settings that stand in for a target that is left out."""
        return {} if self._given_targets else {"ftarget": background.reference_point("fmsy")}

    @property
    def _named(self) -> set[str]:
        """The points that the knots and steps refer to."""
        return {_split(size)[1] for size, _ in (*self.knots, *self.steps)} - {""}

    @property
    def needs(self) -> frozenset[str]:
        if self.stock_size == "index":
            return frozenset({needs.SMOOTHED_INDEX})
        forecasts = self.ssb_year == "advice_year" or self._aims_at_f
        by_age = {needs.NUMBERS_AT_AGE} if self.reference_age is not None or self.spr else set()
        return frozenset({needs.FORECAST if forecasts else needs.STOCK_SIZE, *by_age})

    @property
    def usual_assessment(self) -> str:
        return "index" if self.stock_size == "index" else super().usual_assessment

    @property
    def stored_factors(self) -> tuple[str, ...]:
        return ("ofl",) if self.spr or (self.p_star and self._aims_at_f) else ()

    def reference_points(self) -> Mapping[str, float]:
        return super().reference_points() if self.stock_size == "ssb" else {}

    def prepare(self, background: Background) -> "PreparedRamp":
        def point(name: str) -> float:
            if name == "blim" and self.blim:
                return self.blim
            if self.stock_size != "ssb":
                fix = f"Set rule.{name}" if name in _OWN else "Write that size as a number"
                raise InputError(
                    f"rule: the stock's {name} is an SSB, but the line follows the "
                    f"{self.stock_size}. {fix}, in the unit of the {self.stock_size}."
                )
            return background.reference_point(name)

        def number(size: float | str) -> float:
            multiple, name = _split(size)
            return multiple * point(name) if name else multiple

        def settled(pairs: Pairs) -> Pairs:
            return tuple((x if _split(x)[1] in _OWN else number(x), y) for x, y in pairs)

        if self.btrigger is not None and "btrigger" not in self._named:
            raise InputError("rule.btrigger: no knot or step names it. Write btrigger in one.")
        self._check_unit(background)
        filled: dict[str, Any] = {"knots": settled(self.knots), "steps": settled(self.steps)}
        if "btrigger" in self._named:
            filled["btrigger"] = number("btrigger" if self.btrigger is None else self.btrigger)
        if "blim" in self._named:
            filled["blim"] = point("blim")
        filled |= self._usual(background)
        if (spr := filled.get("spr", self.spr)) is None and self.f_at_spr:
            raise InputError("rule.f_at_spr has no effect without rule.spr. Use rule.ftarget.")
        if spr and not self.f_at_spr:
            filled["f_at_spr"] = _known_f_at_spr(spr, background)
        rule = self._filled(PreparedRamp, **filled, advise=self.kind)
        if not _in_order(shape := rule._shape(rule.btrigger)):
            sizes = ", ".join(f"{size:,.6g}" for size, _ in shape.knots)
            raise InputError(
                f"rule.knots: their stock sizes are {sizes}, and must not fall. Put them in order, "
                "or move rule.btrigger."
            )
        if self.reference_age is not None and background.data.ages is not None:
            checked_age(self.reference_age, background.data.ages)
        return rule

    def _check_unit(self, background: Background) -> None:
        """A harvest rate is a share of tonnes. A model without ages has its own biomass."""
        if background.data.ssb_in_tonnes or self.harvest_rate is None or self.stock_size == "index":
            return
        gives = background.belief_gives
        if needs.NUMBERS_AT_AGE in gives:
            of_ssb = self.stock_size == "ssb" and self.reference_age is None
        else:
            of_ssb = needs.FORECAST not in gives
        if of_ssb:
            raise InputError(
                "rule.harvest_rate would be a share of SSB, and this stock's is a spawning output "
                "that is not known to be tonnes. With an assessment by age, set "
                "rule.reference_age for a share of the biomass from that age, or "
                "rule.stock_size=biomass in rule=ramp."
            )


class PreparedRamp(Ramp, Prepared):
    """The rule with its target, and with a number for each point that it names."""

    btrigger: NonNegative | None = None

    def decide(self, situation: Situation) -> Advice:
        shape = self._shape(self.btrigger)
        target, buffer = self._target_in(situation), self._buffer_in(situation)
        size = self._size(situation, shape, target * buffer)
        share = shape.share(size)
        factors = {self.stock_size: size, "share": share}
        if self.buffer or self.p_star:
            factors["buffer"] = np.full(share.shape, buffer)
        if self.stored_factors:
            factors |= {"f_limit": target, "ofl": situation.outlook.catch(target)}
        if self._aims_at_f and self.buffer_on == "catch":
            advice = self.advice_at(target * share, situation, factors)
            return replace(advice, value=advice.value * buffer)
        if self._aims_at_f:
            return self.advice_at(target * buffer * share, situation, factors)
        if self.harvest_rate is None:
            return Advice(share * target * buffer, self.kind, factors)
        base = size if self.reference_age is None else self._biomass(situation)
        rate = target * buffer * share
        factors |= {"reference_biomass": base, "harvest_rate": rate}
        return Advice(rate * base, self.kind, factors)

    def _target_in(self, situation: Situation) -> Array:
        """The target F, harvest rate or catch: (replicate,)."""
        if self.spr is None or self.f_at_spr:
            return np.full(situation.data.size, self.f_at_spr or getattr(self, self._target), float)
        outlook: Any = situation.outlook
        limit = f_at_spr_share(self.spr, outlook.schedule, outlook.plus_group)
        return limit * np.ones(situation.data.size)

    def _buffer_in(self, situation: Situation) -> float:
        if self.p_star is None:
            return self.buffer or 1.0
        years = situation.step.year - situation.belief.data_year - 1
        return p_star_buffer(self.p_star, self.ofl_sd, self.ofl_sd_growth, years)

    def shape(self, ssb: Array) -> Array | None:
        if self.ftarget is None or self.stock_size != "ssb" or self.buffer or self.p_star:
            return None
        return self.ftarget * self._shape(self.btrigger).share(ssb)

    def tuning_grid(self) -> Mapping[str, tuple[float, ...]]:
        """Round values about the target, and the triggers that keep the knots in order."""
        grid = {self._target: _SPR_GRID if self.spr else target_grid(getattr(self, self._target))}
        if self.btrigger:
            triggers = trigger_grid(self.btrigger, self.blim or self.btrigger / 2)
            if kept := tuple(each for each in triggers if _in_order(self._shape(each))):
                grid["btrigger"] = kept
        return grid

    def _shape(self, btrigger: float | None) -> Shape:
        units = {"": 1.0, "btrigger": btrigger or 0.0, "blim": self.blim or 0.0}

        def placed(pairs: Pairs) -> list[tuple[float, float]]:
            return [(_split(x)[0] * units[_split(x)[1]], share) for x, share in pairs]

        of_catch = self.linear_in == "catch"
        return Shape(placed(self.knots), sorted(placed(self.steps)), self.floor, of_catch)

    def _size(self, situation: Situation, shape: Shape, target: Array) -> Array:
        if self.stock_size == "biomass":
            return self._biomass(situation)
        if self.stock_size == "index" or self.ssb_year == "data_year":
            return situation.belief.latest(self.stock_size)
        return ssb_under_rule(situation.outlook, shape, self._fbar_at(situation, target))

    def _fbar_at(self, situation: Situation, target: Array) -> Callable[[Array], Array]:
        """From a share of the target to the Fbar that it is forecast to cause."""
        outlook, ones = situation.outlook, np.ones(situation.data.size)
        if self._aims_at_f:
            return lambda share: target * share
        if np.array_equal(outlook.ssb(0 * ones), outlook.ssb(ones), equal_nan=True):
            return lambda share: 0 * ones  # Spawning comes first, so F is of no account.
        most = getattr(outlook, "max_fbar", MAX_FBAR)
        of_ssb = self.harvest_rate is not None and self.reference_age is None
        if self.reference_age is not None:
            target = target * self._biomass(situation)
        landings = self.kind == "landings"

        def fbar_at(share: Array) -> Array:
            if not of_ssb:
                return fbar_taking(outlook, most, target * share, landings)
            # A share of the SSB that is left, which this catch itself may lower.
            rate = target * share
            return highest(
                lambda f: outlook.catch(f, landings) <= rate * outlook.ssb(f), most * ones, 50
            )

        return fbar_at

    def _biomass(self, situation: Situation) -> Array:
        belief = situation.belief
        if belief.at_age is None:  # A model without ages has one biomass, which it calls SSB.
            if self.ssb_year == "data_year":
                return belief.latest("ssb")
            return situation.outlook.ssb(np.zeros(situation.data.size))
        ages = belief.at_age.ages
        age = ages.first if self.reference_age is None else self.reference_age
        if self.ssb_year == "advice_year":
            outlook: Any = situation.outlook
            return biomass_from_age(outlook.stock_n * outlook.schedule.stock_wt, ages, age)
        last = belief.at_age.between(belief.data_year, belief.data_year)
        return biomass_from_age((last.stock_n * last.biology.stock_wt)[:, 0], ages, age)


def _known_f_at_spr(spr: float, background: Background) -> float | None:
    """The operating model's F at an SPR, if it has its own and managers know the truth."""
    if not (fbar := background.f_at_spr(spr)):
        return None
    true = f"An SPR of {spr:g} is an Fbar of {fbar:.4g} in the operating model."
    if needs.TRUTH in background.data.offers:
        note(true)
        return fbar
    if (seen := background.f_at_spr(spr, True)) and abs(seen / fbar - 1) > _SPR_CLOSE:
        warn(
            "spr_of_sums",
            f"{true} The assessment sees one sex in one area, so even with exact estimates it "
            f"finds about {seen:.4g}, and fishes too {'lightly' if seen < fbar else 'hard'}. For "
            f"the true limit, set rule.f_at_spr={fbar:.4g}.",
        )
    return None


def _in_order(shape: Shape) -> bool:
    return all(left <= right for (left, _), (right, _) in pairwise(shape.knots))
