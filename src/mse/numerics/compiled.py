"""Compiling kernels with numba, cached on disk."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from mse.numerics.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives inf or NaN, which becomes a status, rather than an exception.
_OPTIONS = {"error_model": "numpy", "nogil": True}


def kernel(function: Function) -> Function:
    """Compile a function on first use.

    There is no fast-math: it would reorder sums and assume that nothing is NaN. Pass arrays
    through `mse.numerics.arrays.dense`, so that each kernel is compiled for one memory layout only.
    """
    return _compile(function)


def inlined_kernel(function: Function) -> Function:
    """A kernel that is copied into those that call it, for a short step of an inner loop.

    A kernel that makes a real call must count references to every array that it holds.
    """
    return _compile(function, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    compiled._cache = KernelCache(function, _OPTIONS | options)
    return cast(Function, compiled)


class _Announcer(event.Listener):
    """Explains the pause, the first time that anything is compiled."""

    def __init__(self) -> None:
        self.announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            self.announced = True
            print("Compiling numerical code. Later runs reuse it.", file=sys.stderr, flush=True)

    def on_end(self, _: object) -> None:
        """Nothing to add."""


def announce_compiling() -> None:
    """Print one line if this process has to compile."""
    event.register("numba:compile", _Announcer())
