"""SPiCT: a production model with process error, in continuous time."""

from procedures.assessments.biomass.spict.method import Spict

__all__ = ["Spict"]
