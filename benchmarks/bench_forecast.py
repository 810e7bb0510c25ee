"""ADAPT's bootstrap, and the forecast's methods. It needs ../shared."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from experiments.forecast.catch_options import forecast_stock
from mse.data.advice import Advice
from mse.histories.bootstrap import Bootstrap
from mse.randomness import Draws
from procedures.assessments.vpa.adapt import Adapt
from procedures.assessments.vpa.xsa import XSA
from procedures.diagnostics.checks import Checks
from procedures.forecasting.short_term import Forecast
from support.stocks import ONE, real_stock
from timing import Measurement, cpu_seconds, report

DRAWS = Draws(1, range(1000))
POINTS = {"blim": 50_000, "btrigger": 80_000, "fmsy": 0.35}


def measure() -> list[Measurement]:
    """Every figure, on Northeast Arctic haddock."""
    stock = real_stock("hadnea")
    data = stock.data
    adapt, xsa = Adapt().prepare(data), XSA().prepare(data)
    bootstrap = Bootstrap(data, adapt, adapt.assess(data, None, ONE))
    block = bootstrap.resample(DRAWS)
    belief = bootstrap.refit(block, DRAWS)
    refits = cpu_seconds(lambda: bootstrap.refit(bootstrap.resample(DRAWS), DRAWS))
    xsa_fits = cpu_seconds(lambda: xsa.assess(block, None, DRAWS))
    checks = cpu_seconds(lambda: Checks().findings(adapt, data, bootstrap.belief))
    found = [
        Measurement("adapt, 1,000 bootstrap refits of hadnea", refits, "s"),
        Measurement(
            "The same, in units of 1,000 XSA fits", refits / xsa_fits, "times", target="20"
        ),
        Measurement("Of those refits, failed", float((~belief.ok).sum()), "fits"),
        Measurement("Peels, leave one out and survey checks", checks, "s"),
    ]
    given = [Advice(block.catch[:, -1])]
    for settings in (
        {},
        {"recruits": "rct3"},
        {"biology": "cohort_regression"},
        {"maturity": "stock_weight"},
    ):
        forecast = Forecast(**settings)
        seconds = cpu_seconds(lambda x=forecast: x.outlook(block, belief, given), 9)
        name = next(iter(settings.values()), "the defaults")
        found.append(Measurement(f"1,000 short-term forecasts, with {name}", 1e3 * seconds, "ms"))
    for method in ("bootstrap", "monte_carlo", "delta", "fast"):
        settings = {"reference_points": POINTS, "uncertainty": {"methods": method}}
        seconds = cpu_seconds(lambda x=settings: forecast_stock(stock, **x).table, 1)
        found.append(Measurement(f"Catch options from XSA, with {method}", seconds, "s"))
    return found


if __name__ == "__main__":
    report(measure)
