"""The settings of `mse index`."""

from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from experiments.config.composition import Config
from experiments.config.interpolation import escaped
from experiments.config.study_file import is_study_file
from mse.errors import InputError, suggest
from mse.formats.cells import Sheet, read_sheet
from mse.parts.settings import InputPath, Settings
from procedures.indices.catch_rates.method import CatchRates
from procedures.indices.result import IndexMethod
from procedures.indices.tows.method import SurveyTows

_KINDS: tuple[type[IndexMethod], ...] = (CatchRates, SurveyTows)
_METHODS = {
    name: kind for kind in _KINDS for name in get_args(kind.model_fields["method"].annotation)
}


class _Source(Settings):
    path: InputPath


def index_config(source: str | None, words: Sequence[str]) -> Config:
    """The words over a file of settings, or over the path of a table."""
    if source is not None and is_study_file(source):
        return Config(words, Path(source))
    return Config(words, base={"path": escaped(source)} if source else None)


def read_index_settings(source: str | None, words: Sequence[str]) -> tuple[Sheet, IndexMethod]:
    """The table and the method. With no method, a table with an effort column is of catch rates."""
    config = index_config(source, words)
    values = config.single_values(Settings)
    if "path" not in values:
        raise InputError(
            "Name a table of catch and effort, or of tows: mse index tows.csv --out DIR."
        )
    sheet = read_sheet(config.build(_Source, {"path": values.pop("path")}).path)
    method = str(
        values.get("method", "multiplicative" if "effort" in sheet.columns else "stratified")
    )
    if method not in _METHODS:
        raise InputError(f"method: there is none called '{method}'. {suggest(method, _METHODS)}")
    return sheet, config.build(_METHODS[method], values)


def describe_methods() -> str:
    """Every setting of each kind of index, with its default and meaning."""
    from experiments.catalogue import describe_settings, summary

    return "\n\n".join(f"{summary(kind)}\n{describe_settings(kind, '')}" for kind in _KINDS)
