"""The modified DeLury model, or catch-survey analysis (Collie and Sissenwine 1983; ICES 1999)."""

from procedures.assessments.biomass.delury.method import DeLury

__all__ = ["DeLury"]
