"""Search for the settings of a procedure that meet a goal. The same command again resumes.

mse tune --out runs/ices                       the ICES search over Ftarget and Btrigger
mse tune 'rule.ftarget=interval(0.1,0.8)' tune.target=0.05 --out runs/fp05
mse tune study.yaml 'rule.ftarget=range(0.1,0.6,0.02)' limits.max_up=0.1,0.2 --out runs/best
"""

import argparse

from experiments.commands.run import resumable, show_unstored_warnings
from experiments.commands.shared import (
    add_source,
    add_workers,
    output_folder,
    read_config,
    show_notes,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    add_source(parser, "STUDY", "a study file or a stock's data; then settings, and values to try")
    add_workers(parser)


def main(arguments: argparse.Namespace) -> int:
    """Tune, and print the conclusion. That nothing is feasible is an answer, with status 0."""
    from experiments.evaluation.tuner import tune
    from mse.notes import collect_notes
    from mse.report.plain_text import print_paragraphs, print_warnings
    from mse.report.warnings import warning_lines

    config, _ = read_config(arguments, studies=True)
    folder = output_folder(arguments)
    with collect_notes() as notes, resumable(folder):
        tuning, results = tune(config, folder)
    show_notes(notes)
    show_unstored_warnings(notes, results)
    print_paragraphs(tuning.conclusion().splitlines())
    print_warnings(warning_lines(results.warnings, [results.cell(x) for x in tuning.cells]))
    print(f"Report: {folder / 'report.html'}")
    return 0
