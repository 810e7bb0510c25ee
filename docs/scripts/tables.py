"""A MkDocs hook that marks what may wrap on a narrow screen: tables of prose, and commands."""

import re
from html import escape, unescape
from itertools import cycle

WORDY = 45
"""The characters in a cell from which a table no longer reads as columns on a phone."""


def text_of(html: str) -> str:
    return unescape(re.sub(r"<[^>]+>", "", html))


def breakable(code: re.Match[str]) -> str:
    """A long key may go over a line between its words."""
    marks = "._=/" if re.search(r"\w{28}", code[0]) else ".=/"
    return re.sub(rf"(?<=[a-z][{marks}])(?=[a-z])", "<wbr>", code[0])


def marked(match: re.Match[str]) -> str:
    table = re.sub(r"(?<=<code>).*?(?=</code>)", breakable, match[0])
    cells = re.findall(r"<td.*?</td>", table)
    if "<math" not in table and all(len(text_of(cell)) < WORDY for cell in cells):
        return table
    labels = cycle(escape(text_of(each)) for each in re.findall(r"<th\b.*?</th>", table))
    table = re.sub(r"<td\b", lambda _: f'<td data-label="{next(labels)}"', table)
    return table.replace("<table>", '<table data-kind="prose">')


def wrappable(block: re.Match[str]) -> str:
    """A `text` block keeps its columns, unless it is of commands."""
    commands = re.search(r"^(mse|python|pytest|pip|uv) ", text_of(block[0]), re.MULTILINE)
    return block[0].replace("language-text", "language-sh", 1) if commands else block[0]


def on_page_content(html, **_):
    html = re.sub(r'<div class="language-text.*?</div>', wrappable, html, flags=re.DOTALL)
    return re.sub(r"<table>.*?</table>", marked, html, flags=re.DOTALL)
