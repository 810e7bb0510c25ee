"""Dynamic production models, fitted by observation error."""

from procedures.assessments.production.method import Production

__all__ = ["Production"]
