"""A user's own parts, in a Python file that they list explicitly. Loading one runs its code."""

import hashlib
import linecache
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from mse.errors import InputError
from mse.formats.text import read_text


@dataclass(frozen=True)
class Plugin:
    """The text of a plug-in file, which can be sent to workers that cannot see the file."""

    path: Path
    source: str

    @classmethod
    def read(cls, path: Path) -> "Plugin":
        """Read a file, without running it."""
        return cls(path.absolute(), read_text(path))

    def load(self) -> None:
        """Run it, once in each process, so that it registers its parts."""
        name = "mse_plugin_" + hashlib.sha256(self.path.name.encode()).hexdigest()[:12]
        if getattr(sys.modules.get(name), "__source__", None) == self.source:
            return
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = file = str(self.path)
        linecache.cache[file] = (len(self.source), None, self.source.splitlines(True), file)
        try:
            exec(compile(self.source, file, "exec"), vars(module))
        except Exception as error:  # Whatever a user's code raises is theirs to mend.
            lines = [
                x.lineno for x in traceback.extract_tb(error.__traceback__) if x.filename == file
            ]
            where = f", line {lines[-1]}" if lines else ""
            raise InputError(
                f"{self.path}{where}: {type(error).__name__}: {error}. Mend the plug-in."
            ) from None
        vars(module)["__source__"] = self.source
