"""The table of histories in docs/validation/loop.md. It needs the stocks in ../shared."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from mse.errors import InputError
from mse.formats.stock_files import read_stock
from support import shared
from support.histories import departures
from support.stocks import FBAR_AGES, real_stock

BASES = ("xsa", "laurec_shepherd", "hybrid", "adapt", "separable", "vpa", "sca", "state_space")


def cell(stock, basis: str | None) -> str:
    """The worst year's catch and SSB, marked with what `past_mismatch` names."""
    try:
        found = departures(stock, basis, 4000 if basis in ("sca", "state_space") else 400)
    except InputError:
        return "no fit"
    marks = {"c": "catch .* fit's", "s": "SSB", "r": "reported"}
    named = "".join(mark for mark, words in marks.items() if found.warns_of(words))
    return f"{found.catch:.1%}, {found.ssb:.1%} {named}".strip()


if __name__ == "__main__":
    stocks = {name: real_stock(name) for name in FBAR_AGES}
    print(f"| `basis` | {' | '.join(stocks)} |\n|{'---|' * (len(stocks) + 1)}")
    for basis in BASES:
        print(f"| `{basis}` | {' | '.join(cell(x, basis) for x in stocks.values())} |", flush=True)
    assessed = read_stock(shared("stocks/cod4-assessed/stock.csv"), fbar_ages=(2, 4))
    print(f"cod4-assessed, as it stands: {cell(assessed, None)}")
