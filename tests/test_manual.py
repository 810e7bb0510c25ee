"""The manual's commands and examples, run page by page in an empty folder."""

import re
import shlex
from pathlib import Path

import pytest

from support import mse

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r'^```(\w+)(?: title="([\w./-]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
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
    for language, title, body in BLOCK.findall(text):
        if title:
            Path(title).parent.mkdir(exist_ok=True)
            Path(title).write_text(body)
        elif language == "python":
            exec(body, names)
        elif language == "sh":
            for line in body.replace("\\\n", " ").splitlines():
                words = shlex.split(line, comments=True)
                if words[:1] == ["mse"]:
                    assert mse(*smaller(words[1:])) == 0, line
    links = re.findall(r"\]\((?!http)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
