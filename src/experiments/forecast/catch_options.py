"""A stock's catch options."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from experiments.forecast.decision_table import decision_findings
from experiments.forecast.profiles import Profile, make_profiles
from experiments.forecast.rule_rows import rule_option, status_quo_options
from experiments.forecast.settings import ForecastSettings
from experiments.forecast.stochastic import StochasticResult, stochastic_forecast
from mse import needs
from mse.data.advice import Advice
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.errors import InputError
from mse.findings import Finding
from mse.histories.choice import choose_history
from mse.histories.source import HistorySource
from mse.notes import note
from mse.numerics.arrays import Array, ratio
from mse.randomness import Draws
from procedures.forecasting.options import Option
from procedures.forecasting.projection import Projection
from procedures.forecasting.short_term import Forecast
from procedures.real_data.advise import resolver_of
from procedures.real_data.earlier_advice import note_years_between


@dataclass(frozen=True)
class CatchOptions:
    """A forecast for `year`. `settings` are filled in, and `last_advice` is the TAC before."""

    name: str
    year: int
    settings: ForecastSettings
    basis: HistorySource
    points: Mapping[str, float]
    projection: Projection
    options: list[Option]
    last_advice: Advice | None
    profiles: list[Profile]
    stochastic: StochasticResult | None = None

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row an option. Risks are those of setting its catch as the TAC."""
        rows = []
        for at, option in enumerate(self.options):
            found = {name: float(each[0]) for name, each in self.projection.under(option).items()}
            row: dict[str, Any] = {"basis": option.basis, **found}
            row["ssb_change"] = float(ratio(found["ssb_after"], found["ssb"])) - 1
            if self.last_advice and self.last_advice.kind != "f":
                row["advice_change"] = (
                    float(ratio(found[self.last_advice.kind], self.last_advice.value[0])) - 1
                )
            for drawn in (profile.values for profile in self.profiles[:1]):
                if "blim" in self.points:
                    row["p_below_blim"] = np.mean(drawn[at, "ssb_after"] < self.points["blim"])
                if "fmsy" in self.points:
                    row["p_above_fmsy"] = np.mean(drawn[at, "fbar"] > self.points["fmsy"])
            reached = found[{"f": "fbar", "ssb": "ssb_after"}.get(option.kind, option.kind)]
            rows.append(row | {"reached": bool(np.isclose(reached, option.value, rtol=1e-6))})
        return pd.DataFrame(rows)

    @cached_property
    def decision(self) -> list[Finding]:
        """The decision table and its states, if there are draws to make it from."""
        first_year = self.basis.data.last_year + 1
        settings = self.settings.decision
        return decision_findings(settings, self.profiles, self.table, self.points, first_year)


def forecast_stock(stock: Stock, **settings: Any) -> CatchOptions:
    """The catch options of a stock. The keywords are the settings of `mse forecast`."""
    return catch_options(stock, ForecastSettings(**settings))


def catch_options(stock: Stock, chosen: ForecastSettings) -> CatchOptions:
    """The same from checked settings. `stock` stands in for the files that they name."""
    basis = choose_history(stock, chosen.assessment, seed=chosen.seed)
    needs.require(
        "A forecast",
        {needs.FORECAST},
        basis.gives,
        basis.about,
        "Choose another assessment, such as xsa or production.",
    )
    data, forecast, year = basis.data, chosen.forecast, chosen.year(basis.data)
    _check_assumptions(basis, forecast)
    tacs = list(chosen.in_force(data, basis.belief).values())
    projection = chosen.projection(data, basis.belief)
    note_years_between(chosen, basis, projection)
    resolver = resolver_of(chosen, basis, stock.name)
    points = resolver.all()
    try:
        ruled = rule_option(stock, basis, chosen, resolver)
    except InputError as refusal:
        if chosen.model_fields_set & {"rule", "limits"}:
            raise
        ruled = None
        note(f"The ICES MSY rule has no row. {refusal}")
    options = [
        *(ruled[:1] if ruled else ()),
        *chosen.options.rows(float(projection.status_quo[0]), points),
        *status_quo_options(basis, year),
    ]
    catches = [float(projection.under(option)["catch"][0]) for option in options]

    def calculate(data: Observations, belief: Belief, draws: Draws | None) -> dict[Any, Array]:
        drawn = Projection.of(forecast, data, belief, tacs, draws)
        found: dict[Any, Array] = dict(drawn.at_status_quo().items())
        for at, catch in enumerate(catches):
            taken = drawn.under(Option("", "catch", catch))
            found |= {(at, name): taken[name] for name in ("catch", "fbar", "ssb_after")}
        return found

    if forecast.recruits == "resampled" and "delta" in (chosen.uncertainty.methods or ()):
        raise InputError(
            "uncertainty.methods: the delta method needs lognormal recruits, and "
            "forecast.recruits=resampled are not. Use monte_carlo."
        )
    profiles = make_profiles(basis, calculate, chosen.uncertainty, chosen.seed, explained(year))
    fbar = float(projection.under(ruled[0])["fbar"][0]) if ruled else None
    simulated = stochastic_forecast(basis, chosen, tacs, fbar)
    used = chosen.replace(
        stochastic=simulated.settings if simulated else chosen.stochastic,
        assessment=basis.assessment,
        advice_year=year,
        advice_lag=1,
        rule=ruled[1] if ruled else chosen.rule,
    )
    last = chosen.known_advice(data, basis.belief).get(year - 1)
    return CatchOptions(
        stock.name, year, used, basis, points, projection, options, last, profiles, simulated
    )


def explained(year: int) -> dict[str, tuple[str, int]]:
    """By name, the keys in a profile of the results whose variance is split among the inputs."""
    return {"catch": ("catch", year), "ssb_after": ("ssb", year + 1)}


def _check_assumptions(basis: HistorySource, forecast: Forecast) -> None:
    """Refuse what cannot be forecast, and say when a setting finds nothing to work on."""
    data, belief = basis.data, basis.belief
    if belief.at_age is None:
        for name in sorted(
            forecast.model_fields_set - {"intermediate_year", "status_quo_years", "max_fbar"}
        ):
            raise InputError(f"forecast.{name}: {basis.about} has no ages. Drop the setting.")
        return
    forecast.check(data)
    if forecast.recruits == "rct3":
        usual = forecast.replace(recruits="geometric_mean", rct3={}).start(data, belief, 2)
        if np.array_equal(usual.stock_n, forecast.start(data, belief, 2).stock_n):
            note("No survey has seen the latest year classes, so RCT3 changes nothing.")
        else:
            note(
                "RCT3 predicts the year classes that recruit after "
                f"{data.last_year - forecast.recruitment_skip} and that a survey has seen."
            )
