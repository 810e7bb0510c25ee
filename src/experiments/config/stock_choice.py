"""The `stock` group of settings, which every command shares."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Self

from experiments.examples import COD
from mse.data.stock import Stock
from mse.errors import InputError
from mse.formats.sam.saved_fit import model_file
from mse.formats.selection import Selection
from mse.formats.stock_files import StockFiles
from mse.notes import collect_notes
from mse.parts.settings import InputPath, Settings
from mse.roles.assessment import Assessment
from procedures.procedure import name_assessment


def name_filed_model(values: Any) -> Any:
    """Plain settings in which an assessment without a name is the model that came with the stock.

    It must be named before its settings can be checked, so the stock is read early for this alone.
    """
    own = values.get("assessment") if isinstance(values, Mapping) else None
    if not (isinstance(own, Mapping) and own and "name" not in own and values.get("stock")):
        return values
    usual = name_assessment(values).get("assessment", {}).get("name", Assessment.default)
    with collect_notes(), suppress(InputError):  # Any fault is reported under its own key.
        if usual == Assessment.default and (
            "sam_config" in own or model_file(StockChoice.parse(values["stock"]).read().sources)
        ):
            return {**values, "assessment": {"name": "state_space", **own}}
    return values


class StockChoice(Selection):
    """A stock's files, or the bundled example, and the part of them to use."""

    path: InputPath | None = None
    """An index file, a folder, a `.sen` file, a table or an FLR object. Left out, North Sea cod."""

    def for_model(self, part: Settings | None) -> Self:
        """With any configuration of SAM that a part names, since it also says how to read data."""
        named = model_file(part.paths()) if part and self.path and self.sam_config is None else None
        return self if named is None else self.replace(sam_config=named)

    def read(self) -> Stock:
        """The checked stock."""
        example = {"path": COD, "name": self.name or "North Sea cod"}
        return StockFiles(**dict(self) | ({} if self.path else example)).read()
