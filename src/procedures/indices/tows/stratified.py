"""The stratified mean and its variance (Cochran 1977; Smith 1988)."""

from dataclasses import dataclass

import numpy as np

from mse.numerics.arrays import Array, ratio


@dataclass(frozen=True)
class Stratified:
    """A mean per tow, its variance and Satterthwaite's degrees of freedom, each (class,)."""

    mean: Array
    variance: Array
    df: Array

    def limits(self, confidence: float) -> tuple[Array, Array]:
        """Student's limits. Skewed catches can put the lower one below zero."""
        from scipy.special import stdtrit

        half = stdtrit(self.df, (1 + confidence) / 2) * np.sqrt(self.variance)
        half = np.where(self.variance == 0, 0.0, half)
        return self.mean - half, self.mean + half


def sample_mean(catches: Array) -> tuple[Array, Array]:
    """The mean of one stratum's catches (tow, class), and its variance, NaN for a single tow."""
    n, mean = len(catches), catches.mean(axis=0)
    return mean, ratio(np.square(catches - mean).sum(axis=0), n * (n - 1))


def stratify(means: Array, variances: Array, tows: Array, sizes: Array, finite: bool) -> Stratified:
    """Combine the means of strata and the variances of those means, each (stratum, class).

    `tows` and `sizes` are by stratum. If `finite`, sizes count the tows that would cover a stratum,
    and the share that was towed has no sampling error.
    """
    shares = sizes / sizes.sum()
    parts = (shares**2 * (1 - finite * tows / sizes))[:, None] * variances
    variance = parts.sum(axis=0)
    df = ratio(variance**2, ratio(parts**2, tows[:, None] - 1).sum(axis=0))
    # Rounding error must not cost a whole degree of freedom.
    return Stratified(shares @ means, variance, np.floor(df + 1e-9))
