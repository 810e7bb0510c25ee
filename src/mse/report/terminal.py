"""Tables in the terminal."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

_PIPE_WIDTH = 160
_NARROWEST_TEXT = 8


def print_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """A plain table. The first columns are text, which is never read as markup."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    rows, needed = list(rows), 2 * (len(headings) - 1)
    for at, (heading, *cells) in enumerate(zip_longest(headings, *rows, fillvalue="")):
        words, width = at < text_columns, max(map(cell_len, [heading, *cells]))
        needed += min(width, _NARROWEST_TEXT) if words else width
        table.add_column(
            Text(heading), justify="left" if words else "right", no_wrap=not words, overflow="fold"
        )
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console()
    # rich would cut digits off the numbers to fit, so a wide table overruns the terminal instead.
    console.width = max(console.width if console.is_terminal else _PIPE_WIDTH, needed)
    console.print(Text(f"\n{title}", "bold"), table, sep="\n")
