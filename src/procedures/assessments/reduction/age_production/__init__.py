"""The age-structured production model (ICES 1999)."""

from procedures.assessments.reduction.age_production.method import AgeProduction

__all__ = ["AgeProduction"]
