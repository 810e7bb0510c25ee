"""What managers do: assessments, forecasts, harvest rules and limits on the advice.

The names in `__all__` keep working in every later release. Modules are not public. Built-in
parts are chosen by name, as `rule={"name": "ices_msy", "ftarget": 0.2}`.
"""

from mse.lazy import exports

__all__, __getattr__ = exports(
    __name__,
    {
        "real_data.assess": "assess_stock",
        "diagnostics.retrospective": "Retrospective",
        "forecasting.rct3_table": "predict_recruits",
        "indices.catch_rates.method": "CatchRates",
        "indices.tows.method": "SurveyTows",
        "procedure": "Procedure",
    },
)
