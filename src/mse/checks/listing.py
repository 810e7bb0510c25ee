"""Every check of a run's results, under the name that `warnings.csv` gives it."""

from collections.abc import Iterator

from mse.checks.evidence import Check, Evidence
from mse.checks.failed_fits import failed_fits
from mse.checks.target_fails import target_fails
from mse.notes import Caveat

CHECKS: dict[str, Check] = {
    "target_fails": target_fails,
    "failed_fits": failed_fits,
}


def warnings_of(evidence: Evidence) -> Iterator[Caveat]:
    """What was found before the cell ran, and then what its results show."""
    for each in evidence.cell.warnings:
        if each.stock in ("", evidence.stock):
            yield Caveat(each.message, each.check, evidence.stock)
    for name, check in CHECKS.items():
        yield from (Caveat(message, name, evidence.stock) for message in check(evidence))
