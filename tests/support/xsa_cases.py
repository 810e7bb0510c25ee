"""The reference fits by FLXSA, as our data and settings."""

import json

from procedures.assessments.vpa.xsa import XSA
from support import shared
from support.stocks import reference_stock

CASES = [
    *(f"had4-{x}" for x in ("default", "exact", "noplus", "noshrink", "power")),
    *(f"hadnea-{x}" for x in ("default", "exact", "power", "weak")),
    *(f"ple4-{x}" for x in ("default", "exact", "noshrink", "power", "retro")),
    *(f"ple7a-{x}" for x in ("default", "noshrink", "onefleet", "power")),
]
KEYS = {
    "rage": "power_model_to_age",
    "qage": "q_plateau_age",
    "min_nse": "min_se",
    "shk_n": "p_shrinkage",
    "shk_f": "f_shrinkage",
    "fse": "f_shrinkage_se",
    "shk_yrs": "f_shrinkage_years",
    "shk_ages": "f_shrinkage_ages",
    "tsrange": "taper_years",
    "tspower": "taper_power",
    "vpa": "exact_catch_equation",
}


def xsa(settings, **more):
    return XSA(**{ours: settings[theirs] for theirs, ours in KEYS.items()}, **more)


def reference_case(case):
    folder = shared(f"reference/xsa/{case}")
    settings = json.loads((folder / "settings.json").read_text())
    data = reference_stock(shared(f"stocks/{settings['stock']}"), settings).data
    return folder, data, xsa(settings).prepare(data)
