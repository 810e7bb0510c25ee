"""What SPiCT's rule gains over the rules that need no model, and how often its fit is accepted."""

import numpy as np
import pandas as pd

from mse.findings import Finding, Table
from mse.numerics.arrays import ratio
from mse.results import Results
from mse.status import Status


def findings(results: Results) -> list[Finding]:
    """Yield and the share of accepted fits. The run's own tables have each procedure's risk."""
    rows = []
    for cell in results.finished:
        paths = next(iter(results.trajectories(cell.id).values()))
        status, points = paths.series["status"], paths.reference_points
        held = status[status != Status.NOT_ASSESSED]
        fitted = (cell.config.get("assessment") or {}).get("name") == "spict"
        rows.append(
            {
                "model": cell.model,
                "procedure": cell.procedure,
                "catch_over_msy": np.median(
                    ratio(paths.series["catch"].mean(axis=1), points["msy"])
                ),
                "ssb_over_bmsy": np.median(ratio(paths.series["ssb"][:, -1], points["bmsy"])),
                "share_accepted": np.mean(held == Status.OK) if fitted else np.nan,
            }
        )
    caption = (
        "Medians of the mean catch over all years, and of the last SSB. A SPiCT fit is accepted if "
        "it converges and passes the items of its checklist that cost nothing."
    )
    return [
        Table("category2", "Yield, and the share of fits accepted", pd.DataFrame(rows), caption)
    ]
