"""The settings with which `mse assess` gives advice."""

from typing import Any, Self

from pydantic import model_validator

from mse.loop.cell import ReferencePoints
from mse.parts.settings import NonNegative, Settings, Whole
from mse.roles.rule import Rule
from mse.status import Status
from procedures.forecasting.short_term import Forecast
from procedures.limits import Limits
from procedures.procedure import Procedure, name_assessment
from procedures.real_data.advise import Advised, advise
from procedures.real_data.assess import Assessed


class Advising(Settings):
    """A rule to apply to the assessment, as in a study."""

    rule: Rule | None = None
    """The harvest rule. With one, an assessment that is left out is the rule's usual one."""
    limits: Limits = Limits()
    """Limits on the rule's advice."""
    forecast: Forecast = Forecast()
    """The short-term forecast, for rules that use one."""
    advice_lag: Whole = 1
    """Years from the assessment, which follows the last catch, to the year that it advises on."""
    initial_advice: NonNegative | None = None
    """The advice in force. Left out, it is in the data's column `advice`, or the last catch."""
    reference_points: ReferencePoints = ReferencePoints()
    """Agreed reference points."""

    @model_validator(mode="after")
    def _check_rule(self) -> Self:
        for key, field in Advising.model_fields.items():
            if self.rule is None and getattr(self, key) != field.default:
                raise ValueError(f"{key} only affects advice. Choose a rule, such as rule=ices_msy")
        return self

    @classmethod
    def _choose(cls, values: Any) -> Any:
        return name_assessment({"assessment": {}, **values}) if isinstance(values, dict) else values

    def advice(self, assessed: Assessed) -> Advised | None:
        """The advice; None with no rule, or after a fit whose own report must show the failure."""
        if self.rule is None or assessed.belief.status[0] not in (Status.OK, Status.TOO_FEW_DATA):
            return None
        settings = {key: getattr(self, key) for key in Advising.model_fields}
        points = settings.pop("reference_points").describe()
        procedure = Procedure(assessment=assessed.given, **settings)
        return advise(procedure, assessed.stock.data, assessed.belief, points)
