"""Every check of a run's results, under the name that `warnings.csv` gives it."""

from collections.abc import Iterator, Sequence

from mse.checks.beyond_history import beyond_history
from mse.checks.biased_estimates import biased_estimates
from mse.checks.evidence import Check, Evidence
from mse.checks.failed_fits import failed_fits
from mse.checks.fails_unfished import fails_unfished
from mse.checks.fallbacks import fallbacks
from mse.checks.first_year_jump import first_year_jump
from mse.checks.given_points import below_trigger, point_far
from mse.checks.hopeful_kernel import hopeful_kernel
from mse.checks.local_depletion import local_depletion
from mse.checks.monte_carlo import monte_carlo
from mse.checks.no_decision import no_decision
from mse.checks.old_version import old_version
from mse.checks.risks import Risks, StudyCheck
from mse.checks.target_fails import target_fails
from mse.checks.wild_estimates import wild_estimates
from mse.notes import Caveat

CHECKS: dict[str, Check] = {
    "old_version": old_version,
    "failed_fits": failed_fits,
    "fallbacks": fallbacks,
    "wild_estimates": wild_estimates,
    "biased_estimates": biased_estimates,
    "no_decision": no_decision,
    "point_far": point_far,
    "below_trigger": below_trigger,
    "first_year_jump": first_year_jump,
    "beyond_history": beyond_history,
    "hopeful_kernel": hopeful_kernel,
    "target_fails": target_fails,
    "local_depletion": local_depletion,
}
STUDY_CHECKS: dict[str, StudyCheck] = {"fails_unfished": fails_unfished, "monte_carlo": monte_carlo}
"""Those that set cells against each other."""


def warnings_of(evidence: Evidence) -> Iterator[Caveat]:
    """What was found before the cell ran, and then what its results show."""
    for each in evidence.cell.warnings:
        if each.stock in ("", evidence.stock):
            yield Caveat(each.message, each.check, evidence.stock)
    for name, check in CHECKS.items():
        yield from (Caveat(message, name, evidence.stock) for message in check(evidence))


def study_warnings(
    risks: Sequence[Risks], period: str, limit: float
) -> Iterator[tuple[int, Caveat]]:
    """What the risks of all cells show of the verdict on the main period, each with its cell."""
    for name, check in STUDY_CHECKS.items():
        for each, message in check(risks, period, limit):
            yield each.cell.id, Caveat(message, name, each.stock)
