"""The risks that a verdict rests on, for the checks that must see a whole study."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from mse.checks.evidence import Evidence
from mse.store.manifest import CellRecord


@dataclass(frozen=True)
class Risks:
    """One stock of one finished cell."""

    cell: CellRecord
    stock: str
    blim: float
    """The SSB that they are measured against (t)."""
    by_period: dict[str, float]
    """Risk 3."""
    unfished: bool
    """Whether its procedure is no fishing."""
    without_fishing: dict[str, float]
    """Risk 3 with no fishing after any agreed advice, in the periods where it is too high."""
    undecided: frozenset[str] = frozenset()
    """The periods that end before its rule decides anything."""

    @classmethod
    def of(cls, evidence: Evidence) -> "Risks":
        """With what the stored projection without fishing shows, if there is one for this Blim."""
        cell, limit, over = evidence.cell, evidence.settings.risk_limit, {}
        for each in evidence.history.without_fishing:
            same = (each.stock, each.blim, len(each.by_year))
            if cell.id in each.cells and same == (evidence.stock, evidence.blim, cell.years):
                # Fewer replicates than the cell's must leave no doubt.
                margin = doubt(limit, each.replicates) * (each.replicates < cell.replicates)
                risks = {name: max(each.by_year[span]) for name, span in evidence.spans.items()}
                over = {name: risk for name, risk in risks.items() if risk > limit + margin}
        by_period = {name: evidence.estimates[name, "risk3"].value for name in evidence.spans}
        undecided = frozenset(evidence.undecided)
        return cls(
            cell, evidence.stock, evidence.blim, by_period, evidence.unfished, over, undecided
        )


StudyCheck = Callable[[Sequence[Risks], str, float], Iterable[tuple[Risks, str]]]
"""From a study's risks, its main period and its limit: each message, with what it is about."""


def doubt(limit: float, replicates: int) -> float:
    """Two standard errors of a risk at the limit. An estimate of zero shows none of its own."""
    return float(2 * (limit * (1 - limit) / replicates) ** 0.5)


def too_close(risk: float, limit: float, replicates: int) -> bool:
    """Whether other replicates could well put a risk on the other side of the limit."""
    return limit < 1 and abs(risk - limit) <= doubt(limit, replicates)


def no_fishing(risks: Sequence[Risks]) -> set[str]:
    """The procedures that take no catch from any stock. They are yardsticks, not candidates."""
    fishing = {each.cell.procedure for each in risks if not each.unfished}
    return {each.cell.procedure for each in risks} - fishing


def with_unfished_cells(risks: Sequence[Risks], limit: float) -> list[Risks]:
    """A cell with no fishing speaks for those of its model that have the same agreed advice."""
    yardsticks = no_fishing(risks)
    over = {
        (*each.cell.start, each.stock, each.blim): {
            period: risk for period, risk in each.by_period.items() if risk > limit
        }
        for each in risks
        if each.cell.procedure in yardsticks
    }
    return [
        replace(x, without_fishing=over.get((*x.cell.start, x.stock, x.blim), x.without_fishing))
        for x in risks
    ]
