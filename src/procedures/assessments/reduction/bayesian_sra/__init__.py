"""Bayesian stock reduction analysis (ICES 1999)."""

from procedures.assessments.reduction.bayesian_sra.method import BayesianSra

__all__ = ["BayesianSra"]
