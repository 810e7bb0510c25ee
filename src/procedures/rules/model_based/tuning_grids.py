"""The round values that the ICES search tries for a rule's target and trigger."""

import numpy as np


def target_grid(target: float | None) -> tuple[float, ...]:
    """Rates of fishing about a target; with none, up to 1."""
    return _round_values(0.2 * target, 3 * target, 60) if target else _round_values(0, 1, 50)


def trigger_grid(trigger: float, lowest: float) -> tuple[float, ...]:
    """Triggers from the `lowest` up to a little over twice the stock's own."""
    top = 2.2 * (trigger if 2.2 * trigger > lowest else lowest)
    return tuple(each for each in _round_values(lowest, top, 10) if each >= lowest)


def _round_values(low: float, high: float, count: int) -> tuple[float, ...]:
    """Up to about `count` multiples above zero of 1, 2 or 5 times a power of ten."""
    power = 10 ** np.floor(np.log10((high - low) / count))
    step = next(power * each for each in (1, 2, 5, 10) if power * each >= (high - low) / count)
    multiples = range(max(round(low / step), 1), round(high / step) + 1)
    return tuple(float(f"{each * step:.6g}") for each in multiples)
