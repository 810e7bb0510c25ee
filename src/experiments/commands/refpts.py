"""Estimate reference points: per recruit, in equilibrium, and the ICES set from EqSim.

  mse refpts --out runs/cod
  mse refpts saithe.csv stock.fbar_ages=[3,6] blim=106000 biology_years=10 --out runs/saithe
  mse refpts cod.sen method=plotmsy blim=70000 --out runs/plotmsy

Common settings: blim, btrigger, fcv, fphi, biology_years, selectivity_years, recruitment_years,
curves, draws, seed, assessment, and method (eqsim, plotmsy or stochsim).
"""

import argparse

from experiments.commands.shared import (
    add_source,
    add_workers,
    output_folder,
    read_config,
    settings_for_real_data,
    show_notes,
    show_warnings,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    add_source(parser, "PATH", "a stock's data, or a YAML file of settings; then settings")
    add_workers(parser)


def main(arguments: argparse.Namespace) -> int:
    """Write the points, the curves behind them and the report."""
    from experiments.refpts.estimate import reference_points
    from experiments.refpts.idle_settings import try_settings
    from experiments.refpts.settings import RefptsSettings
    from mse.notes import collect_notes
    from mse.report.page import write_findings
    from mse.report.style import figure_text
    from mse.report.terminal import print_table

    config = read_config(arguments)[0]
    settings = settings_for_real_data(config, RefptsSettings)
    folder = output_folder(arguments)
    with collect_notes() as notes:
        found = reference_points(settings, plugins=config.plugins)
        try_settings(settings, found, config.plugins)
    title = f"{found.stock}: reference points"
    used = {key: value for key, value in settings.describe().items() if key in found.used}
    write_findings(found.findings(), folder, title, notes, used)
    show_notes(notes)
    rows = [
        [name, x.basis, figure_text(x.value) or "none", figure_text(x.mc_se or None)]
        for name, x in found.points.items()
    ]
    print_table(title, ["Name", "Basis", "Value", "MC error"], rows, text_columns=2)
    show_warnings(notes)
    print(f"Report: {folder / 'report.html'}")
    return 0
