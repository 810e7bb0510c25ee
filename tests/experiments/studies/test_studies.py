"""The ready studies, shrunk: their own tables against the stored series."""

import numpy as np
import pandas as pd
import pytest

from experiments.config.composition import Config
from experiments.evaluation.ready_studies import (
    OF_THE_PROJECTION,
    ready_studies,
    study_conclusion,
    study_findings,
)
from experiments.evaluation.replaying import stored_cell
from experiments.evaluation.running import run_entries, write_outputs
from experiments.evaluation.study import Cells, Study
from experiments.studies import dls_categories, dls_rules, shrinkage
from experiments.studies.shrinkage import log_ratios
from mse.findings import Plot
from mse.loop.simulate import simulate
from mse.randomness import Draws
from mse.report.study_summary import summarise_study
from mse.report.verdict import verdict
from mse.report.words import WARNINGS
from procedures.diagnostics.retrospective import Retrospective
from support.charts import described


def run_small(name, folder, *words, keep=lambda labels: True, size=("replicates=5", "years=6")):
    config = Config([*size, *words], ready_studies()[name])
    studies = [(config.build(Study, x.values), x.labels) for x in config.variants(Study)]
    entries = [Cells().entry(study, labels) for study, labels in studies if keep(labels)]
    results = run_entries(entries, studies[0][0], folder, ready_study=name, report=False)
    findings = study_findings(results)
    described(findings)
    return results, {each.name: each.frame for each in findings if not isinstance(each, Plot)}


def paths_of(results, cell):
    (paths,) = results.trajectories(cell).values()
    return paths


def test_the_categories_see_one_population(tmp_path):
    results, tables = run_small(
        "dls_categories",
        tmp_path,
        "observation.survey.drift=0",
        keep=lambda labels: labels["model"] == "overexploited",
    )
    whole, landed = (paths_of(results, cell).series for cell in (0, 1))
    assert np.array_equal(whole["ssb"], landed["ssb"])
    medians = tables["advice_ratios"].set_index("categories")["median"]
    assert medians["1 over 2"] == np.median(whole["advice_category1"] / landed["advice_category2"])


def test_rebuilding_is_measured_against_bmsy(tmp_path):
    results, tables = run_small("dls_rules", tmp_path, "rule=rb", "operating_model.linf=70")
    paths = paths_of(results, 3)
    final = paths.series["ssb"][:, 1:].mean(axis=1) / paths.reference_points["bmsy"]
    assert tables["rebuilding"].final_ssb[3] == pytest.approx(np.median(final))

    write_outputs(results, results.settings)
    page = (tmp_path / "report.html").read_text()
    opening = study_conclusion(results, study_findings(results)).splitlines()[0]
    assert page.index(opening) < page.index("<h2>Median SSB") < page.index("<h2>Procedure by")
    assert "The stock with Linf 70 has ages" in page


def test_the_opening_on_rebuilding_counts_the_models_in_which_each_rule_does():
    table = pd.DataFrame({"rule": ["a", "b"] * 2, "final_ssb": [0.9, 1, 2, 3], "final_catch": 0.4})
    first, others, catch = dls_rules.conclusion({"rebuilding": table})
    assert first.startswith("Under b,") and "2 of 2" in first and "1 under a." in others
    assert "40% of MSY under b." in catch
    (none,) = dls_rules.conclusion({"rebuilding": table.assign(final_ssb=0.5)})
    assert none.startswith("No rule")


def test_the_opening_on_categories_calls_a_ratio_near_one_level():
    table = pd.DataFrame({"median": [1.2, 1.02, 0.5, 1.4], "catchability": list("aabb")})
    table = table.assign(history="steady", categories="1 over 2")
    counts, least, medians = dls_categories.conclusion({"advice_ratios": table})
    assert "in 2 of 4 comparisons, less cautious advice in 1," in counts and "5% in 1." in counts
    assert "0.50, for category 1 over 2 (steady; catchability b)" in least
    assert "1.11 with catchability a and 0.95 with catchability b" in medians


def test_the_checks_that_a_study_of_the_past_leaves_out_exist():
    assert set(OF_THE_PROJECTION) < set(WARNINGS)


def test_robustness_has_a_row_for_each_scenario(tmp_path):
    results, tables = run_small("robustness", tmp_path, "rule=rb")
    catch = tables["robustness_catch"].set_index("scenario").iloc[:, 0]
    assert len(catch) == 14
    assert catch["no scenarios"] == np.median(paths_of(results, 0).series["catch"][:, 5])
    assert catch["misreporting"] > catch["no scenarios"]
    write_outputs(results, results.settings)
    page = (tmp_path / "report.html").read_text()
    assert page.index("<h2>Which rule breaks where") < page.index("<h2>Procedure by procedure")


def test_a_revision_is_paired_by_its_settings_whatever_its_name(tmp_path):
    rule = {"name": "two_stage", "floor": 0}
    procedures = {
        "low, twice": rule | {"revisions": [2], "opening_share": 0.5},
        "high, yearly": rule | {"harvest_rate": 0.4},
        "low, yearly": rule,
        "unmatched, revised": rule | {"revisions": [2], "harvest_rate": 0.1},
    }
    config = Config(["replicates=5", "years=6"], ready_studies()["in_season"])
    study = config.build(Study, next(config.variants(Study)).values)
    entries = [
        Cells().entry(study.replace(rule=each), {"procedure": name})
        for name, each in procedures.items()
    ]
    results = run_entries(entries, study, tmp_path, ready_study="in_season", report=False)
    table, plot = study_findings(results)
    (row,) = table.frame.head(1).itertuples()
    catch = [paths_of(results, cell).series["catch"][:, 5].mean() for cell in (2, 0)]
    assert set(table.frame.rule) == {"low"}
    assert [row.once_a_year, row.revised] == pytest.approx(catch)
    lines = {line.label: bool(line.dashes) for line in plot.draw.chart().panels[0].layers}
    assert lines == {"low, yearly": True, "low, twice": False}


def test_spatial_shows_what_the_total_hides(tmp_path):
    size, kept = ("years=14", "replicates=12"), ("one TAC", "a fifth of the TAC inshore")
    results, tables = run_small(
        "spatial", tmp_path, keep=lambda x: x["procedure"] in kept, size=size
    )
    free, shared = (row for _, row in tables["local_risk"].iterrows())
    inshore = paths_of(results, 0).breakdowns["area"]["inshore"]
    blim = results.cell(0).reference_points["cod-like"]["blim"]
    below = inshore["ssb"][:, 11:] < blim * inshore["unfished_share"][:, 11:]
    assert free["risk3, inshore"] == below.mean(axis=0).max() > 0.3
    assert free["risk3, whole stock"] == shared["risk3, inshore"] == 0
    assert shared["catch_mean, inshore"] == pytest.approx(shared["catch_mean, whole stock"] / 5)
    worst = results.statistics.query("statistic == 'area_risk3' and period == 'long'")
    assert worst.value.iloc[0] == free["risk3, inshore"]
    assert results.warnings.query("check == 'local_depletion'").cell.tolist() == [0]


def test_category2_counts_the_fits_that_were_accepted(tmp_path):
    results, tables = run_small(
        "category2",
        tmp_path,
        "procedures.spict 35.assessment.steps_per_year=4",
        keep=lambda x: (
            x["model"] == "plaice, 15 years" and x["procedure"] in ("spict 35", "rfb or chr")
        ),
    )
    spict, rfb = tables["category2"].itertuples()
    assert spict.share_accepted == np.mean(paths_of(results, 0).series["status"] == 0)
    assert np.isnan(rfb.share_accepted)
    own = results.statistics.query(f"cell == 1 and period == {results.period!r}")
    own = own.set_index("statistic").value
    assert (rfb.risk3, rfb.catch_over_msy) == (own.risk3, own.catch_over_msy)


def test_the_verdict_on_category2_is_a_mean_over_models_that_all_count_as_tests(tmp_path):
    exact = "observation.catch.total_sd=0"  # Only SPiCT reads the catches.
    results, _ = run_small("category2", tmp_path, exact, keep=lambda x: "rfb" in x["procedure"])
    summary = summarise_study(results, results.settings, with_charts=False)
    (line,) = verdict(summary, results.finished, results.period, 1.0).lines
    assert f"median catch {results.table().catch_median.mean():.3g} " in line
    assert "Not tested" not in line and "warning" not in line


def test_category2_does_not_warn_that_recent_years_are_all_that_rfb_reads(tmp_path):
    results, _ = run_small(
        "category2",
        tmp_path,
        "procedures.spict 35.assessment.steps_per_year=4",
        keep=lambda x: "plaice" in x["model"] and x["procedure"] in ("spict 35", "rfb or chr"),
        size=("replicates=1", "years=2"),
    )
    assert "idle_setting" not in set(results.warnings.check)
    assert not any(cell.idle_scenarios for cell in results.finished)


def test_shrinkage_lags_behind_a_trend_and_its_peels_are_the_retrospectives(tmp_path):
    procedures = ("XSA hard marginal 0.1", "XSA hard marginal 0.5")
    results, tables = run_small(
        "shrinkage",
        tmp_path,
        keep=lambda x: x["model"] in ("rising F", "misreporting") and x["procedure"] in procedures,
    )
    errors = tables["shrinkage_f"].set_index(["model", "procedure"])
    strong, weak = (errors.loc["rising F", name] for name in procedures)
    assert strong.bias < weak.bias < 0 and strong.sd < weak.sd
    # Hidden catches hide F from the full fit too, so a working group sees little of the error.
    hidden = errors.loc["misreporting", procedures[1]]
    assert hidden.bias < 2 * hidden.seen_bias < 0
    claim = tables["shrinkage_claims"].iloc[0]
    assert (claim.its_error, claim.that_error, claim.here) == (weak.rms, strong.rms, "agrees")
    counts, least, failures = shrinkage.conclusion(tables)
    assert f"hold in {(tables['shrinkage_claims'].here == 'agrees').sum()} of 2 " in counts
    assert f"{procedures[1]} under rising F" in least
    assert f"up to {tables['shrinkage_loop'].failed_in_loop.max():.3g}% " in failures

    cell, one, meetings = stored_cell(results, 0)[1], Draws(1, range(1)), []
    simulate(cell, cell.dynamics.condition(one), one, 1, watch=meetings.append)
    method = next(iter(cell.regimes.values())).procedure.assessment
    usual = Retrospective.of(method, meetings[-1].data).log_ratios().set_index(["quantity", "ages"])
    seen = log_ratios(cell, one, 1)["f"][1, 0].mean(axis=0)
    assert seen == pytest.approx(usual.bias["f"].to_numpy()[:11], abs=1e-3)
