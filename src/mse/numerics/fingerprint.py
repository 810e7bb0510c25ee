"""Hashes of code as it is in memory, with all that it calls and the values that it reads.

They are the same in every process of one version of Python, and blind to comments and layout.
"""

import dis
import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Set
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_CHANGING_METHODS = frozenset(
    {"append", "extend", "insert", "add", "update", "setdefault", "pop", "clear"}
)


class Fingerprint:
    """Gathers the hashes of some functions and classes, and of all that they lead to.

    It looks into the modules whose names `follows` accepts. With `quick` it takes every name in a
    function for that of a global, which may find too much, but need not decode the function.
    """

    def __init__(self, follows: Callable[[str], bool], quick: bool = False) -> None:
        self._follows, self._quick = follows, quick
        self._texts: dict[str, set[str]] = defaultdict(set)
        self._seen: dict[int, object] = {}
        self._open: set[int] = set()
        self._written: set[str] = set()
        self.modules: set[str] = set()
        """The modules that were looked into."""

    def add(self, code: Callable[..., Any]) -> None:
        """Take in a function or a class."""
        self._text(code)

    def digests(self) -> dict[str, str]:
        """By name. What the code itself changes, such as a count of calls, is left out."""
        return {
            name: _digest(repr(sorted(texts)).encode())
            for name, texts in sorted(self._texts.items())
            if name not in self._written
        }

    def _text(self, value: Any) -> str:
        """A value as text. A function or a class is only named, and gets a hash of its own."""
        if value is None or isinstance(value, Enum | range):
            return repr(value)
        if isinstance(value, np.generic):
            return repr(value.item())
        if isinstance(value, int | float | complex | str | bytes):
            return repr(value)
        if isinstance(value, PurePath):  # A project may move.
            return value.name
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, FunctionType | type):
            if id(value) not in self._seen:
                self._seen[id(value)] = value
                self._class(value) if isinstance(value, type) else self._function(value)
            return _name(value)
        if id(value) in self._open:  # It holds itself.
            return "..."
        self._open.add(id(value))
        try:
            texts = [self._text(each) for each in self._members(value)]
        finally:
            self._open.remove(id(value))
        texts = sorted(texts) if isinstance(value, Set) else texts
        return f"{type(value).__name__}({','.join(texts)})"

    def _members(self, value: Any) -> list[Any]:
        kind = type(value)
        if isinstance(value, np.ndarray):
            content = value.tolist() if value.dtype.hasobject else _digest(value.tobytes())
            return [value.dtype.str, value.shape, content]
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, tuple | list | Set):
            return list(value)
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if hasattr(kind, "to_csv"):  # A table of pandas.
            return [_digest(value.to_csv().encode())]
        if hasattr(kind, "mangling_args"):  # A type of numba's, which numbers them as they come.
            return [kind, value.name]
        own = getattr(value, "__dict__", {})
        if "__wrapped__" in own:  # Compiled by numba, or cached.
            return [own["__wrapped__"]]
        if hasattr(kind, "model_fields"):  # Settings.
            return [kind, list(value)]
        return [kind, own] if kind is SimpleNamespace or self._follows(kind.__module__) else []

    def _class(self, kind: type) -> None:
        for base in kind.__bases__:
            self._text(base)
        # A class that a library makes inside a function may hold the user's function.
        if not (self._follows(kind.__module__) or "<locals>" in kind.__qualname__):
            return
        members = [
            (name, member)
            for name, member in sorted(vars(kind).items())
            if isinstance(member, FunctionType) or not name.startswith(("__", "_abc", "model_"))
        ]
        text = self._text([kind.__bases__, members])
        if self._follows(kind.__module__):
            self.modules.add(kind.__module__)
            self._texts[_name(kind)].add(text)

    def _function(self, function: FunctionType) -> None:
        module, read = function.__globals__.get("__name__", ""), {}
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # It has no value yet.
                read[name] = cell.cell_contents
        if not self._follows(module):
            for name, value in read.items():
                if callable(value):
                    self._text(value)
                elif isinstance(value, str | int | float | frozenset):
                    self._texts[f"the option {name}"].add(self._text(value))
            return
        self.modules.add(module)
        codes = list(_nested(function.__code__))
        names = {name for code in codes for name in code.co_names}
        for name in names if self._quick else self._globals_read(codes, set(read)):
            if name in function.__globals__ and not name.startswith("__"):
                read[name] = function.__globals__[name]
        bodies = [self._body(code, function.__doc__) for code in codes]
        defaults = self._text([function.__defaults__, function.__kwdefaults__])
        self._texts[_name(function)].add(f"{bodies}{defaults}")
        for name, value in read.items():
            self._variable(name, value, names, ())

    def _variable(self, name: str, value: Any, names: Set[str], within: tuple[Any, ...]) -> None:
        self._texts[name].add(self._text(value))
        if isinstance(value, ModuleType) and value not in within and self._follows(value.__name__):
            for inner in names & vars(value).keys():
                if not inner.startswith("__"):
                    self._variable(f"{name}.{inner}", vars(value)[inner], names, (*within, value))

    def _body(self, code: CodeType, docstring: str | None) -> str:
        constants = [
            None if isinstance(x, CodeType) or (isinstance(x, str) and x == docstring) else x
            for x in code.co_consts
        ]
        arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        return _digest(code.co_code + self._text([constants, code.co_names, arguments]).encode())

    def _globals_read(self, codes: list[CodeType], enclosed: Set[str]) -> set[str]:
        """The globals that this code reads. It also notes the outer variables that it changes."""
        read = set()
        for code in codes:
            steps = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
            for at, step in enumerate(steps):
                action, _, scope = step.opname.partition("_")
                if scope == "GLOBAL" or (scope == "DEREF" and step.argval in enclosed):
                    read |= {step.argval} if scope == "GLOBAL" else set()
                    if action == "STORE" or _changes(steps[at + 1 : at + 4]):
                        self._written.add(step.argval)
        return read


def _changes(steps: list[dis.Instruction]) -> bool:
    """Whether what was just loaded goes on to `.append(...)`, `[key] = ...` or `[key] += ...`."""
    names = [each.opname for each in steps]
    if names[:1] in (["LOAD_ATTR"], ["LOAD_METHOD"]):
        return steps[0].argval in _CHANGING_METHODS
    keyed = bool(names) and names[0].startswith("LOAD_")
    return keyed and (names[1:2] == ["STORE_SUBSCR"] or names[1:] == ["COPY", "COPY"])


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _name(code: FunctionType | type) -> str:
    return code.__qualname__.rpartition("<locals>.")[2]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
