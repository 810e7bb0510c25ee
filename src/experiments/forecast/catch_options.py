"""A stock's catch options."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from experiments.forecast.advice import reference_points, rule_option, status_quo_options
from experiments.forecast.basis import Basis, find_basis
from experiments.forecast.profiles import Profile, make_profiles
from experiments.forecast.settings import ForecastSettings
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.errors import InputError
from mse.notes import note
from mse.numerics.arrays import Array, ratio
from mse.randomness import Draws
from procedures.forecasting.options import Option, outcomes
from procedures.forecasting.projection import Projection
from procedures.forecasting.short_term import Forecast

_MOST_YEARS = 10


@dataclass(frozen=True)
class CatchOptions:
    """A forecast for `year`. `settings` are filled in, and `last_advice` is the TAC before."""

    name: str
    year: int
    settings: ForecastSettings
    basis: Basis
    points: Mapping[str, float]
    projection: Projection
    options: list[Option]
    last_advice: Option | None
    profiles: list[Profile]

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row an option. Risks are those of setting its catch as the TAC."""
        rows = []
        for at, option in enumerate(self.options):
            found = {name: float(each[0]) for name, each in self.projection.under(option).items()}
            row: dict[str, Any] = {"basis": option.basis, **found}
            row["ssb_change"] = float(ratio(found["ssb_after"], found["ssb"])) - 1
            if self.last_advice:
                row["advice_change"] = (
                    float(ratio(found[self.last_advice.kind], self.last_advice.value)) - 1
                )
            for drawn in (profile.values for profile in self.profiles[:1]):
                if "blim" in self.points:
                    row["p_below_blim"] = np.mean(drawn[at, "ssb_after"] < self.points["blim"])
                if "fmsy" in self.points:
                    row["p_above_fmsy"] = np.mean(drawn[at, "fbar"] > self.points["fmsy"])
            reached = found[{"f": "fbar", "ssb": "ssb_after"}.get(option.kind, option.kind)]
            rows.append(row | {"reached": bool(np.isclose(reached, option.value, rtol=1e-6))})
        return pd.DataFrame(rows)


def forecast_stock(stock: Stock, **settings: Any) -> CatchOptions:
    """The catch options of a stock. The keywords are the settings of `mse forecast`."""
    chosen = ForecastSettings(**settings)
    basis = find_basis(stock, chosen.assessment, chosen.seed)
    data, belief, forecast = basis.data, basis.belief, chosen.forecast
    year = data.last_year + 2 if chosen.advice_year is None else chosen.advice_year
    if not data.last_year < year <= data.last_year + _MOST_YEARS:
        raise InputError(
            f"advice_year: the catches end in {data.last_year}, so give a year from "
            f"{data.last_year + 1} to {data.last_year + _MOST_YEARS}."
        )
    _check_assumptions(basis, forecast)
    tacs = [_tac(data, chosen, each) for each in range(data.last_year + 1, year)]
    projection = Projection.of(forecast, data, belief, tacs)
    between = [outcomes(*each) for each in projection.years[:-1]]
    for each, (tac, found) in enumerate(zip(tacs, between, strict=True), data.last_year + 1):
        _note_year(each, tac if forecast.intermediate_year == "tac" else None, found)

    points = reference_points(basis, chosen)
    held = [
        {**found, tac.kind: np.full(1, tac.value)} if tac else found
        for tac, found in zip(tacs, between, strict=True)
    ]
    try:
        ruled = rule_option(basis, chosen, points, [*held])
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
            found |= {(at, name): taken[name] for name in ("fbar", "ssb_after")}
        return found

    profiles = make_profiles(basis, calculate, chosen.uncertainty, chosen.seed)
    used = chosen.replace(
        assessment=basis.assessment, advice_year=year, rule=ruled[1] if ruled else chosen.rule
    )
    last = _tac(data, chosen, year - 1)
    return CatchOptions(stock.name, year, used, basis, points, projection, options, last, profiles)


def _tac(data: Observations, settings: ForecastSettings, year: int) -> Option | None:
    """The TAC in force in a year, from the settings or the files."""
    value = settings.initial_advice
    filed = data.series.get("advice", np.empty((1, 0)))[0, year - data.first_year :]
    if value is None and filed.size and filed[0] >= 0:
        value = float(filed[0])
    landings = settings.rule is not None and settings.rule.kind == "landings"
    return None if value is None else Option("TAC", "landings" if landings else "catch", value)


def _note_year(year: int, tac: Option | None, found: Mapping[str, Array]) -> None:
    fbar, catch = found["fbar"][0], found["catch"][0]
    if tac is None:
        note(
            f"{year} is fished at status quo F, {fbar:.3g}, which takes {catch:,.0f} t. To take a "
            "TAC instead, give initial_advice. Rules and limits start from that figure too."
        )
    elif found[tac.kind][0] < tac.value * (1 - 1e-6):
        note(
            f"The {year} TAC of {tac.value:,.0f} t cannot be taken: forecast.max_fbar takes "
            f"{found[tac.kind][0]:,.0f} t. Check it."
        )
    else:
        note(
            f"In {year} the TAC of {tac.value:,.0f} t ({tac.kind}) is taken, at an F of {fbar:.3g}."
        )


def _check_assumptions(basis: Basis, forecast: Forecast) -> None:
    """Refuse what cannot be forecast, and say when a setting finds nothing to work on."""
    data, belief = basis.data, basis.belief
    if belief.at_age is None:
        for name in sorted(
            forecast.model_fields_set - {"intermediate_year", "status_quo_years", "max_fbar"}
        ):
            raise InputError(f"forecast.{name}: {basis.about} has no ages. Drop the setting.")
        return
    if not np.any(belief.at_age.fbar > 0):
        raise InputError(
            "stock.fbar_ages: F is zero at those ages in every year. Choose ages that are fished."
        )
    if forecast.recruits == "rct3":
        usual = forecast.replace(recruits="geometric_mean", rct3={}).start(data, belief, 2)
        if np.array_equal(usual.stock_n, forecast.start(data, belief, 2).stock_n):
            note("No survey has seen the latest year classes, so RCT3 changes nothing.")
        else:
            note(
                "RCT3 predicts the year classes that recruit after "
                f"{data.last_year - forecast.recruitment_skip} and that a survey has seen."
            )
