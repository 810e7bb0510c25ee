"""SPiCT's self test: the bias and coverage of its last status, on data from its own model.

Run it as `python benchmarks/validation/spict.py [replicates]`.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "tests"))

import numpy as np

from mse.population.diffusion import LOG_BMSY, LOG_FMSY, log_points
from mse.randomness import Draws
from procedures.assessments.biomass.spict import Spict, acceptance
from support.spict import TRUE, simulated

SETTINGS = {
    "The defaults": {},
    "n fixed at 2, and a prior on r": {
        "fixed": {"logn": np.log(2)},
        "priors": {"logr": [-0.9, 0.5]},
    },
}
SETTINGS["Those, with sdb and sdi known"] = {
    "fixed": {"logn": np.log(2), "logsdb": np.log(TRUE["sdb"]), "logsdi": np.log(TRUE["sdi"])},
    "priors": {"logr": [-0.9, 0.5]},
}


def self_test(size):
    data, log_b, log_f = simulated(size, sdf=0.1)
    points = log_points(np.log([[TRUE["m"], TRUE["K"], 2, TRUE["sdb"]]]))[0, [LOG_BMSY, LOG_FMSY]]
    true = np.column_stack([log_b[:, -1], log_f[:, -1]]) - points
    print("| Settings | Fitted | Accepted | Bias of B/Bmsy | Covered | Bias of F/Fmsy | Covered |")
    for name, settings in SETTINGS.items():
        method = Spict(**settings)
        belief = method.assess(data, None, Draws(0, range(size)))
        fits = [belief.memory.fits[r] for r in np.flatnonzero(belief.ok)]
        errors = np.array([acceptance.last_status(each) for each in fits]) - true[belief.ok]
        covered = np.abs(errors) <= acceptance.Z * np.array([each.last_errors for each in fits])
        cells = [name, f"{belief.ok.mean():.0%}", f"{method.accepted(belief).ok.mean():.0%}"]
        for bias, share in zip(np.median(errors, axis=0), covered.mean(axis=0), strict=True):
            cells += [f"{np.expm1(bias):+.1%}", f"{share:.0%}"]
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    self_test(int(sys.argv[1]) if sys.argv[1:] else 100)
