"""The `stock` group of settings, which every command shares."""

from typing import Self

from experiments.examples import COD
from mse.data.stock import Stock
from mse.formats.sam.saved_fit import model_file
from mse.formats.selection import Selection
from mse.formats.stock_files import StockFiles
from mse.parts.settings import InputPath, Settings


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
