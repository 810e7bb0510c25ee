"""ADAPT: a VPA tuned to surveys by least squares, as in the xADAPT of Russkikh (2004)."""

from procedures.assessments.vpa.adapt.method import Adapt

__all__ = ["Adapt"]
