"""Run one stored replicate again, check it, and show it year by year.

mse replay runs/cod --cell 0 --replicate 17
mse replay runs/cod --replicate 17 --export 2020 --out seen
"""

import argparse
import math
import sys
from pathlib import Path

from experiments.commands.shared import output_folder
from mse.errors import InputError, suggest
from mse.notes import note

_ROUNDING = 1e-9
_HEADINGS = {
    "ssb": "SSB",
    "fbar": "F",
    "ofl": "OFL",
    "advice": "Advice",
    "catch": "Taken",
    "catch_seen": "Catch\nseen",
    "ssb_then": "SSB\nthen",
    "ssb_estimate": "SSB\nbelieved",
    "fbar_estimate": "F\nbelieved",
    "status": "Status",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    parser.add_argument("folder", type=Path, metavar="DIR", help="a results folder")
    parser.add_argument("--cell", type=int, default=0, help="the cell's number (default 0)")
    parser.add_argument(
        "--replicate", type=int, default=0, help="the replicate's number (default 0)"
    )
    parser.add_argument(
        "--export",
        type=int,
        metavar="YEAR",
        help="write the data of that year's assessment as Lowestoft files",
    )
    parser.add_argument("--stock", help="the one to show and export, of several stocks")
    parser.add_argument(
        "--plugin", type=Path, action="append", default=[], help="a plug-in that the run used"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="a folder for replay.csv and any export"
    )


def main(arguments: argparse.Namespace) -> int:
    """Replay. The status is 1 if the result differs from the stored one by more than rounding."""
    from experiments.evaluation.replaying import replay
    from mse.extending.plugins import Plugin
    from mse.formats.lowestoft.write import lowestoft_files
    from mse.formats.output import csv_text, write_files
    from mse.report.style import figure_text
    from mse.report.terminal import print_table
    from mse.results import Results

    for path in arguments.plugin:
        Plugin.read(path).load()
    results = Results(arguments.folder)
    again = replay(results, arguments.cell, arguments.replicate)
    table, stock = again.table(), arguments.stock or next(iter(again.results))
    if stock not in again.results:
        raise InputError(f"--stock: the run has no '{stock}'. {suggest(stock, again.results)}")
    files = {"replay.csv": csv_text(table)}
    if arguments.export is not None:
        held = {
            each.step.assessment_year: each.data for each in again.meetings if each.stock == stock
        }
        if arguments.export not in held:
            raise InputError(
                f"--export: {stock} was not assessed in {arguments.export}. Choose a stock "
                "and year from the run."
            )
        files |= lowestoft_files(held[arguments.export], stock)
        for survey in held[arguments.export].surveys:
            if not survey.ages and survey.kind != "ssb":
                note(
                    f"Lowestoft files cannot say that the index '{survey.name}' is of the kind "
                    f"{survey.kind}. Give that in stock.biomass_indices, or it is read as SSB."
                )
    if arguments.out or arguments.export is not None:
        write_files(output_folder(arguments), files)
    shown = table[table.stock == stock] if arguments.stock else table
    for name, rows in shown.groupby("stock", sort=False):
        headings = {key: text for key, text in _HEADINGS.items() if key in rows}
        lines = [
            [str(row["year"]), *(figure_text(row[key]) for key in headings)]
            for row in rows.to_dict("records")
        ]
        title = f"{name}: what is seen and believed is of the assessment's last data year"
        print_table(title, ["Year", *headings.values()], lines)
    return _verdict(again.differences, again.gap, results.manifest.versions)


def _verdict(differences: list[str], gap: float, versions: dict[str, str]) -> int:
    from mse.store.manifest import PACKAGE, package_versions

    if not differences:
        print("The replay matches the stored results to the bit.")
        return 0
    others = [
        f"{name} {versions[name]}, and this is {now}"
        for name, now in package_versions().items()
        if versions.get(name, now) != now
    ]
    cause = f"The folder was made with {'; '.join(others)}." if others else ""
    if gap <= _ROUNDING:
        print(
            f"The replay matches the stored results to rounding: the largest relative gap is "
            f"{gap:.1g}. {cause or 'The run may have been made on another machine.'}"
        )
        return 0
    size = f"by a relative gap of up to {gap:.2g}" if gap < math.inf else "in which values it has"
    if versions.get(PACKAGE) != package_versions()[PACKAGE]:
        cause += " The stored results stand; docs/upgrading.md lists what has been corrected since."
    print(
        f"error: the replay differs from the stored {', '.join(differences)}, {size}. "
        f"{cause or 'Was it run on another machine, or with other code of yours?'}",
        file=sys.stderr,
    )
    return 1
