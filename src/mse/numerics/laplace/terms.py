"""The parts that a model is made of."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from enum import IntEnum
from typing import ClassVar, NamedTuple

from mse.numerics.laplace.expressions import PARAMETERS, STATES, Graph, Value


class Cell(NamedTuple):
    """A column of a table, `lag` rows on from the row in hand, or at the table's nearest row."""

    table: str
    column: int = 0
    lag: int = 0


class Area(IntEnum):
    """The arrays that a program reads and adds to. `Workspace` describes them."""

    UPPER, INVERSE, TRIAL, GRADIENT, STEP, SLOPE = range(6)
    THETA, THETA_CHANGE, THETA_GRADIENT, VALUE, AT_MODE, DATA = range(6, 12)


class Place(NamedTuple):
    """A place in an area: that of a cell, of a parameter by its name, or of a pair of states."""

    area: Area
    first: Cell | str = ""
    second: Cell | None = None


class Residual(NamedTuple):
    """A deviate that is standard normal if the model is right, and independent of the others."""

    label: Hashable
    deviate: Value
    seen: Value
    """1 in the rows that have it, and otherwise 0, as the deviate then is."""


class Row:
    """One row of a joint negative log density, such as a year's, as its terms write it.

    A term cannot branch on data. It multiplies by a table of 0 and 1 instead, so what it leaves out
    must still be finite.
    """

    def __init__(self) -> None:
        self.graph = Graph()
        self.density: Value = 0.0
        """Terms add to this."""
        self.at_mode: Value = 0.0
        """What is added to the likelihood at the mode, and plays no part in finding it."""
        self.squares: list[tuple[Value, Value]] = []
        """Values and weights whose squares stand in for the density where its Hessian is not
        positive definite, as in the Gauss-Newton method. All rows' together must fix each state."""
        self.residuals: list[Residual] = []

    def state(self, table: str, column: int = 0, lag: int = 0) -> Value:
        """The state whose position a table holds."""
        return self.graph.leaf(Place(Area.TRIAL, Cell(table, column, lag)), STATES)

    def data(self, table: str, column: int = 0, lag: int = 0) -> Value:
        """A known number."""
        return self.graph.leaf(Place(Area.DATA, Cell(table, column, lag)))

    def parameter(self, name: str) -> Value:
        """A parameter that is the same in every row."""
        return self.graph.leaf(Place(Area.THETA, name), PARAMETERS)

    def parameter_at(self, table: str, column: int = 0, lag: int = 0) -> Value:
        """The parameter whose position a table holds; 0 where that is -1."""
        return self.graph.leaf(Place(Area.THETA, Cell(table, column, lag)), PARAMETERS)


class Term(ABC):
    """A part of the density. Make it a frozen dataclass: equal terms share their programs.

    A prior on parameters is a term over one row that reads no state.
    """

    normalises: ClassVar[bool] = False
    """Whether the integral over its states divides the likelihood. That gives a Gaussian field its
    constant, from a copy with a mean of zero. The copy's states must come after all others."""

    @property
    @abstractmethod
    def over(self) -> str:
        """The name of the rows that it is summed over. Terms with the same rows share work."""

    @abstractmethod
    def add_to(self, row: Row) -> None:
        """Write its part of one row."""
