"""How a fit ended. Kernels return these codes, so that a failure is a value."""

from enum import IntEnum


class Status(IntEnum):
    """How one replicate's assessment ended. Results store the name in lower case."""

    OK = 0
    NOT_CONVERGED = 1
    NO_SOLUTION = 2
    TOO_FEW_DATA = 3
    IMPLAUSIBLE = 4
    ERROR = 5
    TIMED_OUT = 6
    NOT_ASSESSED = 7
