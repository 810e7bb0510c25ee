"""Separable statistical catch at age (Doubleday 1976; Fournier and Archibald 1982)."""

from procedures.assessments.sca.method import SCA

__all__ = ["SCA"]
