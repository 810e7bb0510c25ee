"""The `stock.` settings: which files to read, and which part of them."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from mse.data.survey import IndexKind
from mse.errors import InputError, suggest
from mse.formats.names import QUANTITIES
from mse.formats.raw import TOTAL_WEIGHTS
from mse.formats.units import UNIT_GROUPS, factors_of
from mse.parts.settings import (
    InputPath,
    Interval,
    NonNegative,
    Positive,
    Range,
    Settings,
    Share,
    one_or_more,
)

_KEYS = {
    "tables": set(QUANTITIES.values()),
    "columns": {*TOTAL_WEIGHTS, "index"},
    "units": {*UNIT_GROUPS, *(key for keys in UNIT_GROUPS.values() for key in keys)},
}

Beside = Literal["none"] | InputPath | None
"""A file that is looked for beside the data if it is left out, and not used if it is `none`."""
_SAM_FILES = ("sam_config", "observation_weights", "tags", "components", "catch_fleets")


class Selection(Settings):
    """The years, ages and surveys to use. Ranges are [first, last]."""

    untried: ClassVar = frozenset(
        {
            *_SAM_FILES,
            "path",
            "name",
            "years",
            "ages",
            "plus_group",
            "fbar_ages",
            "tables",
            "columns",
            "ignore_total",
        }
    )

    name: str | None = None
    """What to call the stock. It also picks one from a file that holds several."""
    years: Range | None = None
    """The years of the catches, surveys and lengths to use. Left out, all that have catches."""
    ages: Range | None = None
    """The ages to use. Left out, all; but for a stock with no estimates of its own, the plus group
    is lowered if the age below it has zero catches, or if it is far beyond the surveys' ages."""
    plus_group: bool | None = None
    """Whether the last age holds all older fish. Left out, it does unless the file says not."""
    fbar_ages: Range | None = None
    """The ages that Fbar covers. Left out, the file's; or else all but the first two and the last
    two, or with five ages or fewer all but any plus group."""
    fleets: tuple[str, ...] | None = None
    """The names of the surveys to use. Left out, all."""
    surveys: InputPath | tuple[InputPath, ...] | None = None
    """A further file of surveys, or a list of them: a tuning file, a table or FLIndices."""
    timing: dict[str, Share | Interval] = Field(default_factory=dict)
    """When each survey is held, by name: a fraction of the year, or [start, end]."""
    biomass_indices: dict[str, IndexKind] = Field(default_factory=dict)
    """What each index without ages measures, by name. Left out, it is SSB in a tuning file, and
    total biomass in a table that does not say."""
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
    zero_catch: Positive | dict[str, Positive] | None = None
    """The number (thousands) that replaces each catch at age of zero, as some scripts for SAM do;
    or one for each catch fleet that is named. Left out, zeros stay."""
    ignore_total: bool = False
    """Whether to set aside the files' total catch, as when it is only the landings. The catch is
    the sum of numbers times weights either way."""
    m: NonNegative | tuple[NonNegative, ...] | InputPath | None = None
    """Natural mortality (per year), in place of the files': a number, a list by age, or a table."""
    maturity: Share | tuple[Share, ...] | InputPath | None = None
    """The share that is mature, in place of the files': a number, a list by age, or a table."""
    f_spawn: Share | tuple[Share, ...] | InputPath | None = None
    """The share of F before spawning, in place of the files': a number, a list or a table."""
    m_spawn: Share | tuple[Share, ...] | InputPath | None = None
    """The share of M before spawning, in place of the files': a number, a list or a table."""
    units: dict[str, str] = Field(default_factory=dict)
    """The unit of the files' `numbers`, `weights` or `totals`, or of one table, as {weights: g}."""
    tables: dict[str, InputPath] = Field(default_factory=dict)
    """The file that holds a quantity, in place of any that is found, as {catch_n: final.dat}."""
    columns: dict[str, Annotated[tuple[str, ...], BeforeValidator(one_or_more)]] = Field(
        default_factory=dict
    )
    """Which columns of a yearly table are an `index`, or add up to the `catch`, `landings` or
    `discards`, as {catch: [trawl, nets]}."""

    @field_validator("tables", "columns", "units")
    @classmethod
    def _check_names(cls, given: dict[str, Any], about: ValidationInfo) -> dict[str, Any]:
        known = _KEYS[str(about.field_name)]
        for key, value in given.items():
            if key not in known:
                raise ValueError(f"there is no '{key}'. {suggest(key, known)}")
            factors = factors_of(UNIT_GROUPS.get(key, (key,))[0])[0]
            if about.field_name == "units" and value not in factors:
                raise ValueError(f"'{value}' is no unit of {key}. {suggest(value, factors)}")
        return given

    @property
    def survey_files(self) -> tuple[Path, ...]:
        """The files that `surveys` names."""
        return tuple(one_or_more(self.surveys))

    @property
    def replaced(self) -> dict[str, Any]:
        """What is given in place of the files' own, by quantity: a number, a list or a path."""
        given = {key: getattr(self, key) for key in ("m", "maturity", "f_spawn", "m_spawn")}
        return self.tables | {key: value for key, value in given.items() if value is not None}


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
