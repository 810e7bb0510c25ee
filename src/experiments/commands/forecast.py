"""Make a table of catch options, with probability profiles.

  mse forecast --out runs/cod
  mse forecast plaice/index.dat stock.fbar_ages=[2,6] initial_advice=112000 --out runs/options

A table with a year_class column gets RCT3's predictions of recruitment instead, and a YAML
file with `stocks` and `fleets` a mixed-fishery forecast.
"""

from __future__ import annotations

import argparse
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.commands.shared import (
    add_source,
    output_folder,
    read_config,
    show_notes,
    show_warnings,
    split_source,
)
from mse.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from experiments.config.composition import Config
    from mse.findings import Finding

_HEADINGS = {"ssb_after": "SSB after", "p_below_blim": "P(< Blim)", "p_above_fmsy": "P(> Fmsy)"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    add_source(
        parser, "PATH", "a stock's data or estimates, or a YAML file of settings; then settings"
    )


def main(arguments: argparse.Namespace) -> int:
    """Write the tables and the report."""
    source, words = split_source(arguments.words)
    folder = output_folder(arguments)
    if source and _holds_year_classes(Path(source)):
        _recruits(Path(source), words, folder)
    elif (config := read_config(arguments)[0]).gives("stocks"):
        _mixed_fishery(config, folder)
    else:
        _catch_options(config, folder)
    print(f"Report: {folder / 'report.html'}")
    return 0


def _catch_options(config: Config, folder: Path) -> None:
    from experiments.forecast.catch_options import catch_options
    from experiments.forecast.idle_settings import try_settings
    from experiments.forecast.report import forecast_findings
    from experiments.forecast.settings import ForecastSettings
    from mse.findings import Table
    from mse.notes import collect_notes
    from mse.report.page import write_findings

    settings = config.single(ForecastSettings)
    with collect_notes() as notes:
        stock = settings.read_stock()
        result = catch_options(stock, settings)
        try_settings(settings, stock, result)
        findings = forecast_findings(result)
    title = f"{result.name}: catch options for {result.year}"
    write_findings(findings, folder, title, notes, result.settings.describe())
    show_notes(notes)
    table = result.table.assign(
        basis=result.table.basis.where(result.table.reached, result.table.basis + " (not reached)")
    )
    _print(
        f"{title} (tonnes)", table.filter(["basis", "catch", "landings", "fbar", "ssb", *_HEADINGS])
    )
    if result.stochastic is not None:
        medians = result.stochastic.medians.astype({"year": str})
        _print("The stochastic forecast (medians)", medians.drop(columns="landings"))
    for each in findings:
        if isinstance(each, Table) and each.name in ("fast", "biology_comparison"):
            _print(each.title, each.frame)
    show_warnings(notes)


def _mixed_fishery(config: Config, folder: Path) -> None:
    from experiments.forecast.mixed import MixedForecastSettings, forecast_fishery
    from experiments.idle.trials import trial_of, warn_of_idle_settings
    from mse.findings import Table
    from mse.notes import collect_notes
    from mse.report.page import write_findings

    settings = config.single(MixedForecastSettings)
    with collect_notes() as notes:
        findings = forecast_fishery(settings)
        warn_of_idle_settings(settings, [trial_of(settings, forecast_fishery)])
    write_findings(findings, folder, "Mixed-fishery forecast", notes, settings.describe())
    show_notes(notes)
    for each in findings:
        if isinstance(each, Table):
            _print(each.title, each.frame)
    show_warnings(notes)


def _recruits(path: Path, words: list[str], folder: Path) -> None:
    from experiments.config.composition import Config
    from experiments.forecast.settings import RecruitSettings
    from experiments.idle.trials import trial_of, warn_of_idle_settings
    from mse.findings import Table
    from mse.notes import collect_notes
    from mse.report.page import write_findings
    from procedures.forecasting.rct3_table import YearClasses

    def predictions(settings: RecruitSettings) -> list[Finding]:
        return YearClasses(path, settings.indices).findings(settings.rct3)

    settings = Config(words).single(RecruitSettings)
    with collect_notes() as notes:
        findings = predictions(settings)
        warn_of_idle_settings(settings, [trial_of(settings, predictions)])
    title = f"{path.stem}: recruits by RCT3"
    write_findings(findings, folder, title, notes, settings.describe())
    show_notes(notes)
    assert isinstance(findings[0], Table)
    _print(title, findings[0].frame.tail(8).astype({"year_class": str}))
    show_warnings(notes)


def _holds_year_classes(path: Path) -> bool:
    from mse.formats.cells import SUFFIXES, read_sheets

    if path.suffix.lower() in SUFFIXES and path.is_file():
        with suppress(InputError):
            columns = read_sheets(path, "year_class")[0].columns
            return "year_class" in columns and "age" not in columns
    return False


def _print(title: str, table: pd.DataFrame) -> None:
    from mse.report.style import figure_text, label
    from mse.report.terminal import print_table

    rows = [
        [f"{x:.1%}" if name.startswith("p_") else figure_text(x) for name, x in row.items()]
        for row in table.to_dict("records")
    ]
    print_table(title, [_HEADINGS.get(name, label(name)) for name in table.columns], rows)
