"""The parts of the exact gradient of the Laplace approximation.

With g the joint density and H its Hessian in the states, whose inverse is S, these add to:

direct         the derivative of g + ln det H / 2 in the parameters, with the states held
log_det_slope  the gradient of ln det H / 2 in the states
mixed          the second derivatives of g in both: (parameter, state)
"""

import math

import numpy as np

from mse.numerics.arrays import Array
from mse.numerics.banded import Band
from mse.numerics.compiled import kernel
from procedures.assessments.statistical.fitting.predictions import (
    FIRST,
    SECOND,
    SHARE,
    THIRD,
    ReplicateTables,
    SeriesLayout,
)
from procedures.assessments.statistical.state_space.joint import (
    INDEPENDENT,
    Precisions,
    StateLayout,
)


@kernel
def differentiate_residuals(
    series: SeriesLayout,
    process: StateLayout,
    tables: ReplicateTables,
    precisions: Precisions,
    band: Band,
    direct: Array,
    log_det_slope: Array,
    mixed: Array,
) -> None:
    """The part of the catches, the surveys and the steps of N.

    For a residual with first and second derivatives J and P, `variance` is J'SJ and `trace` is
    that of SP.
    """
    observed, terms, cov, step = tables.observed, tables.terms, band.inverse, band.inverse_step
    years, ages = tables.log_n.shape
    width, first_step = ages + process.f_sd.size, observed.shape[1] - ages
    u = np.uintp
    # For each term of a sum: the covariances of its log, and of its ln F, with the log of the sum.
    with_sum, f_with_sum = np.empty(ages), np.empty(ages)
    for y in range(years):
        year = y * width
        for s in range(observed.shape[1]):
            if math.isnan(observed[y, s]):
                continue
            w, r, q, sd = precisions.by_series[s], tables.residual[y, s], series.q[s], series.sd[s]
            age, term, count = series.age[s], series.term[s], series.count[s]
            target, is_step = year + width + s - first_step, s >= first_step
            if count == 1:
                n, f = year + age, year + process.f_state[age]
                slope, curve = terms[y, term, FIRST], terms[y, term, SECOND]
                nf, ff = cov[u(n * step + f)], cov[u(f * step + f)]
                f_with_r, trace = nf + slope * ff, ff * curve
                variance = cov[u(n * step + n)] + slope * (nf + f_with_r)
                if is_step:
                    f_with_target = cov[u(f * step + target)]
                    f_with_r -= f_with_target
                    variance -= 2 * (cov[u(n * step + target)] + slope * f_with_target)
                log_det_slope[u(n)] += w * trace / 2
                third = r * ff * terms[y, term, THIRD]
                log_det_slope[u(f)] += w * (curve * f_with_r + (trace * slope + third) / 2)
                mixed[sd, u(n)] -= 2 * w * r
                mixed[sd, u(f)] -= 2 * w * r * slope
                if q >= 0:
                    mixed[u(q), u(n)] += w
                    mixed[u(q), u(f)] += w * slope
            else:
                of_sum = with_target = trace = 0.0
                for i in range(count):
                    n, f = year + age + i, year + process.f_state[age + i]
                    share, slope = terms[y, term + i, SHARE], terms[y, term + i, FIRST]
                    by_n = by_f = 0.0
                    for j in range(count):
                        other_n, other_f = year + age + j, year + process.f_state[age + j]
                        part, other_slope = terms[y, term + j, SHARE], terms[y, term + j, FIRST]
                        by_n += part * (
                            cov[u(n * step + other_n)] + other_slope * cov[u(n * step + other_f)]
                        )
                        by_f += part * (
                            cov[u(f * step + other_n)] + other_slope * cov[u(f * step + other_f)]
                        )
                    with_sum[i], f_with_sum[i] = by_n + slope * by_f, by_f
                    of_sum += share * with_sum[i]
                    own = 2 * cov[u(n * step + f)] + (slope + 1) * cov[u(f * step + f)]
                    trace += share * (cov[u(n * step + n)] + slope * own)
                    if is_step:
                        cross = cov[u(n * step + target)] + slope * cov[u(f * step + target)]
                        with_target += share * cross
                trace -= of_sum
                variance = of_sum - 2 * with_target
                for i in range(count):
                    n, f = year + age + i, year + process.f_state[age + i]
                    share, slope = terms[y, term + i, SHARE], terms[y, term + i, FIRST]
                    nf, ff = cov[u(n * step + f)], cov[u(f * step + f)]
                    with_r, f_with_r = with_sum[i], f_with_sum[i]
                    if is_step:
                        f_with_r -= cov[u(f * step + target)]
                        with_r -= cov[u(n * step + target)] + slope * cov[u(f * step + target)]
                    own = cov[u(n * step + n)] + slope * (2 * nf + (slope + 1) * ff)
                    excess = own - 2 * with_sum[i] + of_sum - trace
                    along = with_r - of_sum + with_target + (trace + r * excess) / 2
                    of_f = f_with_r + r * (nf + slope * ff - f_with_sum[i] + ff / 2)
                    log_det_slope[u(n)] += w * share * along
                    log_det_slope[u(f)] += w * share * slope * (along + of_f)
                    mixed[sd, u(n)] -= 2 * w * r * share
                    mixed[sd, u(f)] -= 2 * w * r * share * slope
                    if q >= 0:
                        mixed[u(q), u(n)] += w * share
                        mixed[u(q), u(f)] += w * share * slope
            if is_step:
                variance += cov[u(target * step + target)]
                log_det_slope[u(target)] -= w * trace / 2
                mixed[sd, u(target)] += 2 * w * r
            direct[sd] += 1 - w * (r * (r + trace) + variance)
            if q >= 0:
                direct[u(q)] += w * (r + trace / 2)


@kernel
def differentiate_f_steps(
    process: StateLayout,
    precisions: Precisions,
    years: int,
    states: Array,
    band: Band,
    direct: Array,
    mixed: Array,
) -> None:
    """The part of the random walk of F, less that of its correlation's determinant."""
    cov, step, size, ages = band.inverse, band.inverse_step, process.f_sd.size, process.f_state.size
    width, u = ages + size, np.uintp
    rho, correlated = u(direct.size - 1), process.correlation != INDEPENDENT
    for i in range(size):
        sd = process.f_sd[i]
        direct[sd] += years - 1
        for j in range(max(i - process.f_width, 0), min(i + process.f_width + 1, size)):
            cell, by_rho, other_sd = (
                precisions.precision[i, j],
                precisions.by_rho[i, j],
                process.f_sd[j],
            )
            moment = 0.0
            for y in range(years - 1):
                f, other = y * width + ages + i, y * width + ages + j
                now, later = f * step + other, (f + width) * step + other
                move = states[u(other + width)] - states[u(other)]
                moment += move * (states[u(f + width)] - states[u(f)]) + (
                    cov[u(now)] - cov[u(now + width)] - cov[u(later)] + cov[u(later + width)]
                )
                for parameter in (sd, other_sd):
                    mixed[parameter, u(f)] += cell * move
                    mixed[parameter, u(f + width)] -= cell * move
                if correlated:
                    mixed[rho, u(f)] -= by_rho * move
                    mixed[rho, u(f + width)] += by_rho * move
            direct[sd] -= cell * moment
            if correlated:
                direct[rho] += by_rho * moment / 2
