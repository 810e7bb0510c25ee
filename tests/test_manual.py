"""The manual's commands and examples, run page by page in an empty folder."""

import json
import re
import runpy
from pathlib import Path

import pytest

from support import mse
from support.manual import commands, examples

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])
SMALL = {"replicates": "12", "draws": "40"}


def smaller(words):
    """Only the size of a run is changed, so that the whole manual takes about a minute."""
    size = {"run": "replicates", "tune": "replicates", "refpts": "draws"}.get(words[0])
    given = [word for word in words if size and word.startswith(f"{size}=")]
    if not size or any(word.startswith("until.") for word in words):
        return words
    return [*(word for word in words if word not in given), f"{size}={SMALL[size]}"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_examples_of_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text, names = page.read_text(), {"__name__": "manual"}
    for language, body in examples(text):
        if language == "python":
            exec(body, names)
        elif language == "sh":
            for words in commands(body):
                assert mse(*smaller(words)) == 0, words
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_notebook(tmp_path, monkeypatch):
    """Its cells are run in this process, which spares the tests Jupyter and a kernel's start."""
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((ROOT / "docs/guides/evaluation.ipynb").read_text())
    names = {"__name__": "notebook"}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            assert cell["outputs"] == [], "Stored output would go stale."
            exec("".join(line for line in cell["source"] if not line.startswith("%")), names)
    risks = names["results"].table()["risk3"]
    assert risks.is_monotonic_increasing and risks.iloc[0] < risks.iloc[-1]


def test_the_reference_has_every_public_setting_and_name():
    pages = runpy.run_path(str(ROOT / "docs/scripts/reference.py"))["pages"]()
    words = set(re.findall(r"\w+(?:\.\w+)*", "\n".join(pages.values())))
    ends = {word.partition(".")[2] for word in words} | words
    ends |= {word.removeprefix("operating_model.scenarios.") for word in words}
    wanted = re.findall(
        r"^(?:key .*: (\S+)|part \w+=(\w+)|name (\w+\.\w+))$",
        (ROOT / "tests/public_surface.txt").read_text(),
        re.MULTILINE,
    )
    assert len(wanted) > 1000
    assert sorted({"".join(each) for each in wanted} - ends) == []
