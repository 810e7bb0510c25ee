"""The reference fits by SAM, as our data and settings."""

import json

from mse.formats.stock_files import read_stock
from procedures.assessments.statistical.state_space import StateSpace
from support import shared

CASES = ("cod", "cod-small", "herring", "herring-biomass", "ple7a")
STOCKS = (
    *("blue-whiting-2025", "saithe-2025", "herring-baltic-2026", "herring-nss-2025"),
    *("cod-north-sea-2021", "mackerel-2016", "herring-north-sea-larvae"),
    *("haddock-northeast-arctic", "cod-north-sea-2015", "herring-baltic-fleets"),
    *("yellowtail-new-england", "cod-variant-errors", "cod-variant-separable"),
    "cod-variant-weights",
)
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


def sam_stock_files(name, **selection):
    """The folder of one of the `STOCKS`, and the stock as the authors of its fit had it."""
    folder = shared(f"reference/sam-stocks/{name}")
    case = json.loads((folder / "settings.json").read_text())
    usual = {"sam_config": folder / "model.cfg"}
    if "catch_fleets" in case:
        usual["zero_catch"] = dict.fromkeys("ADF", 1)
    return folder, read_stock(folder / case["data"], **usual | selection)


def sam_stock_data(name):
    """The folder of one of the `STOCKS`, its data, and its held parameters."""
    folder, stock = sam_stock_files(name)
    held = json.loads((folder / "settings.json").read_text()).get("held_parameters", {})
    return folder, stock.data, held


def sam_stock(name):
    """The folder of one of the `STOCKS`, its data, and the assessment that its files describe."""
    folder, stock = sam_stock_files(name)
    return folder, stock.data, StateSpace().with_files(stock.sources)
