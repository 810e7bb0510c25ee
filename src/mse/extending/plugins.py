"""A user's own parts, in a Python file that they list explicitly. Loading one runs its code."""

import ast
import hashlib
import linecache
import sys
import threading
import traceback
from dataclasses import dataclass
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from mse.errors import InputError
from mse.formats.text import read_text
from mse.parts.registry import OUR_PACKAGES

_LOADING = threading.RLock()


class Neighbour(NamedTuple):
    """A module that lies beside a plug-in, and that it imports; or a folder of them."""

    name: str
    path: Path
    source: str


@dataclass(frozen=True)
class Plugin:
    """The text of a plug-in file, which can be sent to workers that cannot see the file."""

    path: Path
    source: str
    neighbours: tuple[Neighbour, ...] = ()

    @classmethod
    def read(cls, path: Path) -> "Plugin":
        """Read a file and the modules beside it that it imports, without running any."""
        source = read_text(path)
        return cls(path.absolute(), source, _neighbours(path.absolute().parent, source))

    @property
    def files(self) -> list[Path]:
        """Its own file, and those of its neighbours."""
        return [self.path, *(each.path for each in self.neighbours if each.path.suffix)]

    def load(self) -> None:
        """Run it, once in each process, so that it registers its parts."""
        with _LOADING:  # The threads of a Dask worker share their modules.
            self._load()

    def _load(self) -> None:
        name = "mse_plugin_" + hashlib.sha256(self.path.name.encode()).hexdigest()[:12]
        sources = (self.source, *(each.source for each in self.neighbours))
        if getattr(sys.modules.get(name), "__source__", None) == sources:
            return
        _IMPORTER.offer(self.neighbours)
        module = sys.modules[name] = ModuleType(name)
        file = str(self.path)
        try:
            _execute(module, self.path, self.source)
        except Exception as error:  # Whatever a user's code raises is theirs to mend.
            lines = [
                x.lineno for x in traceback.extract_tb(error.__traceback__) if x.filename == file
            ]
            where = f", line {lines[-1]}" if lines else ""
            missing = error.name if isinstance(error, ModuleNotFoundError) else None
            advice = "Mend the plug-in."
            if missing and _files_of(self.path.parent, missing):
                advice = f"A module beside a plug-in must be named in it: add `import {missing}`."
            raise InputError(
                f"{self.path}{where}: {type(error).__name__}: {error}. {advice}"
            ) from None
        vars(module)["__source__"] = sources


def _execute(module: ModuleType, path: Path, source: str) -> None:
    module.__file__ = file = str(path)
    linecache.cache[file] = (len(source), None, source.splitlines(True), file)
    exec(compile(source, file, "exec"), vars(module))


def _neighbours(folder: Path, source: str) -> tuple[Neighbour, ...]:
    """The modules and whole packages in a folder that some code imports, however indirectly."""
    found: dict[str, Neighbour] = {}
    unread = [source]
    while unread:
        for name in sorted(_imported(unread.pop()) - found.keys()):
            for path in _files_of(folder, name):
                parts = path.relative_to(folder).with_suffix("").parts
                for depth in range(1, len(parts)):  # A package needs no __init__.py.
                    package = ".".join(parts[:depth])
                    found.setdefault(
                        package, Neighbour(package, folder.joinpath(*parts[:depth]), "")
                    )
                module = Neighbour(".".join(parts).removesuffix(".__init__"), path, read_text(path))
                found[module.name] = module
                unread.append(module.source)
    return tuple(found.values())


def _files_of(folder: Path, name: str) -> list[Path]:
    """Those of a module or a package. As in Python, a bare folder is the last resort."""
    if not (folder / name / "__init__.py").is_file():
        if (folder / f"{name}.py").is_file():
            return [folder / f"{name}.py"]
        if not (folder / name).is_dir() or _is_installed(name):
            return []
    return [
        path
        for path in sorted((folder / name).rglob("*.py"))
        if path.is_file() and all(map(str.isidentifier, path.parent.relative_to(folder).parts))
    ]


def _is_installed(name: str) -> bool:
    spec = PathFinder.find_spec(name)
    return bool(spec and spec.origin)


def _imported(source: str) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # Loading it will say so.
        return set()
    names = [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
    names += [x.module for x in nodes if isinstance(x, ast.ImportFrom) and x.module and not x.level]
    if "import_module" in source or "__import__" in source:  # Any text may then be a module's name.
        texts = [x.value for x in nodes if isinstance(x, ast.Constant) and isinstance(x.value, str)]
        names += [x for x in texts if len(x) < 100 and all(map(str.isidentifier, x.split(".")))]
    return {name.partition(".")[0] for name in names} - OUR_PACKAGES - sys.stdlib_module_names


class _Importer(MetaPathFinder, Loader):
    """Imports neighbours from their text. It is asked last, so none hides an installed package."""

    def __init__(self) -> None:
        self._modules: dict[str, Neighbour] = {}

    def offer(self, modules: tuple[Neighbour, ...]) -> None:
        """Make these importable. A process that has an earlier text of any forgets them all."""
        if any(self._modules.get(each.name, each) != each for each in modules):
            for each in modules:
                if getattr(sys.modules.get(each.name), "__loader__", None) is self:
                    del sys.modules[each.name]
        self._modules |= {each.name: each for each in modules}
        if modules and self not in sys.meta_path:
            sys.meta_path.append(self)

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self._modules:
            return None
        file = self._modules[name].path
        return ModuleSpec(name, self, is_package=file.name == "__init__.py" or not file.suffix)

    def exec_module(self, module: ModuleType) -> None:
        _execute(module, *self._modules[module.__name__][1:])


_IMPORTER = _Importer()
