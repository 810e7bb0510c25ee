"""Separable VPA (Pope and Shepherd 1982), as in Darby and Flatman (1994, section 8)."""

from procedures.assessments.vpa.separable.method import Separable

__all__ = ["Separable"]
