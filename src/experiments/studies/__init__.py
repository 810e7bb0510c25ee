"""Ready studies: a YAML file each, and perhaps a module of the same name.

The module's `findings(results)` adds figures to the report. A study that is not about harvest
rules also has `title(results)`, for a page of its findings alone, and `summary(results)` to print.
"""

import importlib
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def ready_studies() -> dict[str, Path]:
    """The study files, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def study_function(results: Any, function: str) -> Callable[[Any], Any] | None:
    """A function of the ready study that some results come from, if it has one."""
    name = results.manifest.study
    if name not in ready_studies() or not find_spec(f"{__name__}.{name}") or not results.finished:
        return None
    return getattr(importlib.import_module(f"{__name__}.{name}"), function, None)


def study_findings(results: Any) -> list[Any]:
    """The tables and figures of the ready study that some results come from, if any."""
    findings = study_function(results, "findings")
    return list(findings(results)) if findings else []
