# The public names. Editors read this list, and `__init__.py` imports each on first use.
from .evaluation.contracts import check_contract as check_contract
from .evaluation.replaying import replay as replay
from .evaluation.running import run as run
from .evaluation.study import Study as Study
from .forecast.catch_options import forecast_stock as forecast_stock
from .refpts.estimate import reference_points as reference_points
from .refpts.settings import RefptsSettings as RefptsSettings
