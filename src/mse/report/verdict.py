"""The answer that a report opens with: which procedures keep the risk low, and what they yield."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import pandas as pd

from mse.checks.risks import no_fishing, too_close
from mse.report.names import Names
from mse.report.standings import (
    LEADERS,
    failing_parts,
    has_discards,
    leaders,
    level_with,
    rivals,
    standings,
)
from mse.report.study_summary import StudySummary
from mse.report.style import figure_text, period_text, period_words, some, warning_title
from mse.statistics.estimate import binomial_tail
from mse.statistics.pairs import Gap, Pairs
from mse.store.manifest import CellRecord

_LISTED = 5
_LONGEST_MODELS = 60
"""The letters of operating models' names that a headline has room for."""
_CHANCE = 0.025
"""The one-sided level of the exact test behind "clearly", which is about that of two errors."""


@dataclass(frozen=True)
class Verdict:
    """One period's answer in words. `choice` says which procedure leads, if there are several.

    `ranking` lists the procedures, best first, and `table` has their `standings`, with the name
    by which each is `shown`.
    """

    period: str
    headline: str
    lines: list[str]
    basis: str
    ranking: list[str]
    choice: str
    table: pd.DataFrame

    @property
    def has_discards(self) -> bool:
        """Whether landings are worth showing beside the catch."""
        return has_discards(self.table.catch, self.table.landings)


def verdicts(
    summary: StudySummary, cells: Sequence[CellRecord], limit: float, names: Names
) -> list[Verdict]:
    """The answer for each period, as the page gives it."""
    return [verdict(summary, cells, period, limit, names) for period in summary.periods]


def verdict(
    summary: StudySummary,
    cells: Sequence[CellRecord],
    period: str,
    limit: float,
    names: Names | None = None,
) -> Verdict:
    """A procedure passes if its risk 3 is within the limit for every stock and operating model.

    `cells` includes the unfinished ones, since a procedure cannot pass a model it has not met. Nor
    can it pass one that could not act on it. No fishing is shown, but is no candidate. With
    `names` it is for the page, which knows warnings by their titles and not by their keys.
    """
    titled = names is not None
    table, names = standings(summary, cells, period, limit), names or Names()
    table["shown"] = [names[name] for name in table.index]
    models = list(dict.fromkeys(names[cell.model] for cell in cells))
    candidates, yardsticks = table[~table.yardstick], table[table.yardstick]
    headline = f"{period_text(period, summary.periods[period])}: {_answer(table, models, limit)}"
    if any((candidates if len(candidates) else yardsticks).checks):
        headline += " Warnings stand against this answer."
    several = several_of(cells)
    listed = pd.concat([candidates.head(_LISTED), yardsticks.head(1)])
    lines = [
        _line(row, names, limit, *several, titled) + _ties(table, summary.pairs, str(name), period)
        for name, row in listed.iterrows()
    ]
    lines += _without_fishing(summary, names, limit, *several)
    basis = (
        "Risk is ICES risk 3, the highest yearly chance in the period. Each ± is one Monte "
        "Carlo standard error."
    )
    if len(blims := {each.blim for each in summary.risks}) == 1:
        basis += f" Blim is {figure_text(float(*blims))} {summary.risks[0].cell.ssb_unit}."
    if len(candidates) > _LISTED:
        basis += f" The best {_LISTED} are listed: by catch if they pass, and otherwise by risk."
    if any(several):
        basis += f" {pooling(*several)} Its error is an upper bound."
    if len(candidates) > 1:
        basis += " Two procedures are told apart if they differ by over two paired errors."
    choice = _choice(table, summary.pairs, period)
    return Verdict(period, headline, lines, basis, list(table.index), choice, table)


def pooling(several_models: bool, several_stocks: bool) -> str:
    """How a procedure comes to have one catch, if that needs saying."""
    ways = ("the weighted mean over operating models", "the sum over stocks")
    words = " of ".join(compress(ways, (several_models, several_stocks)))
    return f"A procedure's catch is {words}." if words else ""


def several_of(cells: Sequence[CellRecord]) -> tuple[bool, bool]:
    """Whether there is more than one operating model, and more than one stock in any."""
    stocks = any(len(cell.reference_points) > 1 for cell in cells)
    return len({cell.model for cell in cells}) > 1, stocks


def _choice(table: pd.DataFrame, pairs: Pairs, period: str) -> str:
    """The leader, or all that may be, and the margin over the next of the same standing."""
    own = rivals(table)
    if len(own) < 2 or own.undecided.all():
        return ""
    best, first = str(own.index[0]), own.iloc[0]
    alike = own[(own.passes == first.passes) & (own.within == first.within)]
    if len(alike) == 1:
        catch = f"That is {first.shown}, with {_tonnes(first.catch)} t a year"
        if has_discards(first.catch, first.landings):
            catch += f" caught and {_tonnes(first.landings)} t landed"
        return f"{catch}." if first.passes else ""
    if first.replicates < 2:
        return "One replicate cannot tell procedures apart."
    merit = "the most catch" if first.within else "the least risk"
    among = "Of those within the limit" if first.within else "Of them all"
    if len(level := list(own.shown[own.level])) > 1:
        if len(alike) == 2:
            if not first.within:
                return "In risk the two cannot be told apart."
            return f"In catch the two within the limit cannot be told apart: {some(level, 4)}."
        least = "at least " * (not pairs.whole and len(alike) > LEADERS)
        if len(level) == 2:
            return f"{among}, {least}2 give {merit} and cannot be told apart: {some(level, 4)}."
        # Each is level with the leader, which need not make them level with each other.
        others = f"{least}{len(level) - 1} others cannot be told from it: {some(level[1:], 3)}"
        return f"{among}, {first.shown} gives {merit}, but {others}."
    second = str(alike.index[1])
    more, risk = pairs.gaps(best, second, period)
    margin = (
        f"{_tonnes(more.value)}{_error(more)} t a year more"
        if first.within
        else f"{-100 * risk.value:.1f} ± {100 * risk.mc_se:.1f} percentage points less"
    )
    if len(alike) == 2 and not first.within:
        return f"Of the two, {first.shown} gives less risk: {margin} than {own.shown[second]}."
    choice = f"{among}, {first.shown} gives {merit}: {margin} than the next, {own.shown[second]}."
    overall = pairs.gap_over_all_years(best, second)
    if first.within and overall.is_clear and overall.value < 0:
        less = f"{_tonnes(-overall.value)}{_error(overall)}"
        choice += f" But over all the years its mean catch is {less} t a year less than that one's."
    return choice


def _ties(table: pd.DataFrame, pairs: Pairs, name: str, period: str) -> str:
    """Which of the procedures that are listed above this one may be there by chance."""
    names = leaders(table)
    if name not in names[1:] or table.at[name, "undecided"]:
        return ""
    above = names[: names.index(name)]
    if not (level := level_with(table.loc[[*above, name]], pairs, name, period)[:-1]):
        return ""
    merit = "catch" if table.at[name, "within"] else "risk"
    others = "any of those above" if level == above and above[1:] else some(table.shown[level], 4)
    return f" In {merit} it cannot be told from {others}."


def _tonnes(value: float, digits: int = 4) -> str:
    return figure_text(float(f"{value:.{digits}g}"))


def _error(gap: Gap) -> str:
    """Nothing for one that is not known, or is only rounding."""
    return f" ± {_tonnes(gap.mc_se, 2)}" if gap.mc_se > 1e-9 * abs(gap.value) else ""


def _answer(table: pd.DataFrame, models: Sequence[str], limit: float) -> str:
    every = "both" if len(models) == 2 else f"all {len(models)}"
    listed = some(models, len(models))
    under = (
        f"under the operating model {models[0]}"
        if len(models) == 1
        else f"under {every} operating models" + f" ({listed})" * (len(listed) <= _LONGEST_MODELS)
    )
    risk, within = "the risk of SSB below Blim", f"within {100 * limit:g}% {under}"
    candidates = table[~table.yardstick]
    if candidates.empty:
        verb = "is" if table.passes.all() else "is not" + " shown to be" * bool(table.within.all())
        return f"no procedure takes a catch. With no fishing, {risk} {verb} {within}."
    passing = int(candidates.passes.sum())
    untested, count = int(candidates.within.sum()) - passing, len(candidates)
    if count == 1:
        verb = "keeps" if passing else "is not shown to keep" if untested else "does not keep"
        return f"the procedure {verb} {risk} {within}."
    verb = "keep" if passing > 1 else "is shown to keep" if untested and not passing else "keeps"
    if passing == count:
        which = "both" if count == 2 else f"all {count}"
    else:
        which = f"{passing or ('neither' if count == 2 else 'none')} of the {count}"
    answer = f"{which} procedures {verb} {risk} {within}."
    if untested and not candidates.undecided.all():
        answer += (
            f" {untested}{' more' * bool(passing)} {'are' if untested > 1 else 'is'} within it "
            "wherever tested, but not tested by every model."
        )
    return answer


def _line(
    row: pd.Series,
    names: Names,
    limit: float,
    several_models: bool,
    several_stocks: bool,
    titled: bool,
) -> str:
    side = "within the limit" if row.within else "over the limit"
    if unsure := too_close(row.value, limit, row.replicates):
        sureness = "too close to the limit to be sure"
        if not row.value:
            sureness = "from too few replicates to be sure"
    elif row.checks or (row.within and not row.passes):
        sureness = f"{side} as simulated"
    elif limit < 1 and binomial_tail(row.value, limit, row.replicates) > _CHANCE:
        sureness = f"{side}, but from too few replicates to be sure"
    else:
        sureness = f"clearly {side}"
    if row.checks:
        checks = (
            some((f"“{warning_title(x)}”" for x in row.checks), 3)
            if titled
            else some(row.checks, 6)
        )
        sureness += f", but see the warning{'s' * (len(row.checks) > 1)} {checks}"
    worst = _place(row.stock, names[row.model], several_models, several_stocks)
    error = f" ± {row.mc_se:.1%}" if row.replicates > 1 else ""
    catch = f"median catch {_tonnes(row.catch)}{_error(Gap(row.catch, row.catch_se))} t"
    line = (
        f"{row.shown}: "
        f"{'no fishing, a yardstick and not a candidate' if row.yardstick else catch}; "
        f"risk {row.value:.1%}{error}{f' at worst ({worst})' if worst and row.value else ''}, "
        f"{sureness}."
    )
    if row.unmet:
        line += " It has no results for some operating models."
    if row.undecided:
        line += " All the advice so far is agreed, so its rule has had no say."
    if row.idle:
        idle = some((names[model] for model in row.idle), 4)
        line += f" Not tested by {idle}, which could not act on it."
    if row.others:
        line += (
            f" It {'fails' if row.within or unsure else 'also fails'} in {_periods(row.others)}."
        )
    return line


def _without_fishing(
    summary: StudySummary, names: Names, limit: float, several_models: bool, several_stocks: bool
) -> list[str]:
    """Where the limit is out of reach, unless the line of a yardstick says so already."""
    places: dict[str, dict[str, float]] = {}
    yardsticks = no_fishing(summary.risks)
    shown = {each.cell.start for each in summary.risks if each.cell.procedure in yardsticks}
    for each in summary.risks:
        over = {x: risk for x, risk in each.without_fishing.items() if each.by_period[x] > limit}
        if over and each.cell.start not in shown:
            place = _place(each.stock, names[each.cell.model], several_models, several_stocks)
            agreed = " after the agreed advice" * bool(each.cell.agreed_years.get(each.stock))
            places.setdefault(agreed + (f" ({place})" if place else ""), {}).update(over)
    lines = [
        f"Even with no fishing{place}, the limit is broken in {_periods(failing_parts(over))}."
        for place, over in places.items()
    ]
    more = [f"The same holds in {len(lines) - 3} more cases."] * (len(lines) > 4)
    return lines[:3] + more if more else lines


def _periods(risks: dict[str, float]) -> str:
    return some([f"{period_words(period)} ({risk:.1%})" for period, risk in risks.items()], 6)


def _place(stock: str, model: str, several_models: bool, several_stocks: bool) -> str:
    return ", ".join(dict.fromkeys([stock] * several_stocks + [model] * several_models))
