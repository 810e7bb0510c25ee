"""The reviewers' charts, which set the simulated past and future beside the real past."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from mse.histories.residuals import RECENT_YEARS
from mse.report.chart import YEAR, Axis, Chart, Layer, Panel
from mse.report.charts import StudyChart
from mse.report.style import COLOURS, DARK, GREY, some
from mse.store.folder import ResultsFolder
from mse.store.manifest import MOST_REAL_PASTS, RealPast, Yearly

SECTION = "The simulations beside the real past"
RESIDUALS = (
    "Each point is the log of an index at one age, over what the true stock would give at the "
    "fitted catchability. All are of one replicate, the first, so compare their scatter and not "
    "single years. The simulated should scatter as the real do, unless the model is meant to add a "
    f"trend. RMS is the root mean square; that of the real is of their last {RECENT_YEARS} years."
)
_REAL = {
    "ssb": "the best estimate from the real data",
    "recruits": "the best estimate from the real data",
    "catch": "the catch in the data (the sum of numbers times weights, if it is by age)",
}
_APART = 0.1


def real_charts(
    charts: Mapping[str, StudyChart], past: RealPast
) -> Iterator[tuple[str, StudyChart]]:
    """Each chart of a stock's years, with the real figures to draw over it."""
    for name, what in _REAL.items():
        if name not in charts or not charts[name].layers:
            continue
        caption = "Grey is the simulated past, and colours the future: medians and 90% ranges."
        layers = []
        if (real := past.series.get(name)) and real.values:
            caption += f" Black dots are {what}, and the dotted lines their extremes."
            layers = [
                Layer("level", y=[end(real.values)], colour=GREY, dashes=(1, 3))
                for end in (min, max)
            ]
            layers.append(Layer("points", real.years, real.values, colour=DARK, size=2.2))
            if name == "catch" and (own := _other_total(past)):
                caption += " Rings are the total that the files report, which the run does not use."
                layers.append(Layer("points", own.years, own.values, colour=DARK, hollow=True))
        yield (
            f"real_{name}",
            replace(charts[name], section=SECTION, caption=caption, layers=layers, over=name),
        )


def _other_total(past: RealPast) -> Yearly | None:
    """The reported total, if in some year it is over a tenth from the sum of products."""
    if not (own := past.series.get("reported_total")):
        return None
    summed = dict(zip(past.series["catch"].years, past.series["catch"].values, strict=True))
    pairs = zip(own.years, own.values, strict=True)
    return own if any(abs(summed.get(year, x) - x) > _APART * x for year, x in pairs) else None


def residual_chart(past: RealPast) -> Chart | None:
    """A panel for each survey that has any residual."""
    panels = []
    for name, simulated in past.simulated_residuals.items():
        real = past.real_residuals[name]
        panel, spreads = Panel(YEAR, Axis("Log residual", shared=True)).level(y=0), []
        for kind, own, colour in (("Real", real, DARK), ("Simulated", simulated, COLOURS[0])):
            if own.values:
                panel.points(own.years, own.values, kind, colour, size=2.2, opacity=0.6)
                spreads.append(f"{_spread(own, own is real):.2f} {kind.lower()}")
        if spreads:
            panels.append(replace(panel, title=f"{name}: RMS {', '.join(spreads)}"))
    return Chart(panels, min(len(panels), 2)) if panels else None


def missing_for_review(results: ResultsFolder) -> list[str]:
    """What the page cannot show and why, with the operating models of which that is so."""
    places: dict[str, dict[str, None]] = {}
    every: set[str] = set()
    for cell in results.finished:
        history = results.manifest.histories[cell.history]
        for stock in cell.reference_points:
            place = f"{stock} under {cell.model}" if len(cell.reference_points) > 1 else cell.model
            every.add(place)
            for reason in _reasons(history.real_past.get(stock), history.id):
                places.setdefault(reason, {})[place] = None
    return [
        reason + ("" if len(own) == len(every) else f" That is so for {some(own, 4)}.")
        for reason, own in places.items()
    ]


def _reasons(past: RealPast | None, history: int) -> Iterator[str]:
    if past is None:
        yield (
            f"The real past is stored for only the first {MOST_REAL_PASTS} operating models."
            if history >= MOST_REAL_PASTS
            else "This folder does not hold the real catch, the estimates of SSB and recruits, or "
            "survey residuals, so only the simulated past is drawn. A new run stores them."
        )
    elif past.error:
        yield f"The real past could not be stored: {past.error}"
    else:
        if "catch" not in past.series:
            yield "The model gives no real catch."
        if "ssb" not in past.series:
            yield "The model gives no estimates of SSB and recruits other than its simulated past."
        if not past.years:
            yield "No procedure reads a survey, so none was simulated and there are no residuals."
        elif not any(each.values for each in past.real_residuals.values()):
            yield "There are no residuals of a real survey."


def _spread(residuals: Yearly, recent: bool) -> float:
    years, values = np.array(residuals.years), np.array(residuals.values)
    counted = values[years > years.max() - RECENT_YEARS] if recent else values
    return float(np.sqrt(np.mean(counted**2)))
