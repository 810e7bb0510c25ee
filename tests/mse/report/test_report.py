import io
import json
from xml.etree import ElementTree

import pandas as pd
import pytest

from mse.errors import InputError
from mse.report.charts import new_charts
from mse.report.study_summary import summarise_study
from mse.results import Results
from support import studies
from support.browser import as_a_phone, assert_quiet_and_offline, opened, page_data, saved, texts
from support.studies import run

HOSTILE = "<script>alert(1)</script> $x^{$ =é/"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    study = {
        "stock": {"name": "=" + HOSTILE},
        "operating_models": {
            "base": {},
            "poor": {"operating_model": {"scenarios": "regime_shift"}},
        },
        "procedures": {"gentle": {"rule": {"ftarget": 0.2}}, HOSTILE: {"rule": {"ftarget": 1.5}}},
    }
    (folder / "study.yaml").write_text(json.dumps(study))
    assert run(folder / "out", folder / "study.yaml", "years=12", "replicates=100") == 0
    return Results(folder / "out")


@pytest.fixture(scope="module")
def page(results, browser):
    return opened(browser, results.folder)


def test_the_page_opens_with_the_answer_and_asks_for_nothing(page):
    (answer,) = texts(page, ".answer")
    assert "1 of the 2 procedures keeps the risk" in answer
    assert "That is gentle, with" in answer
    assert f"{HOSTILE}: median catch" in texts(page, ".lines")[0]
    assert {HOSTILE, "gentle", "Limit 5%"} <= set(texts(page, "[data-name=overview] .label"))
    bottom = "return document.querySelector('.first svg').getBoundingClientRect().bottom"
    assert page.execute_script(bottom) < 700
    titles = set(texts(page, "figure h3"))
    assert {"Radar chart", "Box plots", "Each procedure less gentle"} <= titles
    assert_quiet_and_offline(page)
    page.find_element("link text", "For reviewers").click()
    page.execute_script("turnPage()")  # The event may not have come yet.
    assert not texts(page, ".answer") and texts(page, "[data-name=real_ssb] svg")
    assert "No procedure reads a survey" in texts(page, "#missing")[0]
    assert titles | set(texts(page, "figure h3")) >= {x.title for x in new_charts(0.05).values()}
    page.find_element("link text", "Results").click()


def test_the_reader_can_switch_sort_and_pick(page, results):
    from selenium.webdriver.support.select import Select

    page.refresh()
    Select(page.find_element("id", "model")).select_by_value("poor")
    Select(page.find_element("id", "period")).select_by_value("short")
    assert "Short term" in texts(page, ".answer")[0]
    catch = results.table("short").catch_median.iloc[2]
    (row,) = (each for each in texts(page, "#procedures tbody tr") if each.startswith("gentle"))
    assert f"{catch:,.0f}" in row
    for _ in range(2):
        page.find_element("xpath", "//button[text()='Mean F']").click()
    assert texts(page, "#procedures td.text") == [HOSTILE, "gentle"]
    page.find_element("css selector", "#procedures input").click()
    assert texts(page, "#legend span") == ["gentle"]
    assert page.get_log("browser") == []


def test_the_quilt_follows_the_period_and_leaves_out_what_says_nothing(page):
    page.refresh()
    page.execute_script(
        """data.rankings.short = [...data.rankings.long].reverse();
        for (const cell of data.cells) {
          const own = cell.statistics[state.stock].short;
          own.closures = [0, 0];
          if (cell.procedure === "gentle") delete own.years_to_recover;
          else own.years_to_recover = [2, 0];
        }
        state.period = "short";
        draw();"""
    )
    assert texts(page, "#procedures td.text") == [HOSTILE, "gentle"]
    headings = texts(page, "#procedures th")
    assert "Years closed" not in headings and "Years closed" in texts(page, "#quilt-note")[0]
    column = f"#procedures td:nth-child({headings.index('Years to recover') + 1})"
    shades = [x.get_dom_attribute("style") for x in page.find_elements("css selector", column)]
    assert [shade.rpartition(",")[2] for shade in shades] == ["0)", "0.28)"]


def test_a_long_setting_breaks_between_its_words(page):
    script = """const place = make("p", {}, "Try operating_model.curve=beverton_holt at 0.5.");
        breakKeys(place);
        return place.innerHTML"""
    broken = "Try operating_model.<wbr>curve=<wbr>beverton_holt at 0.5."
    assert page.execute_script(script) == broken


def test_the_page_fits_a_phone(page):
    with as_a_phone(page):
        assert page.execute_script("return document.documentElement.scrollWidth") <= 375
        quilt = page.find_element("css selector", ".scroll:has(#procedures)")
        assert quilt.get_attribute("data-hint") == "Scroll sideways for the rest."


def test_the_points_of_a_trade_off_are_labelled_and_can_be_picked(page):
    page.refresh()
    assert {HOSTILE, "gentle", "Limit"} <= set(texts(page, ".label"))
    page.find_element("css selector", "figure .points[cursor] path").click()
    assert len(texts(page, "#legend span")) == 1


def test_the_table_of_procedures_and_a_chart_can_be_saved(page, results):
    page.refresh()
    name, content = saved(page, "procedures.csv", "CSV")
    table = pd.read_csv(io.BytesIO(content))
    assert (name, list(table.Procedure)) == ("procedures.csv", ["gentle", HOSTILE])
    assert list(table["Catch (t)"]) == pytest.approx(list(results.table().catch_median[:2]), 1e-5)
    assert set(table["Operating model"]) == {"base"} and set(table.Stock) == {"'=" + HOSTILE}
    assert set(table.Period) == {"Long term (2022 to 2023)"}
    picture = ElementTree.fromstring(saved(page, "Yield against risk", "SVG")[1])
    assert f"evaluation: ={HOSTILE}" in " ".join(picture.itertext())
    name, content = saved(page, "Spawning stock", "SVG")
    assert name == "ssb.svg"
    words = list(ElementTree.fromstring(content).itertext())
    assert {"gentle", HOSTILE, "Blim"} <= set(words) and "; base" in " ".join(words)


def test_names_stay_text_in_csv(results):
    assert ",'=<script>" in (results.folder / "statistics.csv").read_text()


@pytest.mark.parametrize("chart", new_charts(0.05))
def test_every_chart_is_a_figure(results, chart):
    figure = results.plot(chart, model="poor")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["gentle", HOSTILE]


@pytest.mark.parametrize("chart", ["overview", "differences", "box_plots", "radar", "real_ssb"])
def test_the_charts_of_the_whole_study_are_figures_too(results, chart):
    figure = results.plot(chart, model="poor")
    figure.savefig(io.BytesIO(), format="png", dpi=20)
    assert figure.axes[0].lines


def test_box_plots_hold_the_percentiles_of_the_period(results):
    rows = results.series([0]).query("year >= 2022")
    summary = summarise_study(results, results.settings)
    (spreads,) = (own["long"] for (cell, _), own in summary.spreads.items() if cell == 0)
    expected = rows[["catch", "ssb", "fbar"]].quantile([0.05, 0.25, 0.5, 0.75, 0.95])
    assert spreads == pytest.approx(expected.to_numpy().T)


def test_a_figure_can_be_saved(results, tmp_path):
    figure = results.plot("ssb")
    for suffix, mark in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        figure.savefig(tmp_path / f"chart.{suffix}")
        assert (tmp_path / f"chart.{suffix}").read_bytes().startswith(mark)


def test_an_unknown_chart_is_refused(results):
    with pytest.raises(InputError, match="Did you mean 'kobe'"):
        results.plot("koby")


def test_a_large_sweep_draws_the_years_of_its_best_cells_alone(tmp_path, monkeypatch):
    def layers(out):
        assert studies.run(out, "years=3", "replicates=4", "-m", "rule.ftarget=0.1,0.2,0.3") == 0
        page, data = (out / "report.html").read_text(), page_data(out)
        best = next(x["id"] for x in data["cells"] if x["procedure"] == data["picked"][0])
        return {x["name"]: x["layers"] for x in data["charts"]}, best, "only the 1 cells" in page

    whole, best, said = layers(tmp_path / "whole")
    monkeypatch.setattr("mse.report.study._MOST_DRAWN", 1)
    few, _, says = layers(tmp_path / "few")
    assert (said, says) == (False, True)
    del whole["radar"]  # It needs two cells.
    for name, own in whole.items():
        kept = [x for x in own if name.startswith("yield") or x.get("cell", best) == best]
        assert few[name] == kept
