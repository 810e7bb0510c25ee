"""The command line, configuration, ready studies and example data.

The names in `__all__` keep working in every later release. Modules are not public.
"""

from mse.lazy import exports

__all__, __getattr__ = exports(
    __name__,
    {
        "evaluation.contracts": "check_contract",
        "forecast.catch_options": "forecast_stock",
        "refpts.estimate": "reference_points",
        "refpts.settings": "RefptsSettings",
        "evaluation.replaying": "replay",
        "evaluation.running": "run",
        "evaluation.study": "Study",
    },
)
