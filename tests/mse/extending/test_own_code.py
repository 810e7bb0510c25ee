"""A cell is known by the user's code that made it."""

import os
import pickle
import subprocess
import sys

import pytest

from experiments import Study, run
from mse.errors import InputError
from mse.extending.own_code import code_hashes
from mse.extending.plugins import Plugin
from support import studies
from support.made_up import COD_POINTS

SCRIPT = """
import numpy as np
import mse

LEVEL, TABLE, NAMES, calls, data = 0.1, {"cut": np.array([1.0])}, {"a", "b", "c"}, [], "unread"

def helper(size):
    return np.full(size, LEVEL * TABLE["cut"][0] * ("a" in NAMES))

@mse.harvest_rule(kind="catch")
def edited(situation):
    "Constant F."
    calls.append(1)
    return situation.outlook.catch(helper(situation.data.size) * 1.0)
"""


def rule_of(script):
    names = {"__name__": "notebook"}
    exec(script, names)
    return names["edited"]


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("* 1.0)", "* 2.0)", {"edited"}),
        ("LEVEL * ", "LEVEL + ", {"helper"}),
        ("= 0.1", "= 0.5", {"LEVEL"}),
        ("[1.0]", "[0.5]", {"TABLE"}),
        ('kind="catch"', 'kind="landings"', {"the option advises"}),
        ("Constant F.", "The same F in every year.", set()),
        ("def helper", "# A comment.\n\ndef helper", set()),
        ('[], "unread"', '[1, 1], "other"', set()),
    ],
)
def test_what_counts_as_a_change(old, new, changed):
    before, after = (code_hashes(rule_of(x)) for x in (SCRIPT, SCRIPT.replace(old, new)))
    assert {name for name in before if before[name] != after[name]} == changed


def test_the_hashes_are_the_same_in_another_process():
    show = "from mse.extending.own_code import code_hashes; print(code_hashes(edited))"
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT + show],
        env=os.environ | {"PYTHONHASHSEED": "7"},
        capture_output=True,
        text=True,
    )
    assert done.stdout.strip() == str(code_hashes(rule_of(SCRIPT))), done.stderr


def test_an_edited_function_cannot_extend_its_cell(tmp_path):
    def study(rule, replicates):
        return Study(
            rule=rule(),
            assessment="perfect",
            years=2,
            replicates=replicates,
            reference_points=COD_POINTS,
        )

    rule = rule_of(SCRIPT)
    run(study(rule, 2), out=tmp_path)
    assert len(run(study(rule, 3), out=tmp_path).series()) == 6
    with pytest.raises(InputError, match="helper, in the code of rule, has changed"):
        run(study(rule_of(SCRIPT.replace("LEVEL * ", "5 * LEVEL * ")), 4), out=tmp_path)


PLUGIN = """
import numpy as np
import mse
from beside_it import CATCH

@mse.register("neighbourly")
class Neighbourly(mse.Rule):
    needs = frozenset()

    def decide(self, situation):
        return mse.Advice(np.full(situation.data.size, CATCH))
"""


def test_a_module_beside_a_plugin_is_part_of_it(tmp_path, capsys):
    (tmp_path / "deeper_in").mkdir()
    (tmp_path / "deeper_in/__init__.py").write_text("from .figures import CATCH")
    (figures := tmp_path / "deeper_in/figures.py").write_text("CATCH = 1000.0")
    (tmp_path / "beside_it.py").write_text("from deeper_in import CATCH")
    (path := tmp_path / "neighbourly.py").write_text(PLUGIN)
    more = (f"plugins={path}", "rule=neighbourly", "years=2", "replicates=2")
    assert studies.run(tmp_path / "out", *more) == 0
    assert set(studies.stored(tmp_path / "out").advice) == {1000}

    figures.write_text("CATCH = 2000.0")
    assert studies.run(tmp_path / "out", *more) == 2
    assert "figures.py have changed" in capsys.readouterr().err

    figures.write_text("CATCH = 3000.0")
    sent = pickle.dumps(Plugin.read(path))
    figures.unlink()  # As on a worker that cannot see the files.
    pickle.loads(sent).load()
    assert sys.modules["beside_it"].CATCH == 3000
