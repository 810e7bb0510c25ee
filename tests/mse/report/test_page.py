"""How the page draws a command's findings."""

import io
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from mse.findings import Plot, Table
from mse.report.chart import Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.page import write_findings
from support.browser import as_a_phone, assert_quiet_and_offline, opened, saved, texts
from support.charts import HOSTILE, degenerate, every_mark

BOXES = """return [...document.querySelectorAll(arguments[0])].map((each) => {
    const { left, right, top, bottom } = each.getBoundingClientRect();
    return [each.textContent, left, right, top, bottom];
})"""


def known_places():
    panel = Panel(Axis(low=0, high=10), Axis(kind="log", low=1, high=1e4))
    return Chart([panel.region(x=(0, 10)).points(4, 1e3)])


def crowded():
    """Curves run along a level, and the levels and the points all but coincide."""
    panel = Panel(Axis(low=0, high=10), Axis(low=0, high=10)).line([0, 5], [5.3, 5.3])
    panel.line([0, 10], [4.7, 4.7]).level(y=5, label="Blim").level(y=5.02, label="Btrigger")
    panel.level(x=4, label="Fmsy").level(x=4.02, label="Flim")
    names = [f"Procedure {at}" for at in range(5)]
    return Chart([panel.points(5 + np.arange(5) / 50, 8, texts=names)])


def own_figure():
    figure = Figure((2, 1))
    figure.subplots().set_title(HOSTILE)
    return figure


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    charts = (every_mark, degenerate, known_places, crowded)
    table = pd.DataFrame({HOSTILE: ["=1+1", HOSTILE] * 200, "year": 2001, "x": np.pi})
    findings = [
        *(Plot(each.__name__, each.__name__, Drawing(each), HOSTILE) for each in charts),
        Plot("own", "A user's own", draw=own_figure),
        Table("long", HOSTILE, table),
    ]
    write_findings(findings, folder, HOSTILE, settings={"name": "=1+1"})
    return folder


@pytest.fixture(scope="module")
def page(folder, browser):
    return opened(browser, folder)


def boxes(page, selector):
    return page.execute_script(BOXES, selector)


def overlap(one, other):
    across = min(one[2], other[2]) - max(one[1], other[1])
    return min(across, min(one[4], other[4]) - max(one[3], other[3])) > 2


def test_everything_is_drawn_with_no_error_and_no_request(page):
    assert len(boxes(page, ".chart svg")) == 4 and len(boxes(page, "img")) == 1
    assert not any(word in page.page_source.split("</main>")[0] for word in ("NaN", "Infinity"))
    assert "Blim\u00a0↑" in texts(page, "[data-chart=degenerate] .label")
    assert_quiet_and_offline(page)


def test_a_statistic_has_its_name_and_a_risk_is_a_percentage(tmp_path):
    frame = pd.DataFrame({"risk3": [0.25], "risk3, north": [0.5], "catch_mean, north": [0.75]})
    write_findings([Table("areas", "By area", frame)], tmp_path, "Areas")
    html = (tmp_path / "report.html").read_text("utf-8")
    assert "<td>25.0%</td><td>50.0%</td><td>0.75</td>" in html
    assert "Risk 3, north" in html and "Mean catch (t), north" in html


def test_keys_are_put_in_words_but_the_users_names_are_not(tmp_path):
    keys = ["aic", "rule.ftarget", "measures.areas.inshore.quota_share", "b_over_bmsy_lower"]
    frame = pd.DataFrame({"name": ["fmsy_uncapped"], "fleet": "my_nets", **dict.fromkeys(keys, 1)})
    write_findings([Table("points", "Points", frame)], tmp_path, "Points")
    html = (tmp_path / "report.html").read_text("utf-8")
    words = ("AIC", "Ftarget", "Quota share, inshore", "B / Bmsy lower", "Fmsy before the cap")
    assert all(f">{text}</t" in html for text in (*words, "my_nets"))


def test_entries_are_written_for_a_reader_and_saved_as_they_are(tmp_path):
    row = {"name": "m", "year": 2001, "next_year": 0.123456, "met": True, "p": 0.25, "mc_se": 0.0}
    table = Table("points", "Points", pd.DataFrame([row]), "Set `<key>`.", shares=["p"])
    write_findings([table], tmp_path, "Points")
    html = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall(r"<td[^>]*>(.*?)</td>", html) == ["m", "2001", "0.123", "yes", "25.0%", ""]
    assert "Set <code>&lt;key&gt;</code>." in html
    assert pd.read_csv(tmp_path / "points.csv").iloc[0].to_dict() == row


def test_a_long_report_lists_its_contents(tmp_path):
    tables = [Table(f"t{at}", f"Table {at}", pd.DataFrame({"x": [1]})) for at in range(8)]
    write_findings(tables, tmp_path, "Tables")
    html = (tmp_path / "report.html").read_text("utf-8")
    links = re.findall(r'<a href="#(.*?)">(.*?)</a>', html)
    assert len(links) == 8 and links == re.findall(r'<section id="(.*?)">\s*<h2>(.*?)<', html)


def test_users_text_stays_text(page):
    assert not boxes(page, "b")
    for place in ("h1", ".caption", ".legend text", ".title", "th", "td"):
        assert HOSTILE in texts(page, place) + [each[0] for each in boxes(page, place)], place


def test_a_point_stands_at_its_values(page):
    ((_, left, right, top, bottom),) = boxes(page, "[data-chart=known_places] .boxes path")
    ((_, *point),) = boxes(page, "[data-chart=known_places] .points path")
    x, y = np.reshape(point, (2, 2)).mean(axis=1)
    shares = (x - left) / (right - left), (bottom - y) / (bottom - top)
    assert shares == pytest.approx((0.4, 0.75), abs=0.002)
    ticks = {each[0]: each[1:] for each in boxes(page, "[data-chart=known_places] text")}
    assert np.mean(ticks["4"][:2]) == pytest.approx(x, abs=1)
    assert np.mean(ticks["1000"][2:]) == pytest.approx(y, abs=2)


def test_labels_keep_off_curves_and_each_other(page):
    labels = boxes(page, "[data-chart=crowded] .label")
    assert len(labels) == 9
    marks = boxes(page, "[data-chart=crowded] :is(.line, .level) path")
    for name, left, right, top, bottom in labels:
        assert all(x[1] > right or x[2] < left or x[3] > bottom or x[4] < top for x in marks), name
    assert not any(overlap(one, other) for at, one in enumerate(labels) for other in labels[:at])


def test_on_a_phone_text_keeps_its_size_and_nothing_is_clipped_or_overlaps(page):
    with as_a_phone(page):
        assert page.execute_script("return document.documentElement.scrollWidth") <= 375
        for name in ("every_mark", "degenerate"):
            ((_, left, right, top, bottom),) = boxes(page, f"[data-chart={name}] svg")
            words = boxes(page, f"[data-chart={name}] text")
            assert right <= 375 and max(x[4] - x[3] for x in words if x[0] == "0") >= 12
            for at, each in enumerate(words):
                assert left - 1 <= each[1] <= each[2] <= right + 1, each
                assert top - 1 <= each[3] <= each[4] <= bottom + 1, each
                assert not [other for other in words[:at] if overlap(each, other)], each


def test_every_figure_and_table_can_be_saved(page, folder):
    name, content = saved(page, "every_mark", "SVG")
    assert name == "every_mark.svg"
    assert {"every_mark", HOSTILE, "Stock 1"} <= set(ElementTree.fromstring(content).itertext())
    for title, file in (("crowded", "crowded.png"), ("A user's own", "own.png")):
        name, content = saved(page, title, "PNG")
        assert name == file and imread(io.BytesIO(content))[..., :3].std() > 0.02
    assert saved(page, "long.csv", "CSV") == ("long.csv", (folder / "long.csv").read_bytes())
    assert saved(page, "settings.csv", "CSV")[1] == b'"name","\'=1+1"\n'
