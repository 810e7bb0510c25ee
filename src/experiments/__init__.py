"""The command line, configuration, ready studies and example data.

The names in `__all__` keep working in every later release. Modules are not public.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
