"""What the page calls procedures and operating models that were named from their settings."""

import re
from collections.abc import Iterable
from typing import Any

from mse.report.style import in_words
from mse.store.identity import captions, of_model
from mse.store.manifest import CellRecord

_KEY = re.compile(r"[a-z][a-z0-9_]*")


class Names(dict[str, str]):
    """By stored name, the one that is shown. Any other is shown as it is stored."""

    def __missing__(self, name: str) -> str:
        return name


def shown_names(cells: Iterable[CellRecord]) -> Names:
    """`ftarget 0.3, btrigger 150000` is shown as `Ftarget 0.3, Btrigger 150,000`.

    A name that the user gave is left alone, and so are all if two would become the same.
    """
    names: dict[str, str] = {}
    for cell in cells:
        for stored, side in ((cell.model, True), (cell.procedure, False)):
            if stored in names:
                continue
            own = {key: x for key, x in cell.labels.items() if of_model(key) == side}
            if own and stored in captions(own):
                names[stored] = ", ".join(_setting(*each) for each in own.items())
            elif not own and not side and all(map(_KEY.fullmatch, stored.split(" with "))):
                names[stored] = " with ".join(map(in_words, stored.split(" with ")))
            else:
                names[stored] = stored
    if len(set(names.values())) < len(names):
        return Names()
    return Names({stored: shown for stored, shown in names.items() if shown != stored})


def _setting(key: str, value: Any) -> str:
    if isinstance(value, str):
        given = key in ("model", "procedure") or key.endswith("stock.name")
        return in_words(value) if _KEY.fullmatch(value) and not given else value
    if type(value) in (int, float):
        number = f"{value:,}" if abs(value) >= 10_000 and key != "seed" else str(value)
        return f"{in_words(key.rpartition('.')[2])} {number.removesuffix('.0')}"
    return "".join(captions({key: value}))
