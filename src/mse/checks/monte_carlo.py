"""A verdict that other random numbers could reverse."""

import math
from collections.abc import Iterator, Sequence

from mse.checks.risks import Risks, doubt, no_fishing, too_close

_MOST_REPLICATES = 100_000


def monte_carlo(risks: Sequence[Risks], period: str, limit: float) -> Iterator[tuple[Risks, str]]:
    """A procedure's highest risk over stocks and models is within two errors of the limit."""
    worst, yardsticks = dict[str, Risks](), no_fishing(risks)
    for each in risks:
        other = worst.setdefault(each.cell.procedure, each)
        if each.by_period.get(period, 0) > other.by_period.get(period, 0):
            worst[each.cell.procedure] = each
    for name, each in worst.items():
        risk, replicates = each.by_period.get(period), each.cell.replicates
        if risk is not None and name not in yardsticks and too_close(risk, limit, replicates):
            message = (
                f"Risk 3 is {risk:.1%} against a limit of {100 * limit:g}%, and with "
                f"{replicates:,} replicate{'s' * (replicates > 1)} chance alone can move it by "
                f"{100 * doubt(limit, replicates):.1f} points, which could flip the verdict."
            )
            yield each, f"{message} {_remedy(risk, limit)}"


def _remedy(risk: float, limit: float) -> str:
    # No fewer than a risk of zero needs, since the error is only normal with a few events to count.
    gap = min(abs(risk - limit), limit)
    needed = (doubt(limit, 1) / gap) ** 2 if gap else math.inf
    if needed > _MOST_REPLICATES:
        return (
            f"Over {_MOST_REPLICATES:,} replicates would be needed to settle a risk so near the "
            "limit, so choose a procedure with a margin."
        )
    step = 10 ** max(int(math.log10(max(needed, 1))) - 1, 0)  # Upward, to two digits.
    return (
        f"If the risk stays there, replicates={(int(needed + 1e-6) // step + 1) * step} settles it."
    )
