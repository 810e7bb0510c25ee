"""What a tuning found, as stored in its folder and shown in the report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from experiments.evaluation.tuning.goal import Figures, PreparedGoal
from mse.errors import listed
from mse.findings import Finding, Plot, Table
from mse.formats.yaml_file import read_yaml
from mse.numerics.arrays import Array
from mse.parts.settings import Settings
from mse.report.chart import Axis, Chart, Marker, Panel
from mse.report.drawing import Drawing
from mse.report.grid import grid_chart, held_words
from mse.report.style import (
    COLOURS,
    DARK,
    SHARES,
    figure_text,
    label,
    period_words,
    some,
    years_text,
)
from mse.report.words import WORDS
from mse.results import Results

RECORD = "tuning.json"
_SCREENED: tuple[tuple[str, Marker, str], ...] = (
    ("shortcut", "circle", "Shortcut only"),
    ("full loop", "diamond", "Fewer replicates"),
)


class Tuned(Settings):
    """The procedure at the best point, or else at the one that came nearest."""

    rules: tuple[str, ...]
    assessments: tuple[str, ...]
    numbers: dict[str, float]
    """The rule's settings that were given or derived, and not searched."""
    blims: tuple[float, ...]
    """Those that risk is measured against. Stocks and operating models may differ in it."""
    spawning_output: bool
    catch: float | None
    """The median (t) in the goal's period, summed over stocks and averaged over models."""


class Tuning(Settings):
    """The outcome of a search. `best` is None if nothing was feasible."""

    goal: PreparedGoal
    axes: dict[str, tuple[float, ...]]
    tried: tuple[dict[str, Any], ...]
    """The points that the full loop ran at the asked size, each of which is stored as cells."""
    screened: tuple[dict[str, Any], ...] = ()
    """The other points that were looked at, each with what it was `screened_by`, and on how many
    `replicates`. A shortcut's figures are corrected by the full loop nearby."""
    replicates: int = 0
    """The asked size."""
    replicate_runs: int = 0
    """The replicates of the full loop that the search needed under each model, before its check."""
    best: dict[str, float | None] | None
    check: dict[str, float | None]
    period: str = ""
    """The period that the goal is about."""
    periods: dict[str, tuple[int, int]] = Field(default_factory=dict)
    """The first and last years of every period."""
    models: tuple[str, ...] = ()
    """The operating models."""
    untested: tuple[str, ...] = ()
    """Those that could not act on the procedure."""
    failures: dict[str, dict[str, float]] = Field(default_factory=dict)
    """The best point's figures that break a limit, by period."""
    cells: tuple[int, ...] = ()
    """The cells of the best point, or else of the one that came nearest."""
    tuned: Tuned | None = None
    """An older record has none."""
    level: tuple[int, ...] = ()
    """The places in `tried` of the feasible points whose catch cannot be told from the best's."""
    safer: dict[str, float] | None = None
    """The settings, catch and risk of the safest of those, if it is clearly safer than the best."""

    def conclusion(self) -> str:
        """The answer in words, as a line for each paragraph. The first is the answer itself."""
        answer, *rest = self._no_answer() if self.best is None else self._answer(self.best)
        slips = self.goal.percentages()
        return "\n".join([answer, *slips, *rest, *self._procedure(), self._work()])

    def _scope(self) -> str:
        """The period and operating models, as a sentence opens. An old record has neither."""
        if not self.period:
            return "There,"
        models = f"the operating model{'s' * (len(self.models) > 1)} {some(self.models, 99)}"
        return f"In {self._period(self.period)}, under {models},"

    def _period(self, name: str) -> str:
        return f"{period_words(name)} ({years_text(self.periods[name])})"

    def _untested(self) -> list[str]:
        if not self.untested:
            return []
        return [f"Not tested by {some(self.untested, 99)}, which could not act on it."]

    def _procedure(self) -> list[str]:
        if (tuned := self.tuned) is None:
            return []
        numbers = [f"{label(key)} {figure_text(x)}" for key, x in tuned.numbers.items()]
        text = f"The rule that was tuned is {listed(tuned.rules)}"
        text += f", with {listed(numbers)}." if numbers else "."
        if tuned.assessments:
            text += f" Its assessment is {listed(tuned.assessments)}."
        if tuned.blims:
            blims = listed(figure_text(x) + " t" * (not tuned.spawning_output) for x in tuned.blims)
            text += f" Risk is measured against a Blim of {blims}."
        if self.best and tuned.catch is not None and "catch_median" not in self.check:
            text += f" The median catch at the answer is {figure_text(tuned.catch)} t."
        return [text]

    def _point(self, row: Mapping[str, Any]) -> str:
        return " and ".join(f"{label(key)} {row[key]:,.10g}" for key in self.axes)

    def _missed(self, target: float) -> str:
        """The statistic at both ends of the range, and the way in which to widen it."""
        (key,), name = self.axes, self.goal.statistic
        rows = sorted([*self.tried, *self.screened], key=lambda row: row[key])
        low, high = rows[0], rows[-1]
        ends = " and ".join(
            f"{figure_text(row[name], name) or 'not known'} at {self._point(row)}"
            + " (only screened)" * ("screened_by" in row)
            for row in ([low, high] if rows[1:] else [low])
        )
        text = f"{_named(name)} is {ends}, and the target is {figure_text(target, name)}."
        if self.goal.percentages():
            return text
        if low[name] is None or high[name] is None:
            return f"{text} Choose a range in which it is known."
        if low[name] == high[name]:
            way = "more" if low["feasible"] else "less"
            return f"{text} Widen the range towards {way} fishing, or tune another setting."
        nearer = min(low, high, key=lambda row: abs(row[name] - target))
        return (
            f"{text} Widen the range {'below' if nearer is low else 'above'} {nearer[key]:,.10g}."
        )

    def _no_answer(self) -> list[str]:
        goal = self.goal
        if goal.target is None:
            answer, why = "Nothing is feasible.", "no point that was tried meets the constraints."
        else:
            answer, why = "The target is not reached.", self._missed(goal.target)
        return [answer, " ".join([self._scope(), why, *self._untested()])]

    def _answer(self, best: Figures) -> list[str]:
        goal = self.goal
        opening = "The best point is" if goal.target is None else "The target is met at"
        holds = (
            "holds"
            if not goal.breach(self.check)
            else "holds within Monte Carlo error"
            if not goal.breach(self.check, 2)
            else "DOES NOT hold"
        )
        lines = [
            f"{opening} {self._point(best)}.",
            f"{self._scope()} {_figures(best, self.check)}. On fresh replicates it {holds}: "
            f"{_figures(self.check, self.check)}.",
        ]
        if safer := self.safer:
            figures = _figures(safer, dict.fromkeys(("catch_median", "risk3")))
            lines.append(
                "A clearly safer point has a catch that cannot be told from it: at "
                f"{self._point(safer)}, {figures}."
            )
        doubts = self._untested()
        for period, own in self.failures.items():
            doubts.append(f"It fails in {self._period(period)}, where {_figures(own, own)}.")
        edges = [
            label(key)
            for key, values in self.axes.items()
            if len(values) > 1 and best[key] in (values[0], values[-1])
        ]
        if edges:
            ranges = " and ".join(edges)
            doubts.append(f"It is at the edge of the range of {ranges}, so better may lie beyond.")
        return [*lines, " ".join(doubts)] if doubts else lines

    def _work(self) -> str:
        size = int(np.prod([len(values) for values in self.axes.values()]))
        verb = "was" if len(self.tried) == 1 else "were"
        work = f"Of the grid's {size:,} points, {len(self.tried)} {verb} run"
        if self.screened:
            counts = Counter(each["screened_by"] for each in self.screened)
            ways = {"full loop": "with fewer replicates", "shortcut": "with a shortcut"}
            work += (
                f" with full feedback on {self.replicates:,} replicates. Others were only "
                "screened: "
                + " and ".join(f"{counts[x]} {text}" for x, text in ways.items() if counts[x])
            )
        work += "."
        if unknown := sum(self.goal.breach(each) == np.inf for each in self.tried):
            work += f" At {unknown} a statistic is not a number, so they count as infeasible."
        if self.best:
            typed = " ".join(f"{key}={self.best[key]:.10g}" for key in self.axes)
            work += f" To use the answer, give {typed}."
        return work

    def chart(self) -> Chart:
        """The usual grid for two or more settings, and a curve for one."""
        return self._grid() if len(self.axes) > 1 else self._curve()

    def caption(self) -> str:
        """How to read the chart."""
        if len(self.axes) == 1:
            return "Each point that was tried."
        others = {key: f"{self._middle[key]:,.10g}" for key in list(self.axes)[2:]}
        return " ".join(
            held_words(others)
            + ["Red breaks a limit, and the best is boxed. A blank was not run."]
            + ["Catches in bold cannot be told from the best."] * bool(self.level)
            + ["Pale tiles, with figures in brackets, were only screened."] * bool(self.screened)
        )

    @property
    def _middle(self) -> Mapping[str, Any]:
        """With more than two settings, the grid is a slice through this point."""
        return self.best or self.tried[-1]

    def _grid(self) -> Chart:
        keys, rows = list(self.axes), pd.DataFrame([*self.tried, *self.screened])
        rows["rough"] = rows.index >= len(self.tried)
        rows["best"] = [
            all(row[x] == (self.best or {}).get(x) for x in keys) for _, row in rows.iterrows()
        ]
        rows["level"] = rows.best | rows.index.isin(self.level)
        for key in keys[2:]:
            rows = rows[rows[key] == self._middle[key]]
        return grid_chart(rows, keys[:2], self.goal.statistics)

    def _curve(self) -> Chart:
        (key,), aim = self.axes, self.goal.statistic
        y = Axis(label(aim), "share" if aim.startswith(SHARES) else "number")
        panel = Panel(Axis(label(key)), y)

        def places(rows: Sequence[Mapping[str, Any]], **wanted: Any) -> tuple[Array, Array]:
            own = [row for row in rows if all(row[name] == x for name, x in wanted.items())]
            xs, ys = (np.array([row[name] for row in own], float) for name in (key, aim))
            return xs, ys

        for by, marker, text in _SCREENED:
            for feasible, colour in ((True, COLOURS[0]), (False, COLOURS[1])):
                xs, ys = places(self.screened, screened_by=by, feasible=feasible)
                if xs.size:
                    name = f"{text}: {'seemed feasible' if feasible else 'seemed not'}"
                    panel.points(xs, ys, name, colour, marker=marker, size=3.8, hollow=True)
        xs, ys = places(self.tried, feasible=False)
        if xs.size:
            panel.points(xs, ys, "Beyond a limit", COLOURS[1], marker="cross", size=4.5)
        xs, ys = places(self.tried, feasible=True)
        if xs.size:
            panel.points(xs, ys, "Feasible", COLOURS[0], size=4.5)
        if self.best:
            panel.points(*places([self.best]), "Best", DARK, size=13, hollow=True)
        if self.goal.target is not None:
            panel.level(y=self.goal.target, label="Target")
        return Chart([panel], width=900, height=380)


def stored_tuning(results: Results) -> Tuning | None:
    """What the search found, if the folder was tuned."""
    path = results.folder / RECORD
    return Tuning.parse(read_yaml(path)) if path.is_file() else None


def stored_findings(results: Results) -> list[Finding]:
    """The grid and the table of a folder that was tuned."""
    if (tuning := stored_tuning(results)) is None:
        return []
    findings: list[Finding] = [
        Plot("tuning", "Tuning", Drawing(tuning.chart), tuning.caption()),
        Table("tuning", "Points that were run in full", pd.DataFrame(tuning.tried)),
    ]
    if tuning.screened:
        caption = (
            "These figures only steered the search, and no result rests on them. A shortcut's are "
            "corrected by how far it was out at the nearest points that the full loop ran."
        )
        title, rows = "Points that were only screened", pd.DataFrame(tuning.screened)
        findings.append(Table("screened", title, rows, caption))
    return findings


def _figures(values: Figures, names: Figures) -> str:
    shown = (name for name in names if not name.endswith("_mc_se"))
    return " and ".join(
        f"{_named(name)} is {figure_text(values[name], name) or 'not known'}"
        + (f" ± {error}" if (error := figure_text(values.get(f"{name}_mc_se"), name)) else "")
        for name in shown
    )


def _named(statistic: str) -> str:
    """Its label within a sentence, where only a symbol or a name keeps its capital."""
    text = label(statistic)
    first = text.split()[0]
    return text[0].lower() + text[1:] if first.istitle() and first.lower() not in WORDS else text
