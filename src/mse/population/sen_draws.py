"""Schedules from an Aberdeen `.sen` table, with the errors of PlotMSY (ICES 2013, Annex 7)."""

from collections.abc import Mapping

import numpy as np
from scipy.special import expit, logit

from mse.data.ages import Ages
from mse.data.stock import Sensitivities
from mse.numerics.arrays import Array, dense, ratio
from mse.population.schedule import Schedule
from mse.randomness import Draws


def sen_schedule(tables: Sensitivities, ages: Ages, draws: Draws | None = None) -> Schedule:
    """The table's values, or one draw from their CVs for each replicate.

    M and F are normal, maturity is normal on the logit scale, and weights are lognormal and
    unbiased in the mean. Selectivity is scaled to an Fbar of 1.
    """
    values = _drawn(tables, draws) if draws else {k: v[None] for k, v in tables.values.items()}
    f = values["landings_f"] + values["discards_f"]
    return Schedule(
        selectivity=dense(f / ages.mean_f(f)[:, None]),
        landed_fraction=ratio(values["landings_f"], f, 1.0),
        f_spawn=np.full((1, len(ages)), tables.f_spawn),
        m_spawn=np.full((1, len(ages)), tables.m_spawn),
        **{
            k: dense(values[k]) for k in ("m", "maturity", "stock_wt", "landings_wt", "discards_wt")
        },
    )


def _drawn(tables: Sensitivities, draws: Draws) -> Mapping[str, Array]:
    drawn = {}
    for name, value in tables.values.items():
        cv, z = tables.cvs[name], draws.normal(f"sen {name}", shape=value.size)
        if name == "maturity":
            inside = np.clip(value, 1e-7, 1 - 1e-7)
            moved = expit(logit(inside) + cv * z / (1 - inside))
            drawn[name] = np.where((value > 0) & (cv > 0), moved, value)
        elif name.endswith("_wt"):
            variance = np.log1p(cv**2)
            drawn[name] = value * np.exp(np.sqrt(variance) * z - variance / 2)
        else:
            drawn[name] = np.maximum(value * (1 + cv * z), 0.001 if name == "m" else 0.0)
    return drawn
