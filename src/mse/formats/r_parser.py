"""The parser of `rdata`, mended for files that hold R's functions, and kept within bounds.

The format is that of R Internals, section 1.8. Importing this module needs `rdata`.
"""

import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from rdata.parser import RData, RObject, RObjectType
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

from mse.size_limits import check_size

_INTEGER = struct.Struct(">i").unpack
_PAIR, _LANGUAGE, _BYTECODE, _WEAK_REFERENCE, _RAW, _NULL = 2, 6, 21, 23, 24, 254
_ATTRIBUTED_PAIR, _ATTRIBUTED_LANGUAGE, _REPEAT, _FIRST_OF_REPEATS = 239, 240, 243, 244
_CALLS = (_PAIR, _LANGUAGE, _ATTRIBUTED_PAIR, _ATTRIBUTED_LANGUAGE, _REPEAT, _FIRST_OF_REPEATS)
_NAMED_ELSEWHERE = (247, 248)  # A persistent name, and a package.
_MARKERS = (250, 252)  # The base namespace, and an unbound value.
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10


class BoundedParser(ParserXDR):
    """Passes over compiled code, which the library misreads, and which nothing here needs.

    The library carries one function's table of repeated calls into any function among its
    constants. It also lacks some types that occur in environments, and recurses along a list.
    """

    def __init__(self, data: memoryview, path: Path, constructors: Mapping[bytes, Any]) -> None:
        super().__init__(data, expand_altrep=True, altrep_constructor_dict=constructors)
        self._path, self._size, self._objects = path, len(data), 0
        self._null = RObject(parse_r_object_info(_NULL), None, None)

    def parse_whole(self) -> RData:
        """The file's contents, to its last byte."""
        parsed = self.parse_all()
        if self.file.read(1):
            raise ValueError("bytes after the end")
        return parsed

    def parse_int(self) -> int:
        """The library's goes through numpy, which takes most of its time."""
        return int(_INTEGER(self.file.read(4))[0])

    def parse_string(self, length: int) -> bytes:
        """Text of a length that the file has room for."""
        self._require(length)
        return bytes(self.file.read(length))

    def _parse_array_values(self, dtype: Any, length: int) -> Any:
        self._require(length * np.dtype(dtype).itemsize)
        return super()._parse_array_values(dtype, length)

    def _require(self, size: int) -> None:
        if not 0 <= size <= self._size - self.file.tell():
            raise EOFError

    def _count(self) -> None:
        self._objects += 1
        if self._objects % 10_000 == 0:
            check_size(self._path, self._objects - 1, "objects of an R file")

    def parse_R_object(
        self, reference_list: list[RObject] | None = None, *_: Any, **__: Any
    ) -> RObject:
        """One item. Whatever is passed over becomes NULL."""
        references = [] if reference_list is None else reference_list
        self._count()
        flags = self.parse_int()
        kind = flags & 0xFF
        if kind == _PAIR:
            return self._pairs(flags, references)
        if kind == _BYTECODE:
            self.parse_int()  # The number of repeated calls.
            self._skip_code(references)
        elif kind == _RAW:
            self.parse_string(self.parse_int())
        elif kind in _NAMED_ELSEWHERE:
            self.parse_int()
            self._parse_vector_value(references)
        elif kind != _WEAK_REFERENCE and kind not in _MARKERS:
            self.file.seek(-4, 1)
            return super().parse_R_object(references)
        if kind in (_WEAK_REFERENCE, *_NAMED_ELSEWHERE):
            references.append(self._null)
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return self._null

    def _pairs(self, flags: int, references: list[RObject]) -> RObject:
        pairs = []
        while flags & 0xFF == _PAIR:
            attributes = self.parse_R_object(references) if flags & _HAS_ATTRIBUTES else None
            tag = self.parse_R_object(references) if flags & _HAS_TAG else None
            pairs.append((flags, self.parse_R_object(references), attributes, tag))
            flags = self.parse_int()
        self.file.seek(-4, 1)
        rest = self.parse_R_object(references)
        for own, first, attributes, tag in reversed(pairs):
            rest = RObject(parse_r_object_info(own), (first, rest), attributes, tag)
        assert rest.info.type is RObjectType.LIST
        return rest

    def _skip_code(self, references: list[RObject]) -> None:
        self.parse_R_object(references)
        for _ in range(self.parse_int()):
            if (kind := self.parse_int()) == _BYTECODE:
                self._skip_code(references)
            else:
                self._skip_call(kind, references)

    def _skip_call(self, kind: int, references: list[RObject]) -> None:
        while kind in _CALLS:
            self._count()
            if kind in (_REPEAT, _FIRST_OF_REPEATS):
                self.parse_int()  # Its place among the repeats.
                if kind == _REPEAT:
                    return
                kind = self.parse_int()
            if kind in (_ATTRIBUTED_PAIR, _ATTRIBUTED_LANGUAGE):
                self.parse_R_object(references)
            self.parse_R_object(references)  # The tag.
            self._skip_call(self.parse_int(), references)
            kind = self.parse_int()
        self.parse_R_object(references)
