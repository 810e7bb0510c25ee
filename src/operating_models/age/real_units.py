"""A real stock, divided into units. Its past in total stays that of its assessment."""

from mse.population.growth import Growth
from operating_models.age.past import AgePast
from operating_models.age.spr_limit import spr_limit
from operating_models.age.unit_pasts import split_past, true_points
from operating_models.units.building import build_structure
from operating_models.units.layout import Layout
from operating_models.units.morphs import Morph, grown_apart
from operating_models.units.rates import Rates
from operating_models.units.structure import Structure


def divided(past: AgePast, layout: Layout, growth: Growth | None, landings_only: bool) -> AgePast:
    """A plain past split into units, with the true points of the future that they will have."""
    structure = _structure(past, layout, growth)
    points = true_points(Rates.of(structure), past.recruitment.curves, landings_only)
    return split_past(past, structure).with_points(points, past.long_run)


def divided_spr_limit(
    past: AgePast, layout: Layout, growth: Growth | None, share: float, summed: bool
) -> float | None:
    """`spr_limit` for the future of a plain past, once it is divided."""
    rates = Rates.of(_structure(past, layout, growth))
    return spr_limit(rates, past.recruitment.curves, past.schedule, share, summed)


def _structure(past: AgePast, layout: Layout, growth: Growth | None) -> Structure:
    ages = past.stock.ages
    morphs = grown_apart(Morph(past.schedule, past.lengths), layout.sexes, ages, growth)
    fitted = past.fleets.by_name() if past.fleets else None
    return build_structure(layout, ages, morphs, fitted)
