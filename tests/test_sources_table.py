"""Each command, setting, file, name, link and test in the table of the sources' methods exists."""

import re
from functools import cache, reduce
from pathlib import Path

import pytest

import mse
from experiments.assessment.settings import AssessSettings
from experiments.cli import COMMANDS
from experiments.config.composition import Config
from experiments.evaluation.ready_studies import ready_studies
from experiments.evaluation.study import Study
from experiments.forecast.settings import ForecastSettings
from experiments.refpts.settings import RefptsSettings
from mse.errors import InputError
from procedures import CatchRates, SurveyTows

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/methods/sources.md"
ROWS = [
    [section.partition("\n")[0], *(cell.strip() for cell in line.split("|")[1:-1])]
    for section in PAGE.read_text().split("\n## ")[1:]
    for line in section.partition("---|\n")[2].splitlines()
    if line
]
SCHEMAS = {
    "run": [Study],
    "assess": [AssessSettings],
    "forecast": [ForecastSettings],
    "refpts": [RefptsSettings],
    "index": [SurveyTows, CatchRates],
}


@cache
def found_in(folder, pattern):
    text = "\n".join(path.read_text() for path in (ROOT / folder).rglob("*.py"))
    return set(re.findall(pattern, text))


def check_settings(command, words):
    """They are checked as the command would, short of reading a stock."""
    for schema in SCHEMAS[command][:-1]:
        try:
            Config(words).single(schema)
        except InputError:
            continue
        return
    Config(words).single(SCHEMAS[command][-1])


def check_code(text):
    words = text.split()
    if words[0] == "mse":
        assert words[1] in COMMANDS
        command, words = words[1], words[2:]
        if words and "=" not in words[0]:
            assert words.pop(0) in ready_studies()
        if words:
            check_settings(command, words)
    elif "=" in text:
        check_settings("run", words)
    elif text[0].isupper():
        reduce(getattr, text.split("."), mse)
    else:
        assert text.removesuffix(".csv") in found_in("src", r'"(\w+?)(?:\.csv)?"'), text


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("source", sorted({row[0] for row in ROWS}))
def test_all_that_a_sources_rows_name_exists(source):
    for _, method, where, against, test in (row for row in ROWS if row[0] == source):
        for text in re.findall("`(.*?)`", f"{method} {where} {against}"):
            check_code(text)
        for path, anchor in re.findall(r"\]\(([\w./-]+)#([\w-]+)\)", f"{where} {against}"):
            assert anchor in anchors(PAGE.parent / path), (path, anchor)
        tests = set(re.findall("`(.*?)`", test))
        assert tests <= found_in("tests", r"def (test_\w+)\("), method
        assert (tests and against) or re.search("Only named|Not built", where), method


def test_the_table_has_five_sources():
    assert len({row[0] for row in ROWS}) == 5


@pytest.mark.parametrize(
    "text",
    ["rule=hcr9", "limits.min_chang=0.1", "mse index smoother=lowess", "mse run nil", "nil.csv"],
)
def test_a_name_that_does_not_exist_would_be_caught(text):
    with pytest.raises((AssertionError, InputError)):
        check_code(text)
