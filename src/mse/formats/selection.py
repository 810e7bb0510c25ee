"""The `stock.` settings: which files to read, and which part of them."""

from typing import ClassVar, Literal

from pydantic import Field

from mse.data.survey import IndexKind
from mse.errors import InputError
from mse.parts.settings import InputPath, Range, Settings, Share

Beside = Literal["none"] | InputPath | None
"""A file that is looked for beside the data if it is left out, and not used if it is `none`."""


class Selection(Settings):
    """The years, ages and surveys to use. Ranges are [first, last]."""

    untried: ClassVar = frozenset({"path", "name", "years", "ages", "plus_group", "fbar_ages"})

    name: str | None = None
    """What to call the stock. It also picks one from a file that holds several."""
    years: Range | None = None
    """The years. Left out, all that have catches."""
    ages: Range | None = None
    """The ages. Left out, all; but the plus group is lowered if the age below has zero catches."""
    plus_group: bool | None = None
    """Whether the last age holds all older fish. Left out, it does unless the file says not."""
    fbar_ages: Range | None = None
    """The ages that Fbar covers. Left out, the file's, or all but the first and last two."""
    fleets: tuple[str, ...] | None = None
    """The names of the surveys to use. Left out, all."""
    surveys: InputPath | None = None
    """A further file of surveys: a tuning file, a table or FLIndices."""
    biomass_indices: dict[str, IndexKind] = Field(default_factory=dict)
    """What each index without ages measures, by name. Left out, SSB in a tuning file."""
    lengths: InputPath | None = None
    """A table of `numbers` by `year` and `length`."""
    sam_config: Beside = None
    """SAM's configuration, for the ages and the model. Left out, a `model.cfg` beside the data."""
    observation_weights: Beside = None
    """A table of `weight` by `fleet`, `year` and `age`. Left out, any `weights.csv`."""
    tags: Beside = None
    """A table of tags released and recaptured. Left out, any `tags.csv`."""
    components: Beside = None
    """A table of `value` by `component`, `year` and `period`. Left out, any `components.csv`."""
    catch_fleets: tuple[InputPath, ...] | None = None
    """Each fleet's table of catch at age, in order. Left out, any such as `cn_A.dat`."""
    f_spawn: Share | None = None
    """The share of F before spawning, in place of the files'."""
    m_spawn: Share | None = None
    """The share of M before spawning, in place of the files'."""


def within(available: range, wanted: tuple[int, int] | None, key: str, source: object) -> range:
    """The range that a `stock.` setting picks from what a file has; all of it if none is set."""
    if wanted and not (
        wanted[0] in available and wanted[1] in available and wanted[0] <= wanted[1]
    ):
        raise InputError(
            f"stock.{key}: {list(wanted)} is not within {available[0]} to {available[-1]}, which "
            f"{source} has. Narrow it."
        )
    return range(wanted[0], wanted[1] + 1) if wanted else available
