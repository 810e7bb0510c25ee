"""Separable statistical catch at age (Doubleday 1976; Fournier and Archibald 1982)."""

from procedures.assessments.statistical.sca.method import SCA

__all__ = ["SCA"]
