"""Which settings of `mse forecast` changed nothing."""

from typing import Any

from experiments.forecast.catch_options import CatchOptions, catch_options
from experiments.forecast.report import forecast_findings
from experiments.forecast.settings import ForecastSettings
from experiments.idle.comparison import same
from experiments.idle.trials import trial_of, warn_of_idle_settings
from mse.data.stock import Stock
from mse.reference_points.resolver import ReferencePoints


def try_settings(settings: ForecastSettings, stock: Stock, own: CatchOptions) -> None:
    """Warn of each setting that changes nothing in the forecast `own`."""
    points = {name: own.points.get(name) for name in ReferencePoints.model_fields}

    def forecast(other: ForecastSettings, **fixed: Any) -> CatchOptions:
        read = stock if other.stock == settings.stock else other.read_stock()
        return catch_options(read, other.replace(**fixed))

    def table(other: ForecastSettings) -> Any:
        """With nothing drawn or derived, which is most of the work."""
        nothing = {"uncertainty": {"methods": ()}, "stochastic": {"options": {}}}
        return forecast(other, **nothing, reference_points=points).table

    def other_draws(other: ForecastSettings) -> bool:
        """A user who asks for few refits must not wait for the usual number."""
        drawn = any(profile.method != "delta" for profile in own.profiles)
        return drawn and other.uncertainty.draws != settings.uncertainty.draws

    def whole(other: ForecastSettings) -> bool:
        return not same(forecast_findings(forecast(other)), forecast_findings(own))

    warn_of_idle_settings(settings, [other_draws, trial_of(settings, table), whole])
