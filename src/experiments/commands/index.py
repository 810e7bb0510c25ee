"""Make an abundance index from records of catch and effort, or from the tows of a survey.

mse index logbooks.csv factors=[gear,area] --out runs/cpue
mse index tows.csv strata=strata.csv key=otoliths.csv --out runs/survey

Records of catch and effort have the columns year, catch and effort, and one for each factor.
Tows have year, stratum, tow and a column of catches, and perhaps length or age.
With no PATH, the settings are listed. A stock reads the result by stock.surveys=DIR/index.csv.
"""

import argparse

from experiments.commands.shared import (
    add_source,
    output_folder,
    show_notes,
    split_source,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    add_source(parser, "PATH", "a table, or a YAML file of settings with a `path`; then settings")


def main(arguments: argparse.Namespace) -> None:
    """Work out the index, and write its tables and report."""
    from experiments.indexing import describe_methods, read_index_settings
    from mse.notes import collect_notes
    from mse.report.page import write_findings
    from mse.report.style import figure_text, label
    from mse.report.terminal import print_table

    if not arguments.words and arguments.out is None:
        print(describe_methods())
        return
    with collect_notes() as notes:
        sheet, method = read_index_settings(*split_source(arguments.words))
        folder = output_folder(arguments)
        index = method.estimate(sheet)
    used = {"path": sheet.source, **method.describe()}
    title = f"{method.name}: {used['method'].replace('_', ' ')} index"
    write_findings(index.findings, folder, title, notes, used)
    show_notes(notes)
    recent = index.by_year.tail(5)
    columns = [name for name in ("year", "age", "index", "se", "cv") if name in recent]
    rows = [
        [f"{row[0]:.0f}", *map(figure_text, row[1:])] for row in recent[columns].to_numpy().tolist()
    ]
    print_table(title, [label(name) for name in columns], rows)
    print(f"Index: {folder / 'index.csv'}\nReport: {folder / 'report.html'}")
