"""The F that leaves a share of the unfished spawning per recruit, in a stock of several units."""

import numpy as np

from mse.population.schedule import Schedule
from mse.recruitment.curves import Curves
from mse.reference_points.equilibrium import f_at_spr_share
from operating_models.units.equilibrium import Equilibria, PerRecruit
from operating_models.units.rates import Rates

_CLOSE = 0.03
"""Within this share, each assessment's own F is better than one figure for all replicates."""


def spr_limit(
    rates: Rates, curves: Curves, usual: Schedule, share: float, summed: bool
) -> float | None:
    """`Dynamics.f_at_spr`, as the median of some replicates; None if the summed stock shows it.

    The summed stock is the one in equilibrium with the true F, taken as one sex in one area.
    """
    equilibria = Equilibria(PerRecruit(rates, curves.model.size), curves)
    true = equilibria.f_at_spr_share(share)
    _, whole = equilibria.as_one_stock(np.nan_to_num(true), usual)
    seen = f_at_spr_share(share, whole, rates.structure.ages.plus_group)
    if not (found := (true > 0) & (seen > 0)).any():
        return None
    true_fbar, seen_fbar = float(np.median(true[found])), float(np.median(seen[found]))
    if abs(seen_fbar / true_fbar - 1) <= _CLOSE:
        return None
    return seen_fbar if summed else true_fbar
