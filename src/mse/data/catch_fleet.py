"""The catch at age of one fleet among several."""

from dataclasses import dataclass, replace

from mse.numerics.arrays import Array


@dataclass(frozen=True)
class CatchFleet:
    """Tables (replicate or 1, year, age) over all of a stock's catch years.

    `catch_n` is NaN in the years in which the catch was not split. `catch_wt` (kg) has no gaps.
    `weights` are those of the observations, as in `Survey`. If `sums` names fleets, this is no
    fleet itself, but their total in the years without a split.
    """

    name: str
    catch_n: Array
    catch_wt: Array
    weights: Array | None = None
    sums: tuple[str, ...] = ()

    def years(self, stop: int, start: int = 0) -> "CatchFleet":
        """The years at positions `start` up to, but not including, `stop`."""
        return replace(
            self,
            catch_n=self.catch_n[:, start:stop],
            catch_wt=self.catch_wt[:, start:stop],
            weights=None if self.weights is None else self.weights[:, start:stop],
        )
