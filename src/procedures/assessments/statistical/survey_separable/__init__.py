"""The separable model of survey data alone, or RCCPUE (ICES 1999)."""

from procedures.assessments.statistical.survey_separable.method import SurveySeparable

__all__ = ["SurveySeparable"]
