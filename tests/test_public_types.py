"""The packages import their names on first use, and editors must still see each one's type."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("mse", "operating_models", "procedures", "experiments")
PROGRAM = """
from typing import assert_type

import experiments, mse, operating_models, procedures


@mse.harvest_rule(needs=[mse.needs.FORECAST])
def stepped(situation: mse.Situation, high: float = 0.3) -> mse.Array:
    assert_type(situation.outlook, mse.Outlook)
    return situation.outlook.catch(high * situation.belief.ok)


class Mine(mse.Assessment[int]):
    def diagnose(self, data: mse.Observations, belief: mse.Belief[int]) -> list[mse.Finding]:
        assert_type(data.aged(), tuple[mse.Ages, mse.Array, mse.Biology])
        assert_type(belief.memory, int)
        mse.note("Nothing to show.")
        return []


assert_type(stepped(high=0.2), mse.Rule)
assert_type(mse.read_stock("index.dat"), mse.Stock)
assert_type(experiments.run(experiments.Study()), mse.Results)
mse.Rul
"""


def test_mypy_sees_the_type_of_every_public_name(tmp_path):
    names = [f"{x}.{name}" for x in PACKAGES for name in importlib.import_module(x).__all__]
    program = tmp_path / "program.py"
    program.write_text(PROGRAM + "".join(f"reveal_type({name})\n" for name in names))
    # From the project's folder, mypy finds the cache of its check of the source.
    command = [sys.executable, "-m", "mypy", str(program)]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    errors = re.findall(r"program\.py:\d+: error: (.*)", said)
    assert len(errors) == 1 and errors[0].startswith('Module has no attribute "Rul"'), said
    types = dict(zip(names, re.findall(r'Revealed type is "(.*)"', said), strict=True))
    assert [name for name, kind in types.items() if kind == "Any"] == []
    untyped_results = {name for name, kind in types.items() if kind.endswith("-> Any")}
    assert untyped_results <= {"procedures.predict_recruits"}  # A DataFrame: pandas has no types.


def test_help_imports_none_of_the_heavy_libraries():
    code = "import sys, mse, experiments.cli; experiments.cli.main([]); print(*sys.modules)"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "experiments.cli" in said.stdout.split()
    assert not {"numpy", "pydantic", "hydra"} & set(said.stdout.split())
