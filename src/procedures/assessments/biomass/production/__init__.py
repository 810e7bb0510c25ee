"""Dynamic production models, fitted by observation error."""

from procedures.assessments.biomass.production.method import Production

__all__ = ["Production"]
