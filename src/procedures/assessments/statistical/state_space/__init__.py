"""The state-space assessment model of Nielsen and Berg (2014)."""

from procedures.assessments.statistical.state_space.method import StateSpace

__all__ = ["StateSpace"]
