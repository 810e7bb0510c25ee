"""A MkDocs hook that marks tables of prose, so that a phone can show each row as a paragraph."""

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


def on_page_content(html, **_):
    return re.sub(r"<table>.*?</table>", marked, html, flags=re.DOTALL)
