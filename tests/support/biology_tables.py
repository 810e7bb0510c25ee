"""Tables of two made-up stocks, as a user would write them for operating_model=tabulated."""

import numpy as np
import pandas as pd

FIGURES = pd.DataFrame(
    {
        "stock": ["slow", "fast"],
        "linf": [80, 30],
        "k": [0.15, 0.4],
        "weight_a": [1e-5, 1e-5],
        "weight_b": [3, 3],
        "spawning_time": [0.25, 0],
        "sr_a": [400, 20_000],
        "sr_b": [100, 100],
    }
)


def at_age(stock, first=1, last=10):
    """One stock's rows. Only the fast one has a column of lengths."""
    figures, ages = FIGURES.set_index("stock").loc[stock], np.arange(first, last + 1)
    length = figures.linf * -np.expm1(-figures.k * (ages + 0.5))
    return pd.DataFrame(
        {
            "stock": stock,
            "age": ages,
            "m": 1.2 * figures.k + 0.3 / (ages + 1),
            "maturity": np.clip((ages - 1) / 3, 0, 1),
            "selectivity": np.clip(ages / 3, 0.1, 1),
            "stock_wt": 0.9e-5 * length**3,
            "catch_wt": 1e-5 * length**3,
            "length": 0.9 * length if stock == "fast" else np.nan,
        }
    )


def write_biology_tables(folder):
    """Write at_age.csv and stocks.csv, and return the settings of the slow stock."""
    table, figures = folder / "at_age.csv", folder / "stocks.csv"
    pd.concat([at_age("slow"), at_age("fast", last=6)]).to_csv(table, index=False)
    FIGURES.to_csv(figures, index=False)
    return {"name": "tabulated", "table": table, "stock_table": figures, "stock": "slow"}
