"""Keeping a results folder consistent, whenever the process that fills it may be killed.

A worker writes a part under a hidden name. Only the caller renames it, and then lists it in the
manifest. Whatever is unlisted, or does not match its hash, is removed and done again.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from mse.errors import InputError
from mse.formats.output import check_folder, write_atomically
from mse.notes import note
from mse.store.identity import swept_keys
from mse.store.manifest import (
    NAME,
    PACKAGE,
    BaseRecord,
    Block,
    CellRecord,
    Manifest,
    package_versions,
)
from mse.store.tables import DATASETS

SUMMARIES = ("statistics.csv", "warnings.csv", "report.html")
_OUTPUTS = (*DATASETS, "cells.parquet", *SUMMARIES)
_PART = re.compile(r"part-\d+-\d+\.parquet|\.part-\w+\.tmp")


@dataclass(frozen=True)
class PartFile:
    """A finished file: staged in its dataset under a hidden name, or else handed back whole."""

    digest: str
    staged: str | None = None
    content: bytes | None = None


def stage(files: Mapping[str, bytes], folder: Path, token: str | None) -> dict[str, PartFile]:
    """On a worker: write parts beside their datasets, if the caller's folder can be seen."""
    marker = folder / ".token"
    shared = token is not None and marker.is_file() and marker.read_text() == token
    parts = {}
    for dataset, content in files.items():
        digest, name = hashlib.sha256(content).hexdigest(), f".part-{os.urandom(8).hex()}.tmp"
        if shared:
            (folder / dataset).mkdir(exist_ok=True)
            (folder / dataset / name).write_bytes(content)
        parts[dataset] = PartFile(digest, name) if shared else PartFile(digest, content=content)
    return parts


def stored_manifest(folder: Path) -> Manifest:
    """The folder's manifest, or a new one if it holds no results and nothing in their way."""
    check_folder(folder)
    if not (folder / NAME).exists():
        for name in _OUTPUTS:
            if os.path.lexists(folder / name):
                raise InputError(
                    f"--out: {folder / name} is not from a run. Choose another folder."
                )
        return Manifest()
    manifest = Manifest.read(folder)
    if manifest.versions.get(PACKAGE) != package_versions()[PACKAGE]:
        raise InputError(
            f"--out: {folder} was run with version {manifest.versions.get(PACKAGE)}, and results "
            "of two versions are not mixed. It can still be read; run into another folder."
        )
    return manifest


class Writer:
    """The one process that may change a results folder."""

    def __init__(self, folder: Path) -> None:
        stored_manifest(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self._lock = folder.absolute(), FileLock(folder / ".lock")
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"--out: another run is using {folder}. Wait, or choose another."
            ) from None
        self.manifest, self.token, self._due = stored_manifest(folder), os.urandom(8).hex(), 0.0
        write_atomically(folder / ".token", self.token)
        for record in (*self.manifest.cells, *self.manifest.histories):
            record.blocks = [block for block in record.blocks if self._sound(record, block)]

    def accept(
        self, record: BaseRecord, replicates: range, years: int, parts: Mapping[str, PartFile]
    ) -> None:
        """Put a block's parts in place."""
        hashes = {dataset: part.digest for dataset, part in parts.items()}
        block = Block(first=replicates.start, stop=replicates.stop, years=years, hashes=hashes)
        for dataset, part in parts.items():
            target = self.folder / record.path(dataset, block)
            if part.staged:
                (self.folder / dataset / part.staged).replace(target)
            else:
                write_atomically(target, part.content or b"")
        record.blocks.append(block)
        if (start := time.monotonic()) > self._due:
            self.manifest.write(self.folder)
            # Saving a large manifest is kept to a small share of the run.
            self._due = start + max(1.0, 50 * (time.monotonic() - start))

    def save(self) -> None:
        """Write the manifest and the table of cells, and remove every unlisted part."""
        self.manifest.write(self.folder)
        write_atomically(self.folder / "cells.parquet", _cells_table(self.manifest.cells))
        listed = {
            record.path(dataset, block)
            for record in (*self.manifest.cells, *self.manifest.histories)
            for block in record.blocks
            for dataset in block.hashes
        }
        for dataset in DATASETS:
            for path in (self.folder / dataset).glob("*"):
                if _PART.fullmatch(path.name) and f"{dataset}/{path.name}" not in listed:
                    path.unlink(missing_ok=True)

    def withdraw_summaries(self) -> None:
        """Remove the statistics and the report, which new work is about to outdate."""
        for name in SUMMARIES:
            (self.folder / name).unlink(missing_ok=True)

    def close(self) -> None:
        """Let another run use the folder."""
        (self.folder / ".token").unlink(missing_ok=True)
        self._lock.release()

    def _sound(self, record: BaseRecord, block: Block) -> bool:
        for dataset, digest in block.hashes.items():
            path = self.folder / record.path(dataset, block)
            if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != digest:
                note(f"{record.path(dataset, block)} is missing or damaged, and is done again.")
                return False
        return True


def _cells_table(cells: Sequence[CellRecord]) -> bytes:
    columns = {"cell": pa.array([cell.id for cell in cells], pa.int32())}
    for axis in swept_keys(cells):
        values = [cell.labels[axis] for cell in cells]
        if not all(isinstance(value, int | float | None) for value in values):
            values = [x if isinstance(x, str | None) else json.dumps(x) for x in values]
        columns[axis] = pa.array(values)
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(columns), sink)
    return bytes(sink.getvalue())
