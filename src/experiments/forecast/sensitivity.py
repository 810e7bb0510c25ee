"""Which inputs drive the variance of a forecast, by FAST."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from experiments.forecast.catch_options import CatchOptions
from mse.findings import Finding, Plot, Table
from mse.histories.fast import Shares
from mse.report.chart import Axis, Chart, Panel
from mse.report.drawing import Drawing
from mse.report.style import DARK

_SEN_INPUTS = {"landings_f": "selection", "discards_f": "selection", "m": "M", "stock_n": "numbers"}
_BARS = "Strokes are two Monte Carlo errors each way."
_TITLES = {"catch": "Catch", "ssb_after": "SSB after"}
_TOGETHER = "interactions"


def input_name(stream: str) -> str:
    """What a table calls the input that a stream of deviates belongs to."""
    name = re.sub(r"^sen |, (each age|all ages)$", "", stream)
    return _SEN_INPUTS.get(name, name)


def fast_findings(result: CatchOptions) -> list[Finding]:
    """The shares by input, and by its ages or years. None unless FAST was asked for."""
    found = next((profile.shares for profile in result.profiles if profile.shares), None)
    if found is None:
        return []
    parts = pd.concat(
        {name: pd.DataFrame(_parts(result, shares)) for name, shares in found.items()},
        names=["result"],
    ).reset_index("result")
    by_input = parts.groupby(["result", "input"])[["share", "deviates"]].sum()
    columns = {}
    for name, shares in found.items():
        own = by_input.loc[name]
        errors = [shares.standard_error(*row) for row in own.itertuples(index=False)]
        columns[name], columns[f"{name}_mc_se"] = own.share, pd.Series(errors, own.index)
    first = next(iter(found))
    table = pd.DataFrame(columns).sort_values(first, ascending=False)
    table.loc[_TOGETHER] = 1 - table[list(found)].sum()
    detail = parts.groupby(["input", "age", "year", "result"], dropna=False).share.sum()
    detail = detail.unstack("result")[list(found)].sort_values(first, ascending=False)
    detail = (
        detail.rename_axis(columns=None).reset_index().astype({"age": "Int64", "year": "Int64"})
    )
    caption = (
        f"Each input's share of the variance of the log of the catch in {result.year} and of SSB "
        f"in {result.year + 1}, at status quo F, from {found[first].runs:,} runs. Interactions "
        "are what no one error causes alone. A share near zero may come out below it."
    )
    return [
        Table(
            "fast",
            "What drives the variance, by FAST",
            table.reset_index(),
            caption,
            shares=list(table),
        ),
        Plot("fast", "Shares of the variance", Drawing(_chart, table), _BARS),
        Table("fast_by_age", "The same by age and year", detail, shown=False),
    ]


def _parts(result: CatchOptions, shares: Shares) -> Iterator[dict[str, Any]]:
    """Future recruits by year, a stream with one error an age by age, and any other as a whole."""
    ages, first = result.basis.estimate.ages.values, result.basis.data.last_year + 1
    for (stream, _), own in shares.of.items():
        row = {"input": input_name(stream), "age": np.nan, "year": np.nan, "deviates": 1}
        if stream == "recruitment":
            yield from (row | {"year": year, "share": x} for year, x in enumerate(own, first))
        elif own.size == own.shape[-1] == ages.size:
            yield from (row | {"age": a, "share": x} for a, x in zip(ages, own.flat, strict=True))
        else:
            yield row | {"deviates": own.size, "share": own.sum()}


def _chart(table: pd.DataFrame) -> Chart:
    inputs, at, panels = Axis(names=tuple(table.index)), np.arange(len(table)), []
    for name in (name for name in _TITLES if name in table):
        shares, reach = table[name], 2 * table[f"{name}_mc_se"]
        panel = Panel(Axis("Share of the variance", "share", shared=True), inputs, _TITLES[name])
        panel.bars(at, shares, horizontal=True)
        panels.append(
            panel.error_bars(at, shares - reach, shares + reach, "", DARK, horizontal=True)
        )
    return Chart(panels)
