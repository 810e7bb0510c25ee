"""The figures of docs/validation/sam.md. Name some sections, or none for all."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

import numpy as np
from sections import row, run_sections

from procedures.assessments.statistical.state_space import StateSpace
from support.sam import sam_stock_files
from support.sam_loop import forecast_errors, self_test

REPLICATES = 100
TESTED = {
    "blue-whiting-2025": ("log_distance", "log_sd_obs"),
    "saithe-2025": ("log_sd_obs", "log_q"),
    "mackerel-2016": ("logit_tag_survival", "logit_tag_p"),
    "herring-baltic-fleets": ("log_sd_obs", "log_distance"),
    "herring-north-sea-larvae": ("component_period", "log_sd_obs"),
    "haddock-northeast-arctic": ("log_q_power", "log_link"),
    "cod-north-sea-2015": ("log_catch_scale",),
    "cod-north-sea-2021": ("maturity_logit_precision",),
    "herring-baltic-2026": ("log_q",),
}


def self_tests() -> None:
    """How far the median estimate is from the truth, in standard deviations of one estimate."""
    row("Stock", "Parameters", "Number", "Mean bias", "Largest", "Failed fits")
    for name, kinds in TESTED.items():
        true, found = self_test(sam_stock_files(name)[1], StateSpace(), REPLICATES)
        for kind in kinds:
            own = [key for key in true if key.rpartition("_")[0] == kind]
            spread = [np.subtract(*np.nanquantile(found[key], [0.841, 0.159])) / 2 for key in own]
            bias = np.array([np.nanmedian(found[key]) - true[key] for key in own]) / spread
            worst, failed = bias[np.abs(bias).argmax()], np.isnan(found[own[0]]).sum()
            row(name, f"`{kind}`", len(own), f"{bias.mean():+.2f}", f"{worst:+.2f}", failed)


def forecast() -> None:
    """The largest departure from SAM's figures for blue whiting, in their standard errors."""
    row("Simulations", "Figures", "Largest departure")
    for draws in (10_000, 200_000):
        errors = forecast_errors(draws)
        row(f"{draws:,}", errors.size, f"{np.abs(errors).max():.1f}")


if __name__ == "__main__":
    run_sections(forecast, self_tests)
