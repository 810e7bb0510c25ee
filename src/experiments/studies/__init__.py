"""Ready studies: a YAML file each, and perhaps a module whose `findings(results)` adds figures."""

import importlib
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def ready_studies() -> dict[str, Path]:
    """The study files, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def study_findings(results: Any) -> list[Any]:
    """The tables and figures of the ready study that some results come from, if any."""
    name = results.manifest.study
    if name not in ready_studies() or not find_spec(f"{__name__}.{name}") or not results.finished:
        return []
    return list(importlib.import_module(f"{__name__}.{name}").findings(results))
