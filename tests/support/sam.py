"""The reference fits by SAM, as our data and settings."""

import json

from mse.formats.stock_files import read_stock
from procedures.assessments.statistical.state_space import StateSpace
from support import shared

CASES = ("cod", "cod-small", "herring", "herring-biomass", "ple7a")
_KEYS = ("f_state_keys", "f_correlation", "f_sd_keys", "n_sd_keys", "catch_sd_keys")


def sam_case(name):
    """The folder of a case, its data, and the assessment with its keys."""
    folder = shared(f"reference/state-space/{name}")
    case = json.loads((folder / "settings.json").read_text())
    surveys = case["surveys"]
    data = read_stock(
        (shared(f"stocks/{case['stock']}") if "stock" in case else folder) / "index.dat",
        ages=(case["first_age"], case["last_age"]),
        fbar_ages=case["fbar_ages"],
        biomass_indices={s["name"]: "biomass" for s in surveys if s["measures"] == "total biomass"},
    ).data
    assessment = StateSpace(
        **{key: case[key] for key in _KEYS},
        catchability_keys=[s["catchability_keys"] for s in surveys],
        survey_sd_keys=[s["sd_keys"] for s in surveys],
        survey_plus_groups=[s["name"] for s in surveys if s.get("last_age_is_plus_group")],
    )
    return folder, data, assessment.prepare(data)
