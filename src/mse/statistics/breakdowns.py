"""The statistics of each fleet and each area, and what they say of the whole stock."""

from collections.abc import Mapping

import numpy as np

from mse.numerics.arrays import Array
from mse.roles.operating_model import Breakdowns
from mse.statistics.estimate import Estimate, mean_of
from mse.statistics.measures import Named, level_of, risks_of

Parts = Mapping[str, Mapping[str, Array]]
"""By fleet or area and by quantity, (replicate, year) tables that end with the run."""


def summarise_breakdown(
    named: Parts, years: int, spans: Mapping[str, slice], blim: float
) -> dict[tuple[str, str, str], Estimate]:
    """Estimates by fleet or area, period and statistic. The last `years` are the projection."""
    estimates: dict[tuple[str, str, str], Estimate] = {}
    for period, span in spans.items():
        parts = _within(named, years, span)
        below = _below_own_blim(parts, blim)
        for name, quantities in parts.items():
            found = [*risks_of(below[name])] if name in below else []
            for quantity, values in quantities.items():
                # A quantity that does not apply is NaN, and has no statistics.
                if quantity != "unfished_share" and np.isfinite(values).all():
                    found += level_of(quantity, values)
            if "profit" in quantities:
                found.append(("risk_loss", mean_of((quantities["profit"] < 0).mean(axis=1))))
            estimates |= {(name, period, key): each for key, each in found}
    return estimates


def over_parts(breakdowns: Breakdowns, years: int, span: slice, blim: float) -> Named:
    """In one period, the risk 3 of the area where it is highest, and all fleets' earnings."""
    below = _below_own_blim(_within(breakdowns.get("area", {}), years, span), blim)
    if risks := [dict(risks_of(each))["risk3"] for each in below.values()]:
        yield "area_risk3", max(risks, key=lambda each: each.value)
    fleets = _within(breakdowns.get("fleet", {}), years, span).values()
    for quantity in ("revenue", "profit"):
        if tables := [own[quantity] for own in fleets if quantity in own]:
            yield from level_of(quantity, sum(tables[1:], tables[0]))


def _within(named: Parts, years: int, span: slice) -> Parts:
    return {
        name: {quantity: values[:, -years:][:, span] for quantity, values in own.items()}
        for name, own in named.items()
    }


def _below_own_blim(areas: Parts, blim: float) -> dict[str, Array]:
    """Whether each area's SSB is below Blim times its share of the unfished SSB."""
    known = {name: own for name, own in areas.items() if own.keys() >= {"ssb", "unfished_share"}}
    return {name: own["ssb"] < blim * own["unfished_share"] for name, own in known.items()}
