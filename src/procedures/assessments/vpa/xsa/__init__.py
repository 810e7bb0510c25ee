"""Extended Survivors Analysis (Shepherd 1999), as in Darby and Flatman (1994)."""

from procedures.assessments.vpa.xsa.method import XSA

__all__ = ["XSA"]
