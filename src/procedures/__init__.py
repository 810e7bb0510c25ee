"""What managers do: assessments, forecasts, harvest rules and limits on the advice.

The names in `__all__` keep working in every later release. Modules are not public. Built-in
parts are chosen by name, as `rule={"name": "ices_msy", "ftarget": 0.2}`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
