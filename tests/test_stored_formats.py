"""Folders that earlier releases stored must open whole. Never regenerate one."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from experiments.evaluation.replaying import replay
from mse.errors import InputError
from mse.formats.output import write_files
from mse.results import Results
from support import mse

STORED = sorted(Path(__file__).with_name("stored").iterdir())


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_a_stored_folder_gives_its_rows_and_statistics_again(folder, tmp_path):
    results = Results(folder)
    assert results.cells["rule.ftarget"].tolist() == [0.2, 0.4]
    for dataset in ("series", "extras", "at_age"):
        pd.testing.assert_frame_equal(
            results.series(dataset=dataset), pd.read_parquet(folder / dataset)
        )
    then = pd.read_csv(folder / "statistics.csv")
    both = then.merge(results.statistics, "left", ["cell", "stock", "period", "statistic"])
    both = both[both.statistic != "risk3_bias"]  # Its bootstrap follows the machine's eigenvectors.
    assert both.value_y.tolist() == pytest.approx(both.value_x.tolist())
    shutil.copytree(folder, tmp_path / "copy")
    assert mse("report", tmp_path / "copy") == 0


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_a_stored_folder_replays_from_the_keys_of_its_day(folder):
    results = Results(folder)
    (again,) = replay(results, 1, range(3)).results.values()
    (then,) = results.trajectories(1).values()
    for name in ("ssb", "catch", "ssb_estimate"):
        assert again.series[name] == pytest.approx(then.series[name], rel=1e-9)


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "manifest.json").write_text('{"format_version": 999}')
    with pytest.raises(InputError, match="Upgrade"):
        Results(tmp_path)


def test_a_folder_of_the_first_version_is_warned_of_and_cannot_be_extended(tmp_path, capsys):
    folder = shutil.copytree(STORED[0], tmp_path / "copy")
    assert mse("report", folder) == 0
    assert capsys.readouterr().out.count("! old_version") == 1
    old = pd.read_csv(folder / "warnings.csv").query("check == 'old_version'")
    assert old.cell.tolist() == [0, 1]
    assert old.message.str.contains("docs/upgrading.md").all()

    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    assert mse("run", "assessment=shortcut", "replicates=50", "--out", folder) == 2
    said = capsys.readouterr().err
    assert "two versions are not mixed" in said and "`mse report`" in said
    assert {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()} == before


def edited_copy(tmp_path, edit):
    """The first version's folder, with an edit to the manifest's record of its second cell."""
    folder = shutil.copytree(STORED[0], tmp_path / "copy")
    manifest = json.loads((folder / "manifest.json").read_text())
    edit(manifest["cells"][1])
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return folder


def test_a_replay_takes_the_points_that_the_older_version_derived(tmp_path):
    def leave_to_be_derived(cell):
        cell["reference_points"]["North Sea cod"]["btrigger"] = 150_000
        cell["config"]["reference_points"] = dict.fromkeys(("blim", "btrigger", "fmsy"))
        cell["config"]["rule"] |= {"blim": None, "btrigger": None}

    assert replay(Results(edited_copy(tmp_path, leave_to_be_derived)), 1, range(3)).gap < 1e-9


def test_an_older_versions_folder_is_not_blamed_or_sent_to_be_resumed(tmp_path, capsys):
    changed = edited_copy(tmp_path / "a", lambda cell: cell["config"].update(seed=99))
    assert mse("replay", changed, "--cell", 1) == 1
    assert "The stored results stand; docs/upgrading.md" in capsys.readouterr().err

    stopped = edited_copy(tmp_path / "b", lambda cell: cell.update(complete=False, blocks=[]))
    assert mse("report", stopped) == 1
    assert "finish it with version 0.1.0, or run its command into" in capsys.readouterr().err


LAST_YEARS = ("ssb", "fbar", "recruits", "catch_at_f40", "replacement_yield")
SIMULATED_TABLES = {
    "mixed_fishery": {
        "fcube_error.csv": "model,procedure,stock,bias,mean_absolute_error\n01,a,cod,-0.1,0.3\n"
    },
    "cross_test": {
        "cross_test.csv": "truth,estimator,quantity,median,low,high,replicates,failed\n"
        + "".join(f"NA,xsa,{name},0.1,-2.5,3.5,3,0\n" for name in LAST_YEARS),
        "cross_test_by_year.csv": "truth,estimator,quantity,year,median,low,high\n"
        "NA,xsa,ssb,2010,0.2,-1.5,2.5\nNA,xsa,ssb,2011,0.1,-2.5,3.5\n",
    },
}


@pytest.mark.parametrize("study", SIMULATED_TABLES)
def test_a_report_keeps_the_tables_that_an_older_version_simulated(study, tmp_path):
    folder = shutil.copytree(STORED[0], tmp_path / "copy")
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"study": study}))
    write_files(folder, SIMULATED_TABLES[study])
    assert mse("report", folder) == 0
    for name, text in SIMULATED_TABLES[study].items():
        assert (folder / name).read_text() == text
