"""`manifest.json`: what a results folder holds, and what it came from."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from mse.errors import InputError
from mse.formats.output import write_atomically

FORMAT_VERSION = 1
NAME = "manifest.json"
PACKAGE = "fisheries-mse"

Dataset = Annotated[str, Field(pattern=r"^[a-z_]+$")]


class Block(BaseModel):
    """Replicates `first` up to `stop`, and the SHA-256 of their part in each dataset."""

    first: int
    stop: int
    years: int
    hashes: dict[Dataset, str]


class Unit(BaseModel):
    """A cell or a history: something that is stored block by block."""

    id: int
    blocks: list[Block] = []

    def path(self, dataset: str, block: Block) -> str:
        """Where a part lies in the folder."""
        return f"{dataset}/part-{self.id:06d}-{block.first:07d}.parquet"

    def missing(self, replicates: int) -> list[range]:
        """The stretches of replicates that are not stored."""
        gaps, reached = [], 0
        for block in sorted(self.blocks, key=lambda each: each.first):
            gaps.append(range(reached, min(block.first, replicates)))
            reached = block.stop
        return [gap for gap in (*gaps, range(reached, replicates)) if gap]


class HistoryRecord(Unit):
    """The conditioning that cells share. `key` is a hash of all that determines it."""

    key: str


class CellRecord(Unit):
    """One cell.

    `config` is its settings with their defaults, and `resolved` each stock's regime with all that
    was derived. `labels` are its swept settings, `inputs` the hashes of its files, and `shapes`
    each stock's rule as rows of SSB and F.
    """

    labels: dict[str, Any]
    model: str
    procedure: str
    weight: float
    config: dict[str, Any]
    inputs: dict[str, str]
    resolved: dict[str, Any]
    reference_points: dict[str, dict[str, float]]
    shapes: dict[str, list[list[float]]]
    notes: list[str]
    history: int
    replicates: int
    years: int
    complete: bool = False
    error: str | None = None


class Manifest(BaseModel):
    """A folder's whole record. `study` is the name of the ready study, if it was one."""

    format_version: int = FORMAT_VERSION
    versions: dict[str, str] = Field(default_factory=lambda: package_versions())
    study: str | None = None
    statistics: dict[str, Any] = {}
    complete: bool = False
    cells: list[CellRecord] = []
    histories: list[HistoryRecord] = []

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """The manifest of a results folder of this or any earlier format."""
        path = folder / NAME
        if not path.is_file():
            raise InputError(f"{folder} is not a results folder: it has no {NAME}. Check the path.")
        try:
            values = json.loads(path.read_bytes())
            if values["format_version"] > FORMAT_VERSION:
                raise InputError(f"{folder} was written by a newer {PACKAGE}. Upgrade to open it.")
            return cls.model_validate(values)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, ValidationError):
            raise InputError(f"{path} is damaged, or is not ours. Choose another folder.") from None

    def write(self, folder: Path) -> None:
        """Bring the marks of completeness up to date, and save."""
        for cell in self.cells:
            units = (cell, self.histories[cell.history])
            cell.complete = not any(unit.missing(cell.replicates) for unit in units)
        self.complete = all(cell.complete for cell in self.cells)
        write_atomically(folder / NAME, self.model_dump_json(indent=1))


def package_versions() -> dict[str, str]:
    """The versions that results could depend on."""
    return {name: version(name) for name in (PACKAGE, "numpy", "scipy", "numba", "pyarrow")}
