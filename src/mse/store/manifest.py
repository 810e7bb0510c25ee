"""`manifest.json`: what a results folder holds, and what it came from."""

import json
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field, ValidationError

from mse.errors import InputError
from mse.formats.output import write_atomically
from mse.notes import note
from mse.numerics.arrays import Array

FORMAT_VERSION = 1
NAME = "manifest.json"
COPY = ".manifest.json"
PACKAGE = "fisheries-mse"
MOST_REAL_PASTS = 20
"""How many of a study's first operating models have their real past stored."""

Dataset = Annotated[str, Field(pattern=r"^[a-z_]+$")]


class Block(BaseModel):
    """Replicates `first` up to `stop`, and the SHA-256 of their part in each dataset."""

    first: int
    stop: int
    years: int
    hashes: dict[Dataset, Annotated[str, Field(pattern=r"^[0-9a-f]+$")]]
    versions: dict[str, str] = {}
    """The versions that it was simulated with, where they are not the folder's."""


class BaseRecord(BaseModel):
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

    def lacks(self, stretch: range, replicates: int) -> bool:
        """Whether a stretch lies within so many replicates, and none of it is stored."""
        gaps = self.missing(replicates)
        return any(gap.start <= stretch.start and stretch.stop <= gap.stop for gap in gaps)

    def holds(self, stretch: range, years: int) -> bool:
        """Whether all of a stretch is stored, for at least so many years."""
        long_enough = all(block.years >= years for block in self.blocks)
        return long_enough and all(gap.stop <= stretch.start for gap in self.missing(stretch.stop))


class UnfishedRisk(BaseModel):
    """One stock's chance of SSB below a Blim, with no fishing after any agreed advice."""

    key: str
    """A hash of all that determines it."""
    cells: list[int] = []
    """The cells that it is a yardstick for."""
    stock: str
    blim: float
    """The SSB that it is measured against (t)."""
    replicates: int
    """How many of the cells' first replicates it comes from."""
    by_year: list[float]
    """The chance in each projected year."""


class Yearly(BaseModel):
    """Values with the year of each, to five digits. A year may have several, one for each age."""

    years: list[int]
    values: list[float]

    @classmethod
    def of(cls, first_year: int, table: ArrayLike) -> "Yearly":
        """The finite values of (year,) or (year, age)."""
        table = np.asarray(table, float)
        known = np.isfinite(table)
        years = first_year + np.nonzero(known)[0]
        return cls(years=years.tolist(), values=[float(f"{x:.5g}") for x in table[known]])


class RealPast(BaseModel):
    """What a reviewer sets beside one stock's simulations."""

    series: dict[str, Yearly] = {}
    """The data's `catch`, any `reported_total` beside a catch at age, and the best estimates of
    `ssb` and `recruits`, where there are any."""
    real_residuals: dict[str, Yearly] = {}
    """By survey, the log of its real index over what the first replicate's stock would give."""
    simulated_residuals: dict[str, Yearly] = {}
    """The same for the index that was simulated."""
    years: int = 0
    """The length of the projection whose surveys were simulated; 0 if no procedure reads any."""
    error: str = ""
    """Why there is nothing, if that is a fault."""


class HistoryRecord(BaseRecord):
    """The conditioning that cells share. `key` is a hash of all that determines it."""

    key: str
    without_fishing: list[UnfishedRisk] = []
    """It is found only where some cell breaks the limit on risk."""
    real_past: dict[str, RealPast] = {}
    """By stock. Older folders have none."""


class WarningRecord(BaseModel):
    """A warning that was raised before a cell ran. `stock` is empty if it is about all."""

    check: str
    stock: str
    message: str


class StatedBlim(BaseModel):
    """The Blims (t) that a cell's settings give for a stock, if any."""

    agreed: float | None
    of_rule: float | None


class CellRecord(BaseRecord):
    """One cell: an operating model with a procedure."""

    labels: dict[str, Any]
    """Its swept settings."""
    model: str
    """What its operating model is called."""
    procedure: str
    """What its procedure is called."""
    weight: float
    """Its operating model's weight in a mean over models."""
    config: dict[str, Any]
    """Its settings, with their defaults."""
    inputs: dict[str, str]
    """The hash of each of its files, by path."""
    code: dict[str, dict[str, str]] = {}
    """For each setting that has a part of the user's, the hashes of that code by name."""
    resolved: dict[str, Any]
    """Each stock's settings, with all that was derived."""
    reference_points: dict[str, dict[str, float]]
    """Each stock's, by name."""
    shapes: dict[str, list[list[float]]]
    """Each stock's rule, as a row of SSB and a row of F."""
    notes: list[str]
    """What was assumed or derived for it."""
    warnings: list[WarningRecord] = []
    """What was found to be doubtful while it was made ready."""
    settings_tried: bool = False
    """Whether its settings have been tried for any that change nothing."""
    idle_scenarios: list[str] = []
    """The scenarios or settings of its model that could not act, and so test nothing."""
    agreed_years: dict[str, list[int]] = {}
    """Each stock's projected years whose advice was already set."""
    derived_targets: dict[str, dict[str, float]] = {}
    """By stock, a target that was derived from this very model, and what that took to hold."""
    made_up: bool = False
    """Whether its past comes from settings alone, and from no stock's data."""
    spawning_output: bool = False
    """Whether its SSB is a spawning output in its model's own unit, and not tonnes."""
    fits_catch_at_age: bool = False
    """Whether its managers estimate the stock from catches at age."""
    own_scale: list[str] = []
    """The stocks by age that a production model assesses, whose biomass is not their SSB."""
    family: str = ""
    """The same for all cells of one stock. They share a base model and a Blim."""
    base: int | None = None
    """The `id` of a cell of its base model, from which its procedure's numbers were derived."""
    blims: dict[str, StatedBlim] = {}
    """What its own settings give, by stock. Risk is measured against that in `reference_points`."""
    history: int
    """The `id` of the history that it starts from."""
    replicates: int
    """The number that it should have."""
    years: int
    """The length of its projection."""
    complete: bool = False
    """Whether all its replicates, and those of its history, are stored."""
    error: str | None = None
    """Why it failed, if it did."""

    def warn(self, check: str, stock: str, message: str) -> None:
        """Keep a warning with the cell, once."""
        warning = WarningRecord(check=check, stock=stock, message=message)
        if warning not in self.warnings:
            self.warnings.append(warning)

    @property
    def ssb_unit(self) -> str:
        """What follows a figure of SSB in a sentence."""
        return "units of spawning output" if self.spawning_output else "t"

    def ruled(self, stock: str, years: Array) -> Array:
        """Whether the rule sets the advice of each projected year, or it was already agreed."""
        return ~np.isin(years, self.agreed_years.get(stock, ()))

    def fits(self, block: Block) -> bool:
        """Whether a block belongs in a cell of this size."""
        return block.years == self.years and block.stop <= self.replicates

    @property
    def size(self) -> tuple[int, int]:
        """Its replicates and years."""
        return self.replicates, self.years

    @property
    def start(self) -> tuple[int, int, str]:
        """What cells have in common if, with no fishing after the agreed advice, they are alike."""
        agreed = [
            (own["procedure"].get("agreed_advice"), own["implementation"], own.get("measures"))
            for stock, own in self.resolved.items()
            if self.agreed_years.get(stock)
        ]
        return self.history, self.years, json.dumps([self.agreed_years, agreed], sort_keys=True)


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
        """The manifest of a results folder of this or any earlier format, or else its copy."""
        if not has_manifest(folder):
            raise InputError(f"{folder} is not a results folder: it has no {NAME}. Check the path.")
        if manifest := cls.parse(folder / NAME):
            return manifest
        if manifest := cls.parse(folder / COPY):
            note(f"{folder / NAME} is missing or damaged, so its copy is used.")
            return manifest
        raise InputError(
            f"{folder / NAME} is damaged, or is not ours, and has no sound copy in {COPY}. Restore "
            "either from a backup, or run the same command into another folder, which gives the "
            "same results. The Parquet and CSV files here can still be read by other programs."
        )

    @classmethod
    def parse(cls, path: Path) -> "Manifest | None":
        """What a file holds, if it is a sound manifest."""
        try:
            values = json.loads(path.read_bytes() if path.is_file() else b"")
            if values["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path.parent} was written by a newer {PACKAGE}. Upgrade to open it."
                )
            return cls.model_validate(values)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, ValidationError):
            return None

    def is_whole(self, cell: CellRecord) -> bool:
        """Whether a cell has all its replicates now, and its history too."""
        return not any(x.missing(cell.replicates) for x in (cell, self.histories[cell.history]))

    @property
    def is_of_another_version(self) -> bool:
        """Whether another version of this package ran it, so that nothing can be added to it."""
        return self.versions.get(PACKAGE) != package_versions()[PACKAGE]

    def how_to_finish(self) -> str:
        """What to do about an unfinished cell, as a clause."""
        if not self.is_of_another_version:
            return "run its command again"
        version = self.versions.get(PACKAGE)
        return f"finish it with version {version}, or run its command into another folder"

    def other_versions(self, versions: Mapping[str, str]) -> dict[str, str]:
        """Those of some versions that are not the folder's."""
        return {name: each for name, each in versions.items() if self.versions.get(name) != each}

    def write(self, folder: Path, in_place: bool = True) -> None:
        """Bring the marks of completeness up to date, and save it with a copy.

        The folder is not complete until all its parts are `in_place`.
        """
        for cell in self.cells:
            cell.complete = self.is_whole(cell)
        self.complete = in_place and all(cell.complete for cell in self.cells)
        text = self.__pydantic_serializer__.to_json(self, indent=1)  # As bytes, to spare a copy.
        write_atomically(folder / COPY, text, durable=True)
        write_atomically(folder / NAME, text)


def history_sizes(cells: Iterable[CellRecord]) -> dict[int, int]:
    """By history, the most replicates that any of these cells has."""
    return {x.history: x.replicates for x in sorted(cells, key=lambda x: x.replicates)}


def has_manifest(folder: Path) -> bool:
    """Whether a folder has a manifest. The hidden copy alone is what `rm *` leaves, and is none."""
    return (folder / NAME).exists() or ((folder / COPY).exists() and (folder / "series").exists())


def package_versions() -> dict[str, str]:
    """The versions that results could depend on."""
    return {name: _version(name) for name in (PACKAGE, "numpy", "scipy", "numba", "pyarrow")}


_version = cache(version)
