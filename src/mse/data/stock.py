"""A stock as its files describe it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.synthesis_run import Runs
from mse.numerics.arrays import Array


@dataclass(frozen=True)
class Sensitivities:
    """An Aberdeen `.sen` table and its `.sum` summary, in thousands of fish, kg and tonnes.

    `values` and `cvs` are by age, under the keys `stock_n` (on 1 January of `year`), `landings_f`,
    `discards_f`, `landings_wt`, `discards_wt`, `stock_wt`, `m` and `maturity`. `summary` is by
    catch year, under `recruits`, `ssb`, `biomass` and `fbar`. The files do not give the shares of
    F and M before spawning, which are settings.
    """

    year: int
    values: Mapping[str, Array]
    cvs: Mapping[str, Array]
    summary: Mapping[str, Array]
    f_spawn: float = 0.0
    m_spawn: float = 0.0


@dataclass(frozen=True)
class Stock:
    """Real data, with the results of an assessment if the files hold any.

    `data` has one replicate. `assessed` has one, or several if it is an ensemble. `sources` lists
    every file that was read.
    """

    name: str
    data: Observations
    assessed: StockAtAge | None = None
    sensitivities: Sensitivities | None = None
    sources: tuple[Path, ...] = ()
    member_catches: Mapping[str, Array] = field(default_factory=dict, repr=False)
    """The `catch`, `landings` and `catch_n` of an ensemble's members, wherever those differ.
    `data` holds the first member's."""
    hints: tuple[str, ...] = field(default=(), repr=False)
    """What else lies in or beside its files, for a message about data that it lacks."""
    synthesis: Runs | None = field(default=None, repr=False)
    """The runs of Stock Synthesis that it was read from. `data` then holds the first one's catches
    and indices."""
