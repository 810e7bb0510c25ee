"""The `stock` group of settings, which every command shares."""

from experiments.examples import COD
from mse.data.stock import Stock
from mse.formats.selection import Selection
from mse.formats.stock_files import StockFiles
from mse.parts.settings import InputPath


class StockChoice(Selection):
    """A stock's files, or the bundled example, and the part of them to use."""

    path: InputPath | None = None
    """An index file, a folder, a `.sen` file, a table or an FLR object. Left out, North Sea cod."""

    def read(self) -> Stock:
        """The checked stock."""
        example = {"path": COD, "name": self.name or "North Sea cod"}
        return StockFiles(**dict(self) | ({} if self.path else example)).read()
