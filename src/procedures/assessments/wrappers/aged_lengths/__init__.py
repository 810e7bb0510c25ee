"""Length frequencies turned into ages for any estimator by age (ICES 1999, section 4)."""

from procedures.assessments.wrappers.aged_lengths.method import AgedLengths

__all__ = ["AgedLengths"]
