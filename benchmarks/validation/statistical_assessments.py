"""The figures of docs/validation/statistical-assessments.md. Name sections, or none for all."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

import numpy as np
from sections import row, run_sections

from mse.data.estimates import StockAtAge
from procedures.assessments.statistical.sca import SCA
from procedures.assessments.statistical.state_space import StateSpace
from support.loops import prepared, run_block
from support.pseudo import observed, pick, population, random_walk
from support.sam import CASES, sam_case
from support.sam_fits import gaps_at_the_fixed_vector, gaps_at_the_optimum
from support.stocks import FBAR_AGES, ONE, real_stock

SERIES = ("ssb", "fbar", "recruits")
SELF_TESTS, LOOP_REPLICATES, LOOP_YEARS = 300, 100, 20


def references():
    """The largest differences from SAM."""
    row("Case", "nll", "Gradient", "Optimum nll", "Parameters", "N and F", "Standard errors")
    for name in CASES:
        fixed, best = gaps_at_the_fixed_vector(name), gaps_at_the_optimum(name)
        gaps = (
            fixed["nll"],
            fixed["gradient"],
            *(best[x] for x in ("nll", "parameters", "N and F", "se")),
        )
        row(name, *(f"{gap:.0e}" for gap in gaps))


def simulated(assessment, data, survival_noise):
    """Data at the fitted parameters. The state-space model draws all its process errors anew."""
    rng, belief = np.random.default_rng(1), assessment.assess(data, None, ONE)
    fit, best = assessment.uncertainty(data, belief), belief.at_age
    model, theta = fit.model, fit.theta
    stock_n, f = (np.repeat(each, SELF_TESTS, axis=0) for each in (best.stock_n, best.f))
    if isinstance(assessment, StateSpace):
        value = dict(zip(model.parameters.names, theta, strict=True))
        rho, first = (
            np.tanh(value.get("atanh_rho", 0.0)),
            model.states()["stock"][0, len(best.ages) :],
        )
        sd = np.exp([value[f"log_sd_f_{key}"] for key in model.design.f_processes[0].sd_keys])
        walk = random_walk(rng, SELF_TESTS, first, best.n_years, sd, rho)
        f = np.exp(walk[:, :, assessment.f_state_keys])
        n_sd = np.exp([value[f"log_sd_n_{key}"] for key in assessment.n_sd_keys])
        n_sd[1:] *= survival_noise
        stock_n = population(rng, best.stock_n[0, 0], f, best.biology.m[0], n_sd)
    truth = StockAtAge(best.first_year, best.ages, stock_n, f, best.biology)
    q_at, sd_at = np.array([each[3:5] for each in model.layout.rows]).T
    sd, columns = np.exp(theta[sd_at]), model.layout.columns
    log_q = [theta[q_at[each]] for each in columns]
    survey_sd = [sd[each] for each in columns]
    return observed(rng, data, truth, sd[: len(best.ages)], log_q, survey_sd), truth


def self_test(title, assessment, data, survival_noise=True):
    block, truth = simulated(assessment, data, survival_noise)
    errors, covered, last = [], [], data.n_years - 1
    for r in range(SELF_TESTS):
        one = pick(block, [r])
        belief = assessment.assess(one, None, ONE)
        if belief.ok[0]:
            se = assessment.uncertainty(one, belief).log_errors()
            gaps = [np.log(getattr(belief.at_age, k)[0] / getattr(truth, k)[r]) for k in SERIES]
            errors.append(np.array(gaps)[:, last])
            covered.append(np.abs(gaps) <= 2 * np.array([se[key] for key in SERIES]))
    bias, spread = 100 * np.mean(errors, axis=0), 100 * np.std(errors, axis=0) / len(errors) ** 0.5
    inside = 100 * np.mean(covered, axis=0)
    row(
        title,
        SELF_TESTS - len(errors),
        *(f"{value:+.1f} ({error:.1f})" for value, error in zip(bias, spread, strict=True)),
        *(f"{each[last]:.0f}, {each.mean():.0f}" for each in inside),
    )


def self_tests():
    """Bias and coverage, on data that are simulated at each fit's parameters."""
    row(
        "Model and stock", "Failed", *(f"{k} bias" for k in SERIES), *(f"{k} cover" for k in SERIES)
    )
    cases = {name: sam_case(name)[1:] for name in ("cod", "cod-small", "ple7a")}
    for name, (data, assessment) in cases.items():
        self_test(f"state_space, {name}", assessment, data)
    data, assessment = cases["cod-small"]
    self_test("state_space, cod-small, no survival noise", assessment, data, False)
    for name in ("cod", "ple7a"):
        self_test(f"sca, {name}", SCA().prepare(cases[name][0]), cases[name][0])


def stocks():
    """The last year of each real stock, with the defaults."""
    row("Stock", "Year", "state_space SSB (log SE)", "Fbar", "sca SSB (log SE)", "Fbar")
    for name in FBAR_AGES:
        data, cells = real_stock(name).data, []
        for assessment in (StateSpace().prepare(data), SCA().prepare(data)):
            belief = assessment.assess(data, None, ONE)
            se = assessment.uncertainty(data, belief).log_errors()["ssb"][data.n_years - 1]
            ssb, fbar = belief.latest("ssb")[0], belief.latest("fbar")[0]
            cells += [f"{ssb:,.0f} ({se:.2f})", f"{fbar:.2f}"]
        row(name, data.last_year, *cells)


def closed_loop():
    """Irish Sea plaice under the ICES rule, with each model as truth and as assessment."""
    row("Truth", "Assessment", "Fits", "Failed", "Mean log SSB error", "Its sd")
    stock = real_stock("ple7a")
    for method in ("state_space", "sca"):
        for basis, past in (("state_space", "real"), ("sca", "real"), ("sca", "simulated")):
            settings = {"operating_model": {"basis": basis}, "observation": {"past": past}}
            cell = prepared(stock, assessment=method, **settings)
            (paths,) = run_block(cell, LOOP_REPLICATES, LOOP_YEARS).values()
            status = paths.series["status"]
            error = np.log(paths.series["ssb_estimate"][:, 1:] / paths.series["ssb"][:, :-1])
            figures = f"{np.nanmean(error):+.3f}", f"{np.nanstd(error):.3f}"
            row(f"{basis}, {past} past", method, f"{status.size:,}", (status > 0).sum(), *figures)


if __name__ == "__main__":
    run_sections(references, self_tests, stocks, closed_loop)
