"""What the subcommands have in common. Heavy imports wait until a command runs."""

from __future__ import annotations

import argparse
import os
import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from experiments.config.study_file import is_study_file
from mse.errors import Fault, InputError, listed, suggest

if TYPE_CHECKING:
    from experiments.config.composition import Config, Schema


def add_source(parser: argparse.ArgumentParser, name: str, about: str, out: bool = True) -> None:
    """The optional path, the settings, and the folder for the output."""
    parser.add_argument("words", nargs="*", metavar=f"{name} | key=value", help=about)
    if out:
        parser.add_argument("--out", type=Path, metavar="DIR", help="the folder for the output")
        parser.add_argument("--cfg", choices=["job"], help="print the composed settings, and stop")
        parser.add_argument("--resolve", action="store_true", help="with --cfg, fill in ${key}")
        parser.add_argument("--package", "-p", metavar="KEY", help="with --cfg, only this key")


def add_workers(parser: argparse.ArgumentParser) -> None:
    """The number of worker processes."""
    parser.add_argument("--workers", type=int, metavar="N", help="worker processes (default 1)")


def output_folder(arguments: argparse.Namespace) -> Path:
    """The folder that `--out` names."""
    from mse.formats.output import check_folder

    if arguments.out is None:
        raise InputError("--out: say where the output goes, such as --out runs/first.")
    check_folder(arguments.out)
    return Path(arguments.out)


def split_source(words: list[str]) -> tuple[str | None, list[str]]:
    """The one word that is not a setting, and the settings."""
    setting = re.compile(r"~\w|[^/\\]+=|\+*\w[\w/@.-]*=")  # The last is a group within a group.
    sources = [x for x in words if not setting.match(x) or os.path.exists(x)]  # noqa: PTH110
    if len(sources) > 1:
        rest = " ".join(words[words.index(sources[1]) :])
        split = re.match(r"\w+\.[^=]* [^= ]+=\S+", rest)
        example = shlex.quote(split[0] if split else "~procedures.two over three")
        raise InputError(
            f"'{sources[1]}' is not a setting. Write key=value, with no spaces. If a name has a "
            f"space, put the whole setting in quotes, as {example}."
        )
    return (sources[0] if sources else None), [word for word in words if word not in sources]


def read_config(
    arguments: argparse.Namespace, studies: bool = False, run_plugins: bool = True
) -> tuple[Config, str | None]:
    """The settings that the words give, and the name of the ready study if they name one."""
    from experiments.config.composition import Config
    from experiments.evaluation.ready_studies import means_ready_study, ready_studies

    source, words = split_source(arguments.words)
    if getattr(arguments, "workers", None) is not None:
        words.append(f"cluster.workers={arguments.workers}")
    if source is None:
        return Config(words), None
    path, ready = Path(source), ready_studies() if studies else {}
    if studies and means_ready_study(source):
        return Config(words, ready[source]), source
    if is_study_file(source):
        return Config(words, path, run_plugins=run_plugins), None
    if ready and not path.exists() and re.fullmatch(r"\w+", source):
        raise InputError(f"{source} is neither a file nor a ready study. {suggest(source, ready)}")
    return Config.of_stock(source, words), None


def settings_for_real_data(config: Config, schema: type[Schema]) -> Schema:
    """A command's settings. A file of `mse run` is refused with the words that make it serve."""
    try:
        return config.single(schema)
    except InputError:
        from experiments.config.layers import NAMED
        from experiments.evaluation.study import Study

        given, own = config.given(), {*schema.model_fields, *schema.aliases, "plugins"}
        others = [key for key in given if key not in own]
        of_study = {*Study.model_fields, *Study.aliases, *NAMED, "sweep", "tune"}
        if not others or not of_study.issuperset(others):
            raise
    words = [f"~{key}" for key in others]
    if "reference_points" in others and isinstance(points := given["reference_points"], dict):
        carried = (key for key in points if key in own and key not in config.overrides)
        words += [f"{key}={points[key]}" for key in carried if points[key] is not None]
    message = (
        f"{listed(others, 99)}: taken by `mse run` or `mse tune`, and not by this command. "
        "To use the rest of the file, remove each with '~key'."
    )
    raise InputError(Fault(message, shlex.join(words)))


def show_notes(notes: Iterable[str], most: int = 25) -> None:
    """Print what was assumed or derived."""
    from mse.notes import split_notes
    from mse.report.plain_text import wrapped

    notes = split_notes(notes)[0]
    for text in notes[:most]:
        print(wrapped(text, "- "))
    if len(notes) > most:
        print(f"- {len(notes) - most} more notes are in the report.")
    sys.stdout.flush()


def show_warnings(notes: Iterable[str]) -> None:
    """Print the warnings among some notes. They come last, beside the answer."""
    from mse.notes import split_notes
    from mse.report.plain_text import print_warnings

    print_warnings([(each.check, "", each) for each in split_notes(notes)[1]])
