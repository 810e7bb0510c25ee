"""Write a short, commented study file to start from.

mse init                          for the bundled North Sea cod
mse init plaice/index.dat         for your own data
mse init robustness               a copy of a ready study
"""

import argparse
import json
import os
from pathlib import Path

from experiments.commands.shared import show_notes, show_warnings
from mse.errors import InputError

_OPENING = """\
# Run it with:  mse run {file} --out runs/{stem}
# Every setting, with its default and unit:  mse list all

{stock}
years: 20                 # to project
replicates: 1000          # enough for a risk of 5% to be known to about 0.7%

# The first year's TAC is set before any rule acts. Give the real one, as {{2018: 53058}}.
agreed_advice: last_catch
# Reference points that are left out are derived from the stock, and printed.
# reference_points:
#   blim: 70000           # tonnes; risk is the chance of SSB below it
"""
_BY_AGE = """
operating_model:
  recruitment:
    curve: hockey_stick   # or beverton_holt, ricker, or a list of them
    bootstrap: true       # each replicate fits a resample, since the curve is itself uncertain

observation:
  survey:
    age_correlation: estimated   # a survey's errors go together at all ages, as its residuals do

assessment: xsa           # refitted every year; shortcut is quicker

rule:
  name: ices_msy
  # ftarget: 0.2          # left out, Fmsy
  # btrigger: 150000      # tonnes

# limits:
#   max_up: 0.25          # the largest yearly change in the TAC
#   max_down: 0.2
#   lifted_below: btrigger

# sweep:
#   rule.ftarget: [0.2, 0.3, 0.4]
"""
_WITHOUT_AGES = """
operating_model: production   # fitted to the catch and the index

procedures:
  two over three:
    rule: two_over_three
  rb:
    rule: rb
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    parser.add_argument(
        "source", nargs="?", metavar="PATH", help="a stock's data, or a ready study's name"
    )
    parser.add_argument(
        "--out", type=Path, default=Path("study.yaml"), metavar="FILE", help="default: study.yaml"
    )


def main(arguments: argparse.Namespace) -> None:
    """Write the file, unless one is there."""
    from experiments.evaluation.ready_studies import ready_studies

    file, source = arguments.out, arguments.source
    if os.path.lexists(file) or file.suffix not in (".yaml", ".yml"):
        raise InputError(
            f"--out: {file} is already there, or does not end in .yaml. Choose another name."
        )
    if source in ready_studies() and not Path(source).is_file():
        text = ready_studies()[source].read_text()
    else:
        stock, by_age = (
            _stock_lines(source, file)
            if source
            else (
                "# stock:\n#   path: index.dat       # left out, the bundled North Sea cod\n",
                True,
            )
        )
        text = _OPENING.format(file=file.name, stem=file.stem, stock=stock) + (
            _BY_AGE if by_age else _WITHOUT_AGES
        )
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8")
    print(f"Wrote {file}. Run it with: mse run {file} --out runs/{file.stem}")


def _stock_lines(source: str, file: Path) -> tuple[str, bool]:
    from mse.formats.stock_files import read_stock
    from mse.notes import collect_notes

    with collect_notes() as notes:
        ages = read_stock(source).data.ages
    show_notes(notes)
    show_warnings(notes)
    path = Path(os.path.relpath(source, file.parent)).as_posix()
    lines = f"stock:\n  path: {json.dumps(path, ensure_ascii=False)}   # relative to this file\n"
    if ages is not None:
        lines += (
            f"  ages: {[ages.first, ages.last]}\n  fbar_ages: {list(ages.fbar)}       # check "
            "these\n"
        )
    return lines, ages is not None
