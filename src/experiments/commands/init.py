"""Write a short, commented study file to start from.

mse init                          for the bundled North Sea cod
mse init plaice                   the study that your own data support
mse init haddock stock.m=0.2      with what the files do not say
mse init north_sea_cod            a copy of a ready study
"""

from __future__ import annotations

import argparse
import json
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.commands.shared import add_source, show_notes, show_warnings, split_source
from experiments.config.study_file import is_study_file
from mse.errors import InputError

if TYPE_CHECKING:
    from experiments.config.stock_choice import StockChoice
    from mse.data.stock import Stock

_OPENING = """\
# Run it with:  mse run {file} --out runs/{stem}
# Every setting, with its default and unit:  mse list all

{stock}
years: 20                 # to project
replicates: 1000          # enough for a risk of 5% to be known to about 0.7%

# The first year's TAC is set before any rule acts. Give the real one, as {agreed}.
agreed_advice: last_catch
# Reference points that are left out are derived from the stock, and printed.
# reference_points:
#   blim: ???             # tonnes; risk is the chance of SSB below it
"""
_BY_AGE = """
operating_model:
{basis}  recruitment:
    curve: hockey_stick   # or beverton_holt, ricker, or a list of them
    bootstrap: true       # each replicate fits a resample, since the curve is itself uncertain

observation:
  survey:
    age_correlation: estimated   # a survey's errors go together at all ages, as its residuals do

assessment: {assessment:<13} # refitted every year; shortcut is quicker

rule:
  name: ices_msy
  # ftarget: 0.2          # left out, Fmsy
  # btrigger: ???         # tonnes

# limits:
#   max_up: 0.25          # the largest yearly change in the TAC
#   max_down: 0.2
#   lifted_below: btrigger

# sweep:
#   rule.ftarget: [0.2, 0.3, 0.4]
"""
_SYNTHESIS = """
operating_model:
  name: stock_synthesis
  future: benchmark       # or forecast: whose biology, selection and shares of F go on

assessment: shortcut      # the truth with error; or an estimator, such as production

rule:
  name: forty_ten         # or ices_msy, ramp, or a rule on an index
  spr: 0.45
  p_star: 0.45
"""
_WITHOUT_AGES = """
operating_model:
  name: production        # fitted to the catch and the index
  curve: {curve}
{basis}
procedures:
  production model:
    assessment: {assessment}
    rule: ices_msy
  two over three:
    rule: two_over_three
  rb:
    rule: rb
"""
_ADVICE_ONLY = """\
# These data cannot condition an operating model, but they can be assessed.
# Run it with:  mse assess {file} --out runs/{stem}

{stock}
{method}
"""
_ANY_TAC = "{YEAR: TONNES}"
_EXAMPLE = "# stock:\n#   path: index.dat       # left out, the bundled North Sea cod\n"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    about = "a stock's data, then stock.* settings; or a ready study's name"
    add_source(parser, "PATH", about, out=False)
    parser.add_argument(
        "--out", type=Path, default=Path("study.yaml"), metavar="FILE", help="default: study.yaml"
    )


def main(arguments: argparse.Namespace) -> None:
    """Write the file, unless one is there."""
    from experiments.evaluation.ready_studies import has_findings, means_ready_study, ready_studies

    file, (source, words) = arguments.out, split_source(arguments.words)
    if os.path.lexists(file) or not is_study_file(file.name):
        raise InputError(
            f"--out: {file} is already there, or does not end in .yaml. Choose another name."
        )
    ready = means_ready_study(source)
    for word in words:
        if ready or not source or not word.startswith("stock."):
            raise InputError(f"{word}: only stock.* settings after a path are taken. Drop it.")
    if ready:
        name, text = "run", ready_studies()[str(source)].read_text("utf-8")
    elif source:
        name, text = _study_of(source, words, file)
    else:
        opening = _OPENING.format(file=file.name, stem=file.stem, stock=_EXAMPLE, agreed=_ANY_TAC)
        name, text = "run", opening + _BY_AGE.format(basis="", assessment="xsa")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8")
    print(f"Wrote {file}. Run it with: mse {name} {file} --out runs/{file.stem}")
    if ready and has_findings(source):
        print(f"The study's own tables and figures come only with: mse run {source} KEY=VALUE ...")


def _study_of(source: str, words: list[str], file: Path) -> tuple[str, str]:
    """The command that the data support, and the text of a file for it, which is known to start."""
    from experiments.evaluation.first_run import (
        first_run,
        gives_advice,
        study_at,
        working_estimators,
    )
    from mse.formats.sam.saved_fit import model_file
    from mse.histories.usual import has_history_by_age, usual_in_loop
    from mse.notes import collect_notes

    with collect_notes() as notes:
        stock = study_at(source, words).stock.read()
    show_notes(notes)
    show_warnings(notes)
    run = first_run(stock, source, words)
    study = study_at(source, [*words, *(run.settings or ())])
    names = {"file": file.name, "stem": file.stem, "stock": _stock_lines(study.stock, stock, file)}
    names["agreed"] = _agreed_example(stock)
    if stock.synthesis is not None:
        if run.refusal:
            raise InputError(run.refusal)
        return "run", _OPENING.format(**names) + _SYNTHESIS
    if run.settings is None:
        if not (estimators := working_estimators(stock)):
            raise InputError(run.refusal)
        method = "rule: two_over_three" if gives_advice(stock) else f"assessment: {estimators[0]}"
        return "assess", _ADVICE_ONLY.format(**names, method=method)
    chosen = dict(word.split("=") for word in run.settings)
    if not has_history_by_age(stock):
        own = {key: x for key, x in chosen.items() if key.startswith("assessment.")}
        priors = ", ".join(f"{key.split('.')[1]}: {x.replace(':', ': ')}" for key, x in own.items())
        body = _WITHOUT_AGES.format(
            curve=chosen.get("operating_model.curve", "schaefer"),
            basis=f"  basis: {{{priors}}}   # the fit needs priors: give your own\n" * bool(own),
            assessment=f"{{name: production, {priors}}}" if own else "production",
        )
        return "run", _OPENING.format(**names) + body
    with collect_notes():
        assessment = chosen.get("assessment") or usual_in_loop(stock, model_has_ages=True)
    basis = chosen.get("operating_model.basis")
    basis = f"  basis: {basis:<16} # the fit that makes the history\n" if basis else ""
    body = _BY_AGE.format(basis=basis, assessment=assessment)
    if model_file(stock.sources):  # That model says how the errors are correlated.
        body = re.sub(r"observation:\n.*?\n\n", "", body, flags=re.DOTALL)
    return "run", _OPENING.format(**names) + body


def _agreed_example(stock: Stock) -> str:
    """The last catch, as the TAC of the year after it."""
    catches = zip(stock.data.years, stock.data.catch[0], strict=True)
    if not (known := [(year, catch) for year, catch in catches if catch >= 0]):
        return _ANY_TAC
    year, catch = known[-1]
    tonnes = f"{catch:.0f}" if catch >= 100 else f"{catch:.3g}"
    return f"{{{year + 1}: {tonnes}}},\n# which is the catch of {year} in tonnes"


def _stock_lines(choice: StockChoice, stock: Stock, file: Path) -> str:
    def written(value: Any) -> Any:
        if isinstance(value, Path):
            return Path(os.path.relpath(value, file.parent)).as_posix()
        if isinstance(value, dict):
            return {key: written(each) for key, each in value.items()}
        return list(map(written, value)) if isinstance(value, tuple) else value

    given = {key: value for key, value in choice if key in choice.model_fields_set}
    given = {"path": given.pop("path")} | given
    if ages := stock.data.ages:
        given |= {"ages": (ages.first, ages.last), "fbar_ages": ages.fbar}
    remarks = {"path": "   # relative to this file", "fbar_ages": "       # check these"}
    return "stock:\n" + "".join(
        f"  {key}: {json.dumps(written(value), ensure_ascii=False)}{remarks.get(key, '')}\n"
        for key, value in given.items()
    )
