"""From a stock's files to its reference points."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import starmap

import pandas as pd

from experiments.refpts import eqsim, plotmsy, stochsim
from experiments.refpts.deterministic import deterministic
from experiments.refpts.recruitment import recruitment_findings
from experiments.refpts.settings import RefptsSettings
from mse import needs
from mse.data.stock import Stock
from mse.errors import InputError
from mse.execution.executors import Distributed
from mse.extending.plugins import Plugin
from mse.findings import Finding, Table
from mse.histories.given import GivenHistories
from mse.histories.productivity import Productivity
from mse.notes import note
from mse.reference_points.eqsim.simulation import Spread
from mse.reference_points.plotmsy import CURVES
from mse.reference_points.point import Point
from procedures.real_data.assess import Assessed, assess_stock

_METHODS = {"eqsim": eqsim.run, "plotmsy": plotmsy.run, "stochsim": stochsim.run}
_SECONDS_A_DRAW = {"eqsim": 1e-3, "plotmsy": 0.0, "stochsim": 2e-2}
_WITHOUT_AGES = {"stock", "assessment", "seed", "cluster"}


@dataclass(frozen=True)
class ReferencePointSet:
    """The points by name, and the tables and figures behind them. `used` are the settings read."""

    stock: str
    points: dict[str, Point]
    details: list[Finding]
    used: set[str]

    @property
    def table(self) -> pd.DataFrame:
        """One row a point: `name`, `value`, `mc_se` and `basis`."""
        rows = [(name, x.value, x.mc_se, x.basis) for name, x in self.points.items()]
        return pd.DataFrame(rows, columns=["name", "value", "mc_se", "basis"])

    def findings(self) -> list[Finding]:
        """The table of points, and then the details."""
        caption = "F is Fbar a year, and yield is landings. Biomass and yield are in tonnes."
        return [Table("reference_points", "Reference points", self.table, caption), *self.details]


def reference_points(
    settings: RefptsSettings, stock: Stock | None = None, plugins: tuple[Plugin, ...] = ()
) -> ReferencePointSet:
    """Everything that `mse refpts` reports. `stock` stands in for the stock's files."""
    stock = stock or settings.stock.read()
    history = _history(stock, settings)
    if isinstance(history, Assessed):
        return _of_biomass_model(history, settings)
    names = CURVES if settings.method == "plotmsy" else settings.curves
    of_recruitment = recruitment_findings(history, names)
    fixed, of_equilibrium = deterministic(history, names, settings.spr_percents)
    with _workers(settings, plugins) as spread:
        points, of_method = _METHODS[settings.method](stock, history, settings, spread)
    points |= {name: point for name, point in fixed.items() if name not in points}
    details = [*of_method, *of_recruitment, *of_equilibrium]
    return ReferencePointSet(stock.name, points, details, settings.used)


def _history(stock: Stock, settings: RefptsSettings) -> Productivity | Assessed:
    data, estimates = stock.data, stock.assessed
    if settings.assessment is None and estimates is not None:
        if len(estimates.stock_n) > 1:
            note("The file holds several histories. Their median is used, cell by cell.")
        estimates = GivenHistories(estimates).estimate
    elif settings.assessment is None and stock.sensitivities is not None:
        assert data.ages is not None
        for key in sorted(settings.model_fields_set & {"biology_years", "selectivity_years"}):
            raise InputError(f"{key}: a .sen file holds one year of rates. Drop this setting.")
        years = settings.recruitment_years
        return Productivity.of_tables(stock.sensitivities, data.ages, data.first_year, years)
    else:
        usual = "xsa" if needs.CATCH_AT_AGE in data.offers else "production"
        assessed = assess_stock(stock, settings.assessment or usual, settings.seed)
        if assessed.failure:
            raise InputError(f"{assessed.failure} Find settings that work with `mse assess`.")
        note(f"The stock was assessed with {assessed.assessment.label}.")
        if assessed.belief.at_age is None:
            return assessed
        estimates = assessed.belief.at_age.between(data.first_year, data.last_year)
    return Productivity.of_estimates(
        estimates, settings.biology_years, settings.selectivity_years, settings.recruitment_years
    )


def _of_biomass_model(assessed: Assessed, settings: RefptsSettings) -> ReferencePointSet:
    label, values = assessed.assessment.label, assessed.belief.values
    names = [name for name in ("fmsy", "bmsy", "msy") if name in values]
    if not names:
        raise InputError(
            f"assessment={label} gives neither numbers at age nor MSY. Choose one that does, "
            "such as xsa or production."
        )
    for key in sorted(settings.model_fields_set - _WITHOUT_AGES):
        raise InputError(f"{key} needs numbers at age, which assessment={label} lacks. Drop it.")
    note("With no numbers at age there are only the model's own points. See also `mse assess`.")
    basis = f"Estimated by assessment={label}"
    points = {name: Point.of(values[name][0], basis, "the fit has no peak") for name in names}
    return ReferencePointSet(assessed.stock.name, points, assessed.findings(), _WITHOUT_AGES)


@contextmanager
def _workers(settings: RefptsSettings, plugins: tuple[Plugin, ...]) -> Iterator[Spread]:
    cluster, each = settings.cluster, _SECONDS_A_DRAW[settings.method]
    seconds = settings.draws * (each + 5e-3 * ("nsr" in settings.curves))
    if seconds and cluster.worthwhile(seconds):
        with cluster.connect() as client:
            yield Distributed(client, plugins, cluster.workers).map
    else:
        if cluster.workers > 1:
            note("The work is too small to gain from workers, so it ran in this process.")
        yield starmap
