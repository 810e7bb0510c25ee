"""The core: data, population arithmetic, the loop, execution, statistics and reports.

The names in `__all__` keep working in every later release. Modules are not public.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
