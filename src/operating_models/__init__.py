"""The truth: population dynamics, and the errors of observing and fishing it.

The names in `__all__` keep working in every later release. Modules are not public. Built-in
parts are chosen by name, as `operating_model={"name": "life_history", "linf": 60}`.
"""

from mse.lazy import exports

__all__, __getattr__ = exports(
    __name__,
    {
        "biomass.function_model": "biomass_model",
        "scenarios.base": "Effects Moment Scenario",
        "observation.truth": "Truth",
    },
)
