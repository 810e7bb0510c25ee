"""An outside program as the assessment."""

import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import ClassVar, Self

from mse import needs
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.extending.one_replicate import assess_each, belief_from
from mse.formats.cells import read_sheets
from mse.formats.lowestoft.write import lowestoft_files
from mse.parts.settings import Positive
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from mse.status import Status


class ExternalAssessment(Assessment):
    """Runs `command` in a fresh folder of Lowestoft files, for each replicate and year.

    The program reads `index.dat`, and writes `stock_n.csv` and `harvest.csv` with the columns
    year, age and value. The command is set by a subclass in a plug-in, because it is code: a
    study file cannot give one.
    """

    untried: ClassVar = frozenset({"timeout"})

    command: ClassVar[tuple[str, ...]] = ()

    timeout: Positive = 60.0
    """The seconds after which a fit is stopped, and counts as failed."""

    @property
    def needs(self) -> frozenset[str]:
        return frozenset({needs.CATCH_AT_AGE, needs.BIOLOGY, needs.INDEX})

    @property
    def gives(self) -> frozenset[str]:
        return needs.BY_AGE

    def prepare(self, data: Observations) -> Self:
        """Try the program once, so that a broken one is refused with its own words."""
        if not self.command or not shutil.which(self.command[0]):
            raise InputError(
                f"assessment={self.label}: cannot find {self.command[:1]}. Install it."
            )
        outcome, words = self._run(data)
        if outcome is Status.ERROR:
            raise InputError(f"assessment={self.label} fails on the first data. Mend it:\n{words}")
        return self

    def assess(self, data: Observations, previous: Belief | None, draws: Draws) -> Belief:
        return assess_each(lambda own: self._run(own)[0], data)

    def _run(self, data: Observations) -> tuple[Belief | Status, str]:
        program = shutil.which(self.command[0]) or self.command[0]  # On Windows, perhaps a .bat.
        with tempfile.TemporaryDirectory(prefix="mse-", ignore_cleanup_errors=True) as place:
            folder = Path(place)
            for name, text in lowestoft_files(data, "stock").items():
                (folder / name).write_text(text, encoding="utf-8")
            with (folder / "log.txt").open("wb") as log:
                process = subprocess.Popen(
                    [Path(program).absolute(), *self.command[1:]],
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
            try:
                process.wait(self.timeout)
            except subprocess.TimeoutExpired:
                return Status.TIMED_OUT, ""
            finally:
                _stop(process)
            if process.returncode:
                return Status.ERROR, (folder / "log.txt").read_text(errors="replace")[-2000:]
            try:
                tables = {
                    "stock_n": _read(folder / "stock_n.csv", data),
                    "f": _read(folder / "harvest.csv", data),
                }
            except InputError as error:
                return Status.ERROR, str(error)
        return belief_from(tables, data), ""


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """End a program that is still running, with whatever it started."""
    if process.poll() is None:
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
        process.kill()
        process.wait()


def _read(path: Path, data: Observations) -> list[float]:
    sheet = read_sheets(path)[0]
    cells = zip(sheet.whole("year"), sheet.whole("age"), strict=True)
    values = dict(zip(cells, sheet.numbers("value"), strict=True))
    if len(values) < len(sheet.whole("year")):
        raise InputError(f"{path.name} has several rows for one year and age. Write one for each.")
    try:
        return [values[year, age] for year in data.years for age in data.aged()[0].values]
    except KeyError as error:
        year, age = error.args[0]
        raise InputError(f"{path.name} has no row for {year}, age {age}.") from None
