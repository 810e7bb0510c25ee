"""Small studies on the bundled cod, and reading what they store with no code of ours."""

import pandas as pd

from support import mse

QUICK = [
    "assessment=shortcut",
    "years=6",
    "replicates=20",
    "reference_points={blim:70000,btrigger:150000,fmsy:0.3}",
]


def words(*more):
    """The quick settings, with some replaced."""
    keys = {str(word).split("=")[0] for word in more}
    return [*(word for word in QUICK if word.split("=")[0] not in keys), *map(str, more)]


def run(out, *more):
    return mse("run", *words(*more), "--out", out)


def stored(folder, dataset="series"):
    table = pd.read_parquet(folder / dataset)
    keys = [key for key in ("cell", "history", "stock", "replicate", "year") if key in table]
    assert not table.duplicated(keys).any()
    return table.sort_values(keys, ignore_index=True)


def assert_same(one, other):
    for dataset in ("series", "history", "true_points"):
        pd.testing.assert_frame_equal(
            stored(one, dataset), stored(other, dataset), check_exact=True
        )
    assert (one / "statistics.csv").read_text() == (other / "statistics.csv").read_text()
