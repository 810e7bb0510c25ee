"""The core: data, population arithmetic, the loop, execution, statistics and reports.

The names in `__all__` keep working in every later release. Modules are not public.
"""

from mse.lazy import exports

__all__, __getattr__ = exports(
    __name__,
    {
        "data.estimates": "StockAtAge",
        "data.observations": "Observations",
        "data.stock": "Stock",
        "data.survey": "Survey",
        "errors": "InputError",
        "extending.external": "ExternalAssessment",
        "extending.functions": "estimator harvest_rule statistic",
        "formats.stock_files": "read_stock",
        "roles.assessment": "Assessment",
        "data.belief": "Belief",
        "data.advice": "Advice",
        "status": "Status",
        "roles.operating_model": "Dynamics OperatingModel Population",
        "roles.observation": "Observation",
        "roles.implementation": "Implementation",
        "roles.rule": "Background Rule Situation",
        "roles.step": "Step",
        "needs": "needs",
        "randomness": "Draws",
        "reference_points.yield_per_recruit": "YieldPerRecruit",
        "parts.registry": "register",
        "statistics.measures": "Sample",
        "statistics.summary": "Statistic",
        "results": "Results",
    },
)
