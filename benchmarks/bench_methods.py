"""What each assessment costs: one fit of a real stock, and a year of the loop. It needs ../shared.

bench_state_space.py has the fits of the statistical models, and bench_data_limited.py the index
rules and the production model.
"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from mse.histories.bootstrap import repeated
from mse.loop.simulate import simulate
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from support import shared
from support.food_web import fishery
from support.loops import prepared
from support.plaice import W1, plaice
from support.stocks import ONE, real_stock
from support.xsa_cases import reference_case
from timing import XEON, Measurement, cpu_seconds, report

BLOCK, YEARS = Draws(1, range(100)), 10
FITS = {
    "vpa from given Fs": {"name": "vpa", "terminal_f": (0.2,) * 9},
    "cohort analysis": {"name": "vpa", "terminal_f": (0.2,) * 9, "exact_catch_equation": False},
    "vpa at status quo F": "vpa",
    "catch_curve": "catch_curve",
    "separable": {"name": "separable", "terminal_f": 0.3},
    "laurec_shepherd": "laurec_shepherd",
    "hybrid": "hybrid",
    "adapt": "adapt",
    "xsa": "xsa",
    "xsa, soft shrinkage": {"name": "xsa", "f_shrinkage_weighting": "soft"},
    "xsa, universal shrinkage": {"name": "xsa", "f_shrinkage_cells": "universal"},
}
FLXSA_WITH_DIAGNOSTICS = 1550  # ms, workload W5.
PLAICE_LOOPS = {
    "xsa, universal shrinkage": (W1["assessment"] | {"f_shrinkage_cells": "universal"}, 100),
    "collie_sissenwine": ("collie_sissenwine", 100),
    "sca": ("sca", 10),
    "sca, multinomial": ({"name": "sca", "catch_likelihood": "multinomial"}, 10),
}
COD_LOOPS = {
    "misreporting": ("ices_msy", 100),
    "delury": ("ices_msy", 50),
    "age_production": ("ices_msy", 50),
    "survey_separable": ("two_over_three", 50),
    "bayesian_sra": ("ices_msy", 1),
}
"""Each with the number of its replicates."""


def fits() -> Iterator[Measurement]:
    """From cold, on North Sea plaice."""
    data = real_stock("ple4").data
    block = repeated(data, BLOCK.size)
    for title, settings in FITS.items():
        fit = partial(Assessment.parse(settings).prepare(data).assess, block, None, BLOCK)
        assert fit().ok.all(), title
        each = 1e3 * cpu_seconds(fit) / BLOCK.size
        yield Measurement(f"One fit of plaice, in a block of {BLOCK.size}: {title}", each, "ms")
    _, data, xsa = reference_case("ple4-default")
    each = 1e3 * cpu_seconds(lambda: xsa.diagnose(data, xsa.assess(data, None, ONE)))
    yield Measurement("W5, XSA with diagnostics", each, "ms", FLXSA_WITH_DIAGNOSTICS, "", XEON)


def milliseconds(settings: dict, assessment: object, replicates: int = 100) -> float:
    """A replicate-year of the loop, without the conditioning."""
    cell, draws = prepared(**settings | {"assessment": assessment}), Draws(1, range(replicates))
    work = partial(simulate, cell, cell.dynamics.condition(draws), draws, YEARS)
    return 1e3 * cpu_seconds(work) / (replicates * YEARS)


def in_the_loop(title: str, each: float, xsa: float | None = None) -> Measurement:
    """A loop's cost, with its ratio to that of XSA on the same stock."""
    times = f" ({each / xsa:.2f} times XSA)" if xsa else ""
    return Measurement(f"A replicate-year, {title}{times}", each, "ms")


def plaice_loops() -> Iterator[Measurement]:
    """Workload W1, with other assessments in the place of its XSA."""
    settings = plaice() | W1
    yield in_the_loop("plaice: xsa", xsa := milliseconds(settings, W1["assessment"]))
    for title, (assessment, replicates) in PLAICE_LOOPS.items():
        yield in_the_loop(f"plaice: {title}", milliseconds(settings, assessment, replicates), xsa)


def ad_hoc_loops() -> Iterator[Measurement]:
    """Irish Sea plaice has the two fleets that `hybrid` needs."""
    settings = {"stock": real_stock("ple7a")}
    yield in_the_loop("Irish Sea plaice: xsa", xsa := milliseconds(settings, "xsa"))
    for name in ("laurec_shepherd", "hybrid"):
        yield in_the_loop(f"Irish Sea plaice: {name}", milliseconds(settings, name), xsa)


def cod_loops() -> Iterator[Measurement]:
    """The assessments that need no ages or no catches, on the bundled cod."""
    settings = {"reference_points": {"fmsy": 0.2, "btrigger": 150_000, "blim": 100_000}}
    yield in_the_loop("cod: xsa", xsa := milliseconds(settings, "xsa"))
    for name, (rule, replicates) in COD_LOOPS.items():
        each = milliseconds(settings | {"rule": rule}, name, replicates)
        yield in_the_loop(f"cod: {name}", each, xsa)


def multispecies_loops() -> Iterator[Measurement]:
    """Two stocks, both of which are eaten."""
    with TemporaryDirectory() as folder:
        settings = fishery(Path(folder)) | {"rule": "ices_msy"}
        model = settings["operating_model"]
        model["fleets"] = {name: {"f_share": {name: 1}} for name in model["stocks"]}
        yield in_the_loop("two stocks: xsa", xsa := milliseconds(settings, "xsa"))
        for title, basis in (("cohort analysis", {}), ("xsa", "xsa")):
            each = milliseconds(settings, {"name": "multispecies_vpa", "basis": basis})
            yield in_the_loop(f"two stocks: multispecies_vpa on {title}", each, xsa)


def spict_loop() -> Iterator[Measurement]:
    """Albacore under the ICES rule."""
    settings = {"operating_model": "spict", "rule": "msy_fractile", "fallback": "rb"}
    settings |= {"stock": {"path": shared("reference/spict/albacore")}}
    yield in_the_loop("albacore: spict", milliseconds(settings, "spict", 10))


if __name__ == "__main__":
    report(fits, plaice_loops, ad_hoc_loops, cod_loops, multispecies_loops, spict_loop)
