"""The delta method, for any calculation that draws its errors as standard normal deviates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mse.errors import InputError
from mse.numerics.arrays import Array, log_positive
from mse.randomness import Draws, Shape

_STEP = 0.05  # Standard deviations: short enough to be linear, and far above a fit's tolerance.
_BLOCK = 500


@dataclass(frozen=True)
class _Nudges(Draws):
    """All zero in replicate 0. Replicates 2i + 1 and 2i + 2 move the i-th deviate up and down."""

    places: dict[tuple[str, int], range] = field(default_factory=dict)

    def normal(self, stream: str, year: int = 0, shape: Shape = ()) -> Array:
        shape = (shape,) if isinstance(shape, int) else shape
        start, width = sum(map(len, self.places.values())), int(np.prod(shape, dtype=int))
        own = self.places.setdefault((self.prefix + stream, year), range(start, start + width))
        moved, down = np.divmod(np.array(self.replicates)[:, None] - 1, 2)
        return ((moved == np.array(own)) * _STEP * (1 - 2 * down)).reshape(self.size, *shape)

    def uniform(self, stream: str, year: int = 0, shape: Shape = ()) -> Array:
        raise InputError(
            f"The delta method needs normal errors, and '{stream}' is not. Use monte_carlo."
        )

    def generators(self, stream: str, year: int = 0) -> list[np.random.Generator]:
        return list(self.uniform(stream))


def log_variances(calculate: Callable[[Draws], Mapping[str, Array]]) -> dict[str, dict[str, float]]:
    """The variance of the log of each result (replicate,), by the stream that it comes from.

    Slopes are central differences. A result that is ever NaN or not positive gets NaN.
    """
    nudges = _Nudges(0, range(1))
    names = list(calculate(nudges))
    stop = 2 * sum(map(len, nudges.places.values())) + 1
    starts = range(1, stop, _BLOCK)
    blocks = [
        calculate(replace(nudges, replicates=range(at, min(at + _BLOCK, stop)))) for at in starts
    ]
    variances: dict[str, dict[str, float]] = {name: {} for name in names}
    for name, by_stream in variances.items():
        logs = log_positive(np.concatenate([block[name] for block in blocks]))
        squares = ((logs[::2] - logs[1::2]) / (2 * _STEP)) ** 2
        for (stream, _), own in nudges.places.items():
            by_stream[stream] = by_stream.get(stream, 0.0) + float(squares[own].sum())
    return variances
