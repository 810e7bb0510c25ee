"""The two moves of a golden-section search, for kernels to build their own loops from."""

from mse.numerics.compiled import kernel

_SHARE = (3 - 5**0.5) / 2


@kernel
def probe(low: float, best: float, high: float) -> float:
    """The next point to try, on the wider side of the best so far."""
    return best + _SHARE * (high - best if high - best > best - low else low - best)


@kernel
def narrow(
    low: float, best: float, high: float, trial: float, better: bool
) -> tuple[float, float, float]:
    """The bracket and its best point, once a trial has proved better or not."""
    if better:
        return (best, trial, high) if trial > best else (low, trial, best)
    return (low, best, trial) if trial > best else (trial, best, high)
