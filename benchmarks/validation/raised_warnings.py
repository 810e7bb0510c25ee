"""The table of stocks in docs/warnings.md. It needs the stocks in ../shared."""

import sys
from collections import defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from experiments import Study, run
from mse.notes import collect_notes
from support import shared
from support.stocks import FBAR_AGES

REPLICATES = 200


def stocks() -> dict[str, dict]:
    """The settings of each stock. One has estimates and no surveys, so it takes the shortcut."""
    tuned = {
        name: {"stock": {"path": shared(f"stocks/{name}"), "fbar_ages": ages}}
        for name, ages in FBAR_AGES.items()
    }
    assessed = {"path": shared("stocks/cod4-assessed/stock.csv"), "fbar_ages": (2, 4)}
    return {
        "bundled cod": {},
        **tuned,
        "cod4-assessed": {"stock": assessed, "assessment": "shortcut"},
    }


def main() -> None:
    """Print a row for each check that any stock raises."""
    raised: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for name, settings in stocks().items():
        for column, agreed in enumerate((None, "last_catch")):
            with collect_notes():
                results = run(Study(replicates=REPLICATES, agreed_advice=agreed, **settings))
            for check in results.warnings.check.unique():
                raised[check][column].append(name)
    print("| Check | Raised with the defaults | With `agreed_advice=last_catch` |\n|---|---|---|")
    for check, columns in sorted(raised.items()):
        print(f"| `{check}` | {' | '.join(', '.join(each) or 'none' for each in columns)} |")


if __name__ == "__main__":
    main()
