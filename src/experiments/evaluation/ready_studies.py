"""Finding the ready studies by name, as the registry finds parts."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.errors import InputError
from mse.notes import collect_notes, note

if TYPE_CHECKING:  # Listing the studies should not wait for the store to be imported.
    from mse.findings import Finding
    from mse.results import Results

_PACKAGE = "experiments.studies"
_FOLDER = Path(__file__).parents[1] / "studies"

OF_THE_PROJECTION = (
    "agreed_advice_far",
    "beyond_history",
    "blim_uncertain",
    "blim_unreachable",
    "fails_unfished",
    "fallbacks",
    "first_year_jump",
    "hopeful_kernel",
    "local_depletion",
    "monte_carlo",
    "no_decision",
    "target_fails",
)
"""The checks of a rule and of the future, which have no bearing on a study of the past."""


def ready_studies() -> dict[str, Path]:
    """The study files, by name."""
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def means_ready_study(word: str | None) -> bool:
    """Whether a word names a ready study, and no file or stock's folder of the user's."""
    if word is None or word not in ready_studies() or Path(word).is_file():
        return False
    if not Path(word).is_dir():
        return True
    from mse.formats.discovery.folder import discover
    from mse.formats.selection import Selection
    from mse.store.manifest import has_manifest

    if has_manifest(Path(word)):
        return True
    try:
        with collect_notes():
            discover(Path(word), Selection())
    except InputError:
        return True
    note(f"{word} is a stock's folder here, so that is used, and not the ready study.")
    return False


def has_findings(name: str | None) -> bool:
    """Whether a name is that of a ready study which adds tables and figures of its own."""
    return name in ready_studies() and find_spec(f"{_PACKAGE}.{name}") is not None


def study_function(results: Results, function: str) -> Callable[..., Any] | None:
    """A function of the ready study that some results come from, if it has one."""
    name = results.manifest.study
    if not (has_findings(name) and results.finished):
        return None
    return getattr(importlib.import_module(f"{_PACKAGE}.{name}"), function, None)


def expected_warnings(results: Results) -> list[str]:
    """The checks that a ready study sets out to fail, or that have no bearing on its answer."""
    expected = study_function(results, "expected_warnings")
    return list(expected(results)) if expected else []


def study_findings(results: Results) -> list[Finding]:
    """The tables and figures of the ready study that some results come from, if any."""
    findings = study_function(results, "findings")
    return list(findings(results)) if findings else []


def study_conclusion(results: Results, findings: Sequence[Finding]) -> str:
    """The ready study's answer to its own question, if it gives one: a paragraph on each line."""
    from mse.findings import Table

    conclusion = study_function(results, "conclusion")
    tables = {each.name: each.frame for each in findings if isinstance(each, Table)}
    return "\n".join(conclusion(tables)) if conclusion and tables else ""
