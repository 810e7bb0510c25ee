"""Paired differences, and what the report makes of them."""

import numpy as np
import pandas as pd
import pytest

from mse.errors import InputError
from mse.report.grid import grid_chart
from mse.report.overview import overview_chart
from mse.report.quilt import radar_chart
from mse.report.study_summary import summarise_study
from mse.report.verdict import verdict
from mse.results import Results
from mse.statistics.estimate import mean_of
from mse.statistics.pairs import _errors, _sum
from mse.statistics.summary import Statistics, with_extra
from support.browser import opened, page_data, texts
from support.studies import run

SHOW = ["ssb_p05", "risk3", "catch_mean"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Above Blim, the two triggers are too low to act, so each target has two equal procedures."""
    out = tmp_path_factory.mktemp("standings")
    sweep = ("-m", "rule.ftarget=0.05,0.15,1.5", "rule.btrigger=1,2", "replicates=40", "years=8")
    assert run(out, *sweep, f"statistics.show=[{','.join(SHOW)}]") == 0
    return Results(out)


def answer(results, limit=0.3):
    summary = summarise_study(results, results.settings, with_charts=False)
    return verdict(summary, results.finished, "medium", limit)


def test_the_verdict_names_together_those_that_it_cannot_tell_apart(results):
    found = answer(results)
    assert found.choice == (
        "Of those within the limit, 2 give the most catch and cannot be told apart: "
        "ftarget 0.15, btrigger 1; ftarget 0.15, btrigger 2."
    )
    assert ["cannot be told" in line for line in found.lines[:4]] == [False, True, False, True]
    assert list(found.table.level) == [True] * 2 + [False] * 4
    assert list(found.table.unbeaten)[:2] == [True] * 2
    assert not found.table.unbeaten[~found.table.within].any()


def test_a_clear_leader_has_its_margin(results):
    fewer = Results(results.folder)
    for cell in fewer.manifest.cells:
        cell.complete = cell.labels["rule.btrigger"] == 1
    catch = results.table().catch_median.to_numpy()
    margin = f"{float(f'{catch[2] - catch[0]:.4g}'):,.0f} ± "
    assert f"ftarget 0.15, btrigger 1 gives the most catch: {margin}" in answer(fewer).choice


def test_differences_agree_with_the_comparisons_against_the_first_cell(results):
    pairs = pd.read_csv(results.folder / "differences.csv").query("period == 'medium'")
    assert len(pairs) == 15
    names = {results.cell(at).procedure for at in (0, 4)}
    row = pairs[pairs.procedure.isin(names) & pairs.baseline.isin(names)].squeeze()
    known = pd.read_csv(results.folder / "comparisons.csv").query(
        "cell == 4 and period == 'medium'"
    )
    for ours, name in (("catch", "catch_median"), ("risk3", "risk3")):
        expected = known[known.statistic == name][["difference", "mc_se"]].squeeze()
        found = row[[f"{ours}_difference", f"{ours}_difference_mc_se"]]
        assert list(found) == pytest.approx(list(expected), rel=1e-5)


def test_cells_of_different_sizes_are_paired_on_the_replicates_that_they_share():
    values = np.random.default_rng(1).standard_normal(40_000)
    errors = _sum(_errors(mean_of(values[:10_000])), -_errors(mean_of(values)))
    assert (errors**2).sum() == pytest.approx(1 / 10_000 - 1 / 40_000, rel=0.05)


def test_a_study_too_large_to_hold_is_read_again_for_the_same_verdict(results, monkeypatch):
    whole = answer(results)
    monkeypatch.setattr("mse.statistics.pairs._MOST_PROCEDURES", 1)
    again = answer(results)
    assert (again.choice, again.lines) == (whole.choice, whole.lines)


def test_a_sweep_of_two_numbers_has_its_grid(results):
    views = page_data(results.folder)["views"]
    (grid,) = (x for x in views if (x["name"], x["period"]) == ("grid", "medium"))
    catch, risk, variability, ssb = grid["chart"]["panels"]
    assert (risk["x"]["label"], risk["y"]["names"]) == ("Btrigger", ["1.5", "0.15", "0.05"])
    tiles = risk["layers"][0]
    shown = dict(zip(zip(tiles["x"], tiles["y"], strict=True), tiles["texts"], strict=True))
    assert shown[0.5, 0.5] == f"{results.table().risk3.iloc[5]:.1%}"
    assert [x["title"] for x in (catch, variability)] == ["Catch (t)", "Catch variability"]
    at = list(shown).index((-0.5, 2.5))
    expected = results.table().ssb_median.iloc[0]
    assert ssb["layers"][0]["texts"][at] == f"{float(f'{expected:.4g}'):,.0f}"


def test_the_page_has_names_in_words_and_the_files_have_those_that_are_stored(results, browser):
    page = opened(browser, results.folder)
    for place in ("#legend span", "#procedures td", ".glance td", "[data-name=box_plots] text"):
        assert "Ftarget 0.15, Btrigger 1" in texts(page, place), place
    assert page.get_log("browser") == []  # Though catch is not among the statistics to show.
    assert "ftarget" not in texts(page, "main")[0]
    assert "ftarget 0.15, btrigger 1" in (results.folder / "differences.csv").read_text()


def test_procedures_that_are_all_alike_are_not_some_of_them(results):
    fewer = Results(results.folder)
    for cell in fewer.manifest.cells:
        cell.complete = cell.labels["rule.ftarget"] == 0.15
    assert answer(fewer).choice.startswith("In catch the two within the limit cannot be told apart")


def test_a_tuned_procedure_is_ringed(results):
    table = answer(results).table
    ring = overview_chart(table, 0.3, table.index[2]).panels[0].layers[-1]
    assert (ring.label, ring.texts) == ("The tuning's best point", [table.index[2]])
    assert (ring.x, ring.y) == (table.value.iloc[2], table.catch.iloc[2])
    nearest = overview_chart(table, 0.3, table.index[2], goal_met=False).panels[0].layers[-1]
    assert nearest.label == "Nearest to the goal"


def test_a_fine_grid_has_tiles_that_meet_and_no_figures():
    x, y = np.meshgrid(np.geomspace(1, 100, 30), [0.1, 0.4])
    points = pd.DataFrame({"rule.btrigger": x.ravel(), "rule.ftarget": y.ravel(), "risk3": 0.0})
    points = points.assign(feasible=True, rough=False, best=False, level=False)
    (tiles,) = grid_chart(points, ["rule.ftarget", "rule.btrigger"], ["risk3"]).panels[0].layers
    assert not tiles.texts and list(tiles.x[1:30]) == list(tiles.x2[:29])
    assert ((tiles.x < x.ravel()) & (x.ravel() < tiles.x2)).all()


def test_the_quilt_and_the_radar_have_the_chosen_statistics(results):
    data = page_data(results.folder)
    assert [each["name"] for each in data["columns"]] == SHOW
    (radar,) = (each for each in data["charts"] if each["name"] == "radar")
    shapes = {x["cell"]: x for x in radar["layers"] if "cell" in x and x["period"] == "medium"}
    safe, risky = (np.hypot(shapes[at]["x"], shapes[at]["y"]) for at in (0, 5))
    assert safe[0] == pytest.approx(1, abs=0.01) and risky[1] == pytest.approx(0.1, abs=0.01)


def test_the_radar_says_which_spokes_have_no_better_end(results):
    settings = Statistics(show=("fbar_median", "fbar_p05", "fbar_p95", "risk3"))
    caption = radar_chart(results.statistics, settings, False).caption
    assert caption.count(" and ") == 2 and caption.endswith("means only a higher value.")


def test_a_statistic_to_show_must_exist_and_goes_with_its_plug_in():
    with pytest.raises(InputError, match="Did you mean 'risk3'"):
        Statistics.parse({"show": ["risk_3"]})
    stored = {"show": ["mine", "risk3"], "extra": [{"name": "mine"}]}
    assert Statistics.parse(with_extra(stored, ())).show == ("risk3",)
