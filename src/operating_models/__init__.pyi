# The public names. Editors read this list, and `__init__.py` imports each on first use.
from .biomass.function_model import biomass_model as biomass_model
from .scenarios.base import Effects as Effects
from .scenarios.base import Moment as Moment
from .scenarios.base import Scenario as Scenario
from .truth import Truth as Truth
