"""The tables and figures of a forecast."""

import numpy as np
import pandas as pd

from experiments.forecast.biology_comparison import compare_biology
from experiments.forecast.catch_options import CatchOptions, explained
from experiments.forecast.sensitivity import fast_findings, input_name
from mse.findings import Finding, Plot, Table
from mse.report.chart import FROM_ZERO, Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.style import GREY, label, name_text
from procedures.forecasting.options import Option

_METHODS = {
    "bootstrap": "Bootstrap",
    "monte_carlo": "Monte Carlo",
    "delta": "Delta method",
    "fast": "FAST",
}
_BANDS = {"lower_95": 0.025, "lower_80": 0.1, "median": 0.5, "upper_80": 0.9, "upper_95": 0.975}
_SHARES = ("ssb_change", "advice_change", "p_below_blim", "p_above_fmsy")
_PROBABILITIES = np.arange(1, 100) / 100


def forecast_findings(result: CatchOptions) -> list[Finding]:
    """The options first, then what they assume, then how sure they are."""
    year = result.year
    caption = (
        f"From {result.basis.about}. Weights are tonnes. SSB is at spawning time in {year}, and "
        f"SSB after in {year + 1}. A target that no F can meet is marked as not reached."
    )
    if result.profiles:
        caption += (
            f" The probabilities ({_METHODS[result.profiles[0].method]}) are those of SSB after "
            "below Blim, and of F above Fmsy, if that row's catch is taken."
        )
    points = pd.DataFrame(result.points.items(), columns=["name", "value"])
    findings: list[Finding] = [
        Table("catch_options", f"Catch options for {year}", result.table, caption, shares=_SHARES),
        Plot("catch_options", "Catch and SSB against F", Drawing(_options_chart, result)),
        Table(
            "status_quo",
            "The forecast at status quo F",
            _by_year(result),
            "Recruits are thousands.",
        ),
        Table("reference_points", "Reference points", points),
    ]
    if result.projection.by_age:
        findings.append(
            Table(
                "inputs",
                "Numbers and rates at age",
                _inputs(result),
                "Numbers on 1 January are thousands, and weights kg.",
            )
        )
    if result.profiles:
        caption = (
            f"With status quo F in {year}. Read at a TAC, the catch's profile is the probability "
            "that the TAC needs more than status quo F."
        )
        findings += [
            Plot("profiles", "Probability profiles", Drawing(_profiles_chart, result), caption),
            Table(
                "intervals",
                "Intervals",
                _intervals(result),
                "Failed counts the refits that gave no estimates, and were drawn again.",
            ),
            Table("profiles", "Probability profiles", _profiles(result), shown=False),
        ]
    findings += result.decision
    if result.settings.compare_biology:
        findings += compare_biology(result.basis, result.settings.forecast)
    findings += result.stochastic.findings() if result.stochastic else []
    if any(profile.variances for profile in result.profiles):
        caption = "Each input's share of the variance at status quo F, by the delta method."
        title, table = "Where the uncertainty comes from", _sensitivity(result)
        findings.append(Table("sensitivity", title, table, caption, shares=list(table)[1:]))
    return findings + fast_findings(result)


def _by_year(result: CatchOptions) -> pd.DataFrame:
    data = result.basis.data
    values = {key: each[0] for key, each in result.projection.at_status_quo().items()}
    values["catch", data.last_year] = data.catch[0, -1]
    if data.landings is not None:
        values["landings", data.last_year] = data.landings[0, -1]
    table = pd.Series(values).unstack(0).rename_axis("year")
    names = [name for name in ("recruits", "ssb", "fbar", "catch", "landings") if name in table]
    return table[names].reset_index()


def _inputs(result: CatchOptions) -> pd.DataFrame:
    ages, parts = result.basis.estimate.ages.values, []
    for year, outlook in enumerate(result.projection.by_age, result.basis.data.last_year + 1):
        rates = {name: table[0] for name, table in outlook.schedule._asdict().items()}
        parts.append(
            pd.DataFrame({"year": year, "age": ages, "stock_n": outlook.stock_n[0], **rates})
        )
    return pd.concat(parts, ignore_index=True)


def _keys(result: CatchOptions) -> list[tuple[str, int]]:
    """The figures that get a profile. Landings follow the catch, and a TAC has no spread."""
    drawn = result.profiles[0].values
    keys = [key for key in result.projection.at_status_quo() if key[0] != "landings"]
    return sorted(key for key in keys if np.ptp(drawn[key]) > 1e-6 * drawn[key].max())


def _intervals(result: CatchOptions) -> pd.DataFrame:
    estimates, rows = result.projection.at_status_quo(), []
    for profile in result.profiles:
        for key in _keys(result):
            values = profile.values[key]
            bands = np.quantile(values, list(_BANDS.values()))
            rows.append(
                (
                    profile.method,
                    *key,
                    estimates[key][0],
                    *bands,
                    values.std(ddof=1) / values.mean(),
                    profile.failed,
                )
            )
    return pd.DataFrame(
        rows, columns=["method", "quantity", "year", "estimate", *_BANDS, "cv", "failed"]
    )


def _profiles(result: CatchOptions) -> pd.DataFrame:
    rows = [
        (profile.method, *key, *point)
        for profile in result.profiles
        for key in _keys(result)
        for point in zip(
            _PROBABILITIES, np.quantile(profile.values[key], _PROBABILITIES), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["method", "quantity", "year", "probability", "value"])


def _sensitivity(result: CatchOptions) -> pd.DataFrame:
    variances = next(profile.variances for profile in result.profiles if profile.variances)
    table = pd.DataFrame({name: variances[key] for name, key in explained(result.year).items()})
    table = table.groupby(input_name).sum()
    return (
        (table / table.sum())
        .sort_values("catch", ascending=False)
        .rename_axis("input")
        .reset_index()
    )


def _options_chart(result: CatchOptions) -> Chart:
    status_quo, year = float(result.projection.status_quo[0]), result.year
    fbars = np.linspace(0, max(2 * status_quo, 1.2 * result.points.get("fmsy", 0.0), 0.1), 41)
    curves = pd.DataFrame(
        [{k: v[0] for k, v in result.projection.under(Option("", "f", f)).items()} for f in fbars]
    )
    titles = {"catch": f"Catch in {year} (t)", "ssb_after": f"SSB in {year + 1} (t)"}
    first = result.table.iloc[0]
    panels = [
        Panel(Axis(f"Mean F in {year}", low=0), FROM_ZERO, title)
        .line(fbars, curves[name])
        .level(x=status_quo, label="Status quo F", colour=GREY, dashes=())
        .points(first.fbar, first[name], name_text(first.basis), size=4.5)
        for name, title in titles.items()
    ]
    for text, value in _marked_points(result, "ssb").items():
        panels[1].level(y=value, label=text)
    return Chart(panels, height=250)


def _profiles_chart(result: CatchOptions) -> Chart:
    year, last = result.year, result.basis.data.last_year
    wanted = [("catch", year), ("ssb", year + 1), ("ssb", last + 1), ("fbar", last)]
    drawn, panels = _keys(result), []
    for name, at in [key for key in wanted if key in drawn] or wanted[:1]:
        panel = Panel(Axis(), Axis("Probability of less", "share", 0, 1), f"{label(name)} in {at}")
        for profile in result.profiles:
            quantiles = np.quantile(profile.values[name, at], _PROBABILITIES)
            panel.line(quantiles, _PROBABILITIES, _METHODS[profile.method])
        for text, value in _marked_points(result, name).items():
            panel.level(x=value, label=text)
        panels.append(panel)
    return Chart(panels)


def _marked_points(result: CatchOptions, quantity: str) -> dict[str, float]:
    names = {"ssb": ("blim", "btrigger"), "fbar": ("fmsy",)}.get(quantity, ())
    return {label(name): result.points[name] for name in names if name in result.points}
