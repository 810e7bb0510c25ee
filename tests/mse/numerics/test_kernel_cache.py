"""The cache of compiled code, on a package of two small kernels."""

import importlib
import sys

import pytest
from numba.core import config

from mse.numerics import kernel_cache

HEAD = "from typing import NamedTuple\nfrom mse.numerics.compiled import kernel\n"
FILES = {
    "__init__.py": "",
    "constants.py": "STEP = 1\n",
    "shapes.py": HEAD + "class Pair(NamedTuple):\n    a: int\n    b: int\n",
    "inner.py": HEAD
    + "from tiny.constants import STEP\n@kernel\ndef add(x):\n    return x + STEP\n",
    "outer.py": HEAD
    + "from tiny.inner import add\n@kernel\ndef of(pair):\n    return add(pair.a)\n",
}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (tmp_path / "tiny").mkdir()
    for name, text in FILES.items():
        (tmp_path / "tiny" / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(kernel_cache.AppDirs, "user_cache_dir", str(tmp_path / "users"))
    yield tmp_path / "tiny"
    forget()


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
        del sys.modules[name]
    kernel_cache._source_hash.cache_clear()


def afresh():
    """What the outer kernel gives as in a new process, and whether it came from the cache."""
    forget()
    kernel = importlib.import_module("tiny.outer").of
    value = kernel(importlib.import_module("tiny.shapes").Pair(a=10, b=20))
    return value, bool(kernel.stats.cache_hits)


def test_a_change_to_anything_that_a_kernel_rests_on_compiles_it_again(package):
    assert [afresh(), afresh()] == [(11, False), (11, True)]
    for name, old, new, value in [
        ("inner.py", "x + STEP", "x - STEP", 9),
        ("constants.py", "1", "3", 7),
        ("shapes.py", "a: int\n    b", "b: int\n    a", 7),
    ]:
        (package / name).write_text(FILES[name].replace(old, new))
        assert [afresh(), afresh()] == [(value, False), (value, True)]
    assert len(list(package.glob("__pycache__/inner.*.nbc"))) == 1


def test_an_install_that_cannot_be_written_to_and_a_damaged_file(package):
    (package / "__pycache__").write_text("")  # Unlike a permission, this also stops root.
    assert [afresh(), afresh()] == [(11, False), (11, True)]
    (path,) = package.parent.glob("users/*/outer.*.nbc")
    path.write_bytes(path.read_bytes()[:-100])
    assert [afresh(), afresh()] == [(11, False), (11, True)]
