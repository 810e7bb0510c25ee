"""The truth: population dynamics, and the errors of observing and fishing it.

The names in `__all__` keep working in every later release. Modules are not public. Built-in
parts are chosen by name, as `operating_model={"name": "life_history", "linf": 60}`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
