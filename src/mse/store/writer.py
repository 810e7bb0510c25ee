"""Keeping a results folder consistent, whenever the process that fills it may be killed.

A worker writes a part under a hidden name. Only the caller renames it, and then lists it in the
manifest. Whatever is unlisted, or does not match its hash, is removed and done again.

Work that would disturb finished results waits in `pending/`, and the folder stays as it was. One
write of the manifest then makes the change, and the parts are moved into place after it.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from mse.errors import InputError
from mse.formats.output import check_folder, flush_to_disk, remove, rename, write_atomically
from mse.notes import note
from mse.store.identity import swept_keys
from mse.store.inputs import follow_moved_inputs
from mse.store.manifest import (
    NAME,
    PACKAGE,
    BaseRecord,
    Block,
    CellRecord,
    Manifest,
    has_manifest,
    package_versions,
)
from mse.store.pending import Pending, read_part, sound_content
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
    shared = token is not None and marker.is_file() and marker.read_bytes() == token.encode()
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
    if not has_manifest(folder):
        for name in _OUTPUTS:
            if os.path.lexists(folder / name):
                raise InputError(
                    f"--out: {folder / name} is not from a run. Choose another folder."
                )
        return Manifest()
    manifest = Manifest.read(folder)
    if manifest.is_of_another_version:
        version = manifest.versions.get(PACKAGE)
        raise InputError(
            f"--out: {folder} was run with version {version}, and results of two versions are not "
            "mixed, so it is left as it is. `mse report` and mse.Results still open it. Give "
            f"another --out for this version's results, or use {version} to add to these."
        )
    follow_moved_inputs(manifest.cells, folder)
    return manifest


def store_block(
    folder: Path,
    manifest: Manifest,
    record: BaseRecord,
    replicates: range,
    years: int,
    parts: Mapping[str, PartFile],
    pending: bool,
) -> None:
    """Put a block's parts in their datasets, or among the `pending`, and add it to its record."""
    block = Block(
        first=replicates.start,
        stop=replicates.stop,
        years=years,
        hashes={dataset: part.digest for dataset, part in parts.items()},
        versions=manifest.other_versions(package_versions()),
    )
    waiting = Pending(folder)
    for dataset, part in parts.items():
        target = waiting.part(part.digest) if pending else folder / record.path(dataset, block)
        if part.staged:
            target.parent.mkdir(exist_ok=True)
            rename(folder / dataset / part.staged, target)
        else:
            write_atomically(target, part.content or b"")
    if pending:
        waiting.add(record, block, manifest.versions)
    record.blocks.append(block)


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
        self.token, self._due, self._pending = os.urandom(8).hex(), 0.0, Pending(self.folder)
        self._held: Sequence[CellRecord] | None = None
        """The cells that the folder goes on showing, while new work waits."""
        self._outdated = False
        """Whether the summaries are no longer those of the manifest in memory."""
        try:
            self.manifest = stored_manifest(folder)
            write_atomically(folder / ".token", self.token)
            for record in (*self.manifest.cells, *self.manifest.histories):
                record.blocks = [block for block in record.blocks if self._sound(record, block)]
        except BaseException:
            self.close()
            raise

    def begin(self, before: Sequence[CellRecord], cells: Sequence[CellRecord]) -> None:
        """Start a round of work on `cells`, which have been entered over those `before`.

        They take the pending blocks that fit them. Nothing is written.
        """
        now = self.manifest.cells
        resized = any(old.blocks and old.size != now[old.id].size for old in before)
        reported = self.manifest.complete and (self.folder / "report.html").exists()
        self._held = before if resized or reported else None
        claimed = self._pending.claim(self.manifest, cells)
        self._outdated = bool(claimed or resized or len(now) > len(before))

    def accept(
        self, record: BaseRecord, replicates: range, years: int, parts: Mapping[str, PartFile]
    ) -> None:
        """Store a finished block."""
        held, self._outdated = self._held is not None, True
        store_block(self.folder, self.manifest, record, replicates, years, parts, held)
        if not held and (start := time.monotonic()) > self._due:
            self._write_manifest()
            # Saving a large manifest is kept to a small share of the run.
            self._due = start + max(1.0, 50 * (time.monotonic() - start))

    def commit(self) -> None:
        """End a round. A finished cell that could not be extended stays as it was."""
        cells = self.manifest.cells
        for old in self._held or ():
            new = cells[old.id]
            if old.size == new.size:
                continue
            if old.complete and not self.manifest.is_whole(new):
                cells[old.id] = _unextended(old, new)
            else:
                self._prepare_to_replace(old, new)
        self._held = None
        self.save()

    def save(self) -> None:
        """Write the manifest and the table of cells, and leave the listed parts in the datasets.

        While new work waits, it does nothing.
        """
        if self._held is not None:
            return
        listed = {
            record.path(dataset, block): digest
            for record in (*self.manifest.cells, *self.manifest.histories)
            for block in record.blocks
            for dataset, digest in block.hashes.items()
        }
        waiting = self._pending.digests()
        arriving = sorted(name for name, digest in listed.items() if digest in waiting)
        self._write_manifest(in_place=not arriving)
        write_atomically(self.folder / "cells.parquet", _cells_table(self.manifest.cells))
        for dataset in DATASETS:
            for path in (self.folder / dataset).glob("*"):
                if _PART.fullmatch(path.name) and f"{dataset}/{path.name}" not in listed:
                    remove(path)
        # In order of replicate, an old part is replaced before any new one that it overlaps comes.
        for name in arriving:
            if not sound_content(target := self.folder / name, listed[name]):
                target.parent.mkdir(exist_ok=True)
                rename(self._pending.part(listed[name]), target)
        if arriving:
            self._write_manifest()
        self._pending.tidy(self.manifest)

    def close(self) -> None:
        """Let another run use the folder."""
        try:
            remove(self.folder / ".token")
        finally:
            self._lock.release()

    def _write_manifest(self, in_place: bool = True) -> None:
        if self._outdated:
            for name in SUMMARIES:
                remove(self.folder / name)
            self._outdated = False
        self.manifest.write(self.folder, in_place)

    def _prepare_to_replace(self, old: CellRecord, new: CellRecord) -> None:
        """Make sure of every row that is about to leave the datasets."""
        leaving = [block for block in old.blocks if not new.fits(block)]
        for block in leaving:
            if not new.holds(range(block.first, block.stop), block.years):
                for dataset, digest in block.hashes.items():
                    content = read_part(self.folder, old, dataset, block)
                    write_atomically(self._pending.part(digest), content or b"")
                self._pending.add(old, block, self.manifest.versions)
        for digest in (x for block in new.blocks if leaving for x in block.hashes.values()):
            if self._pending.part(digest).exists():
                flush_to_disk(self._pending.part(digest))

    def _sound(self, record: BaseRecord, block: Block) -> bool:
        for dataset in block.hashes:
            if read_part(self.folder, record, dataset, block) is None:
                note(f"{record.path(dataset, block)} is missing or damaged, and is done again.")
                return False
        return True


def mend(folder: Path) -> None:
    """Restore a damaged manifest from its copy, and put in place what a kill left half moved."""
    if not has_manifest(folder):
        return
    own = Manifest.parse(folder / NAME)
    manifest = own or Manifest.read(folder)
    unsettled = not manifest.complete and all(cell.complete for cell in manifest.cells)
    if (own is None or unsettled) and PACKAGE not in manifest.other_versions(package_versions()):
        with closing(Writer(folder)) as writer:
            writer.save()


def _unextended(old: CellRecord, new: CellRecord) -> CellRecord:
    """The finished cell, named and judged like those beside it, with why it did not grow."""
    error = (
        f"It keeps its {old.replicates:,} replicates of {old.years} years, because "
        f"{new.replicates:,} of {new.years} failed. {new.error or ''}"
    )
    shared = {
        key: getattr(new, key) for key in ("labels", "model", "procedure", "reference_points")
    }
    return old.model_copy(update=shared | {"error": error.strip()})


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
