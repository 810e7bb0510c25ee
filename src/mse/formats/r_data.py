"""R's `.RData` and `.rds` files as plain objects. R is not involved, and no code is run."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mse.errors import InputError
from mse.formats.text import read_bytes
from mse.size_limits import LIMITS, check_size

_PACKERS = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}


def read_r_data(path: Path, classes: Mapping[str, Callable[..., Any]]) -> Any:
    """What the file holds. `classes` builds objects from their values and attributes."""
    try:
        import rdata
    except ImportError:
        raise InputError(f"{path}: reading R's files needs rdata. Run: pip install rdata") from None

    raw = read_bytes(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = rdata.parser.parse_data(
                _unpacked(raw, path),
                altrep_constructor_dict=_bounded(rdata.parser.DEFAULT_ALTREP_MAP, path),
                extension=path.suffix.lower(),
            )
            return rdata.conversion.convert(
                parsed, {**rdata.conversion.DEFAULT_CLASS_MAP, **classes}
            )
    except InputError:
        raise
    except Exception as error:  # The library has no common error for what it cannot read.
        raise InputError(
            f"{path} cannot be read ({type(error).__name__}). Save the FLStock or FLIndices alone, "
            "with saveRDS()."
        ) from None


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
            count += abs(state.value[0])
            check_size(path, count, "values")
            return construct(state)

        return build

    return {k: checked(v) if k.startswith(b"compact") else v for k, v in constructors.items()}
