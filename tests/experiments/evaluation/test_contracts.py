"""One contract over every built-in part. A part that is not named here runs with its defaults."""

import pytest

from experiments.evaluation.contracts import check_contract
from mse.parts.registry import parts

COD = {
    "name": "life_history",
    "species": "cod",
    "last_age": 9,
    "history": {"years": 25, "pattern": "up_and_down"},
}
SPRAT = {"name": "life_history", "species": "sprat", "spawning_time": 1}
STEADY = {"name": "constant_f", "advise": "f"}
SPECIAL = {
    ("operating_model", "life_history"): {"species": "cod"},
    ("operating_model", "length_and_age"): {"species": "cod", "last_age": 9},
    ("operating_model", "mixed"): {"stocks": {"a": {"model": COD}, "b": {"model": SPRAT}}},
    ("operating_model", "production"): {"r": [0.3, 0.5]},
}
CONTEXT = {
    ("assessment", "hybrid"): {"observation": {"surveys": {"spring": {}, "autumn": {}}}},
    ("rule", "escapement"): {"operating_model": SPRAT},
}
BUILT_IN = [
    (role, name)
    for role in (
        "operating_model",
        "scenario",
        "implementation",
        "observation",
        "assessment",
        "rule",
    )
    for name, part in parts(role).items()
    if part.__module__.startswith(("operating_models.", "procedures."))
]


@pytest.mark.parametrize(("role", "name"), BUILT_IN)
def test_the_contract(role, name):
    part = {"name": name, **SPECIAL.get((role, name), {})}
    settings = {"operating_model": COD}
    if role == "scenario":
        settings = {"operating_model": COD | {"scenarios": part}, "assessment": "shortcut"}
    elif role == "assessment":
        settings |= {role: part, "rule": STEADY}
    else:
        settings |= {role: part} | ({} if role == "rule" else {"assessment": "shortcut"})
    check_contract(**settings | CONTEXT.get((role, name), {}))
