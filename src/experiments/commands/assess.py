"""Assess a stock from its real data and, with a rule, give advice.

mse assess plaice/index.dat stock.fbar_ages=[2,6] assessment.q_plateau_age=6 --out runs/xsa
mse assess catch_and_index.csv rule=rb --out runs/advice
"""

import argparse
import sys

from experiments.commands.shared import (
    add_source,
    output_folder,
    read_config,
    settings_for_real_data,
    show_notes,
    show_warnings,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    add_source(parser, "PATH", "a stock's data, or a YAML file of settings; then settings")


def main(arguments: argparse.Namespace) -> int:
    """Fit the assessment and write its tables and report. A failed fit has status 1."""
    from experiments.assessment.idle_settings import try_settings
    from experiments.assessment.settings import AssessSettings
    from mse.notes import collect_notes
    from mse.report.page import write_findings
    from mse.report.style import figure_text, in_words, label
    from mse.report.terminal import print_table
    from procedures.diagnostics.retrospective import mohns_rho_line
    from procedures.real_data.assess import assess_stock

    settings = settings_for_real_data(read_config(arguments)[0], AssessSettings)
    folder = output_folder(arguments)
    with collect_notes() as notes:
        stock = settings.stock.for_model(settings.assessment).read()
        settings = settings.suited_to(stock)
        assessed = assess_stock(stock, settings.assessment, settings.seed)
        findings, tables = assessed.findings(), assessed.tables(settings.tables)
        if not assessed.failure:
            findings += settings.findings(assessed.given, stock.data, assessed.belief)
            try_settings(settings, assessed)
        if advised := settings.advice(assessed):
            findings = advised.findings() + findings
            settings = settings.replace(rule=advised.procedure.rule)
        files = assessed.files()
    title = f"{stock.name}: {in_words(assessed.assessment.label)} assessment"
    used = settings.replace(assessment=assessed.assessment).describe()
    write_findings(findings + tables, folder, title, notes, used, files, assessed.failure)
    show_notes(notes)
    if assessed.failure:
        show_warnings(notes)
        print(f"error: {assessed.failure} See {folder / 'report.html'}.", file=sys.stderr)
        return 1
    recent = assessed.summary.tail(5)
    rows = [[f"{row[0]:.0f}", *map(figure_text, row[1:])] for row in recent.to_numpy().tolist()]
    print_table(title, [label(name) for name in recent.columns], rows)
    if rho := mohns_rho_line(findings):
        print(rho)
    if advised:
        steps = [[x.name, x.meaning, figure_text(x.value)] for x in advised.table.itertuples()]
        print_table(advised.title, ["Factor", "Meaning", "Value"], steps, 2)
    show_warnings(notes)
    print(f"Report: {folder / 'report.html'}")
    return 0
