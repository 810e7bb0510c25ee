# The public names. Editors read this list, and `__init__.py` imports each on first use.
from .diagnostics.retrospective import Retrospective as Retrospective
from .forecasting.rct3_table import predict_recruits as predict_recruits
from .indices.catch_rates.method import CatchRates as CatchRates
from .indices.tows.method import SurveyTows as SurveyTows
from .procedure import Procedure as Procedure
from .real_data.assess import assess_stock as assess_stock
