"""The modified ITCOTCIO model of misreported catch (Pope and Stokes 1989; ICES 1999)."""

from procedures.assessments.wrappers.misreporting.method import Misreporting

__all__ = ["Misreporting"]
