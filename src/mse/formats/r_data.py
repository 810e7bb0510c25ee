"""R's `.RData` and `.rds` files as plain objects. R is not involved, and no code is run."""

import bz2
import gzip
import io
import lzma
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.formats.text import read_bytes
from mse.size_limits import LIMITS, check_size

SUFFIXES = (".rdata", ".rda", ".rds")
_USUAL_START = re.compile(rb"(RDX[23]\n)?X\n")
_PACKERS = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


def parse_r_data(path: Path) -> Any:
    """The file as `rdata` parses it, with nothing converted."""
    import rdata

    from mse.formats.r_parser import BoundedParser

    raw, constructors = read_bytes(path), _bounded(rdata.parser.DEFAULT_ALTREP_MAP, path)
    with _refused(path, "It is damaged, or was not saved by R. Save it again, with saveRDS()."):
        raw = _unpacked(raw, path)
        if start := _USUAL_START.match(raw):
            return BoundedParser(memoryview(raw)[start.end() :], path, constructors).parse_whole()
        return rdata.parser.parse_data(raw, altrep_constructor_dict=constructors)


def read_r_data(path: Path, classes: Mapping[str, Callable[..., Any]]) -> Any:
    """What the file holds. `classes` builds objects from their values and attributes."""
    import rdata

    parsed = parse_r_data(path)
    with _refused(path, "Save the FLStock, FLIndices or fit by SAM alone, with saveRDS()."):
        return rdata.conversion.convert(parsed, {**rdata.conversion.DEFAULT_CLASS_MAP, **classes})


@contextmanager
def _refused(path: Path, fix: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:  # The library has no common error for what it cannot read.
        raise InputError(f"{path} cannot be read ({type(error).__name__}). {fix}") from None


def _unpacked(raw: bytes, path: Path) -> bytes:
    """The library would unpack a file whatever its size."""
    for mark, packer in _PACKERS.items():
        if raw.startswith(mark):
            raw = packer.open(io.BytesIO(raw)).read(LIMITS["bytes"] + 1)
            check_size(path, len(raw), "bytes")
            break
    if raw.startswith(tuple(_PACKERS)):
        raise InputError(f"{path} is compressed twice. Save it again from R.")
    return raw


def _bounded(constructors: Mapping[bytes, Any], path: Path) -> dict[bytes, Any]:
    """R stores a sequence such as 1:1e9 in a few bytes, and the library would fill it in."""
    count = 0.0

    def checked(construct: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def build(state: Any) -> Any:
            nonlocal count
            count += abs(state.value[0]) if state.value[0] == state.value[0] else math.inf
            check_size(path, count, "values")
            return construct(state)

        return build

    return {k: checked(v) if k.startswith(b"compact") else v for k, v in constructors.items()}
