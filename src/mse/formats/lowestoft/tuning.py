"""Lowestoft tuning files: for each fleet a header, then effort and catches by year."""

import numpy as np

from mse.data.survey import Survey
from mse.errors import InputError, listed
from mse.formats.lines import TITLE_LINES, Lines
from mse.notes import note
from mse.numerics.arrays import ratio
from mse.size_limits import LIMITS, check_size

_FLEET_HEADER = "name, years, timing and ages"


def count_at(file: Lines) -> int | None:
    """The index of the line with 100 plus the number of fleets, if this is a tuning file."""
    for at in range(TITLE_LINES):
        count = file.whole(at, 1)
        if count and count[0] > 100 and len(file.numbers(at)) == 1 and _starts_fleet(file, at + 1):
            return at
    return None


def read_tuning(file: Lines) -> list[Survey]:
    """Read every fleet. Ages of -1 mark an index of SSB, as in SAM; negative values are missing."""
    at = count_at(file)
    if at is None:
        raise InputError(
            f"{file.path} is not a tuning file. It should start with a title, 100 plus the number "
            f"of fleets, and the first fleet's {_FLEET_HEADER}."
        )
    count = file.whole(at, 1)[0] - 100
    if count > LIMITS["fleets"]:  # SAM ignores this line, so its users write anything there.
        count = sum(_starts_fleet(file, line) for line in range(at + 1, len(file.lines)))
        note(f"{file.path} gives no usable count of fleets. All {count} that it holds are read.")
    check_size(file.path, count, "fleets")
    surveys: list[Survey] = []
    at += 1
    for position in range(1, count + 1):
        if not _starts_fleet(file, at):
            raise file.fault(
                at,
                f"fleet {position} of {count} is missing, with its {_FLEET_HEADER}. Add it, or "
                "correct the count at the top.",
            )
        survey, at = _read_fleet(file, at)
        surveys.append(survey)
        while at < len(file.lines) and not _starts_fleet(file, at):
            if len(file.numbers(at)) > 1:
                note(f"{file.path}: {survey.name} has rows after its last year. They are ignored.")
            at += 1
    if _starts_fleet(file, at):
        rest = [x.label for i, x in enumerate(file.lines[at:], at) if _starts_fleet(file, i)]
        note(
            f"{file.path} holds more than the {count} fleets it declares, so {listed(rest)} "
            f"{'is' if len(rest) == 1 else 'are'} ignored. SAM would read them all: for that, "
            f"write {100 + count + len(rest)} in place of {100 + count} at the top."
        )
    return surveys


def _starts_fleet(file: Lines, at: int) -> bool:
    if not all(file.whole(at + step, 2) for step in (1, 2, 3)):
        return False
    name = file.lines[at]
    return (len(name.fields) == 1 or not name.all_numbers) and len(file.numbers(at + 1)) == 2


def _read_fleet(file: Lines, at: int) -> tuple[Survey, int]:
    name, years = file.lines[at].label, file.span(at + 1, "years")
    timing = _timing(file, at + 2, name)
    ages = None if file.numbers(at + 3)[0] == -1 else file.span(at + 3, "ages")
    rows, at = file.block(at + 4, years, 1 + (len(ages) if ages else 1))
    rows[rows < 0] = np.nan
    effort = rows[:, 0]
    with np.errstate(over="ignore"):
        index = ratio(rows[:, 1:], effort[:, None])
    index[np.isinf(index)] = np.nan
    if ages is None:
        return Survey(name, years.start, index[None], None, timing, "ssb", effort), at
    return Survey(name, years.start, index[None], (ages[0], ages[-1]), timing, effort=effort), at


def _timing(file: Lines, at: int, name: str) -> tuple[float, float]:
    if len(file.lines[at].fields) == 2:
        note(f"{file.path}: {name} has no timing, so it is taken to cover the whole year.")
        return 0.0, 1.0
    timing = file.numbers(at)[2:4]
    if len(timing) != 2 or np.isnan(timing).any():
        raise file.fault(
            at,
            f"the timing of {name} should be two codes, then its start and end as fractions of the "
            "year, such as '1 1 0.5 0.75'.",
        )
    return timing[0], timing[1]
