"""The options of the state-space model. Each is off unless it is given."""

from collections.abc import Mapping
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.parts.settings import Settings, Whole
from procedures.assessments.statistical.fitting.keys import FishedKeys, Keys
from procedures.assessments.statistical.fitting.layout import usable_surveys
from procedures.assessments.statistical.fitting.statistical import StatisticalAssessment

FCorrelation = Literal["independent", "equal", "ar1", "separable"]
ErrorCorrelation = Literal["independent", "ar1", "unstructured"]
Weighting = Literal["relative", "variance"]
Recruitment = Literal["random_walk", "constant", "hockey_stick", "ricker", "beverton_holt"]
HeavyTails = Annotated[float, Field(ge=0, lt=1)]
Each = TypeVar("Each")

MODELLED = ("stock_wt", "catch_wt", "maturity", "m")
"""The tables of the biology that can have a model."""


def for_each(value: Each | tuple[Each, ...] | None, count: int, usual: Each) -> tuple[Each, ...]:
    """A setting that may be given once for all, as one value for each."""
    return value if isinstance(value, tuple) else (usual if value is None else value,) * count


class FleetOptions(Settings):
    """The F of one fleet, and the errors of its catch at age."""

    f_state_keys: FishedKeys | None = None
    """A key an age for its F state, or -1 for no fishing. Left out, one for each age, up to
    the oldest that is surveyed or in Fbar; the last two always share."""
    f_correlation: FCorrelation | None = None
    """How the yearly steps of the F states are correlated. Left out, ar1. With separable, their
    mean and their departures from it each return to a level."""
    f_sd_keys: FishedKeys | None = None
    """A key an age for the sd of the steps of ln F; a state takes its youngest age's. Left out,
    one for all."""
    catch_sd_keys: FishedKeys | None = None
    """A key an age for the sd of log catch. Left out, the first age has one and the rest one."""
    catch_correlation: ErrorCorrelation = "independent"
    """How the errors of one year's log catches are correlated over ages."""
    catch_correlation_keys: FishedKeys | None = None
    """Under ar1, a key for each gap between neighbouring ages. Left out, one for all."""
    catch_weighting: Weighting = "relative"
    """What the weight of a catch at age means: its variance is divided by a relative weight, and
    is the weight itself under variance."""
    catch_link_keys: FishedKeys | None = None
    """A key an age for the link from the predicted catch to its variance, or -1 for none."""
    catch_heavy_tails: HeavyTails = 0.0
    """The share of the errors of log catch that follow Student's t with 3 degrees of freedom."""


class BiologyModel(Settings):
    """Takes a table of the biology as observations of a smooth field over years and cohorts."""

    mean_keys: Keys | None = None
    """A key an age for the mean of the field. Left out, one for each age."""
    sd_keys: Keys | None = None
    """A key an age for the sd of the log observations. Left out, one for all. Maturity has none."""
    plus_group_steps: bool = False
    """Whether the yearly steps of the last age have a precision of their own."""


class StateSpaceOptions(FleetOptions, StatisticalAssessment):
    """What the model is. Its own settings of a `FleetOptions` are those of the total catch."""

    n_sd_keys: Keys | None = None
    """A key an age for the sd of the process error in ln N. Left out, one for recruits and one
    for the rest."""
    survey_correlations: ErrorCorrelation | tuple[ErrorCorrelation, ...] | None = None
    """For all surveys or for each, how one year's errors are correlated over ages. Left out,
    independent."""
    survey_correlation_keys: tuple[Keys, ...] | None = None
    """For each survey under ar1, a key for each gap between its ages, counting on from the
    catch's; [] for any other. Left out, one for each such survey."""
    exploitable_indices: tuple[str, ...] | None = None
    """The names of the indices of exploitable biomass to fit, at mid-year and with F over its sum
    as the selectivity. Left out, none."""
    survey_weightings: Weighting | tuple[Weighting, ...] | None = None
    """For all surveys or for each, what the weights mean: see `catch_weighting`. Left out,
    relative."""
    fixed: Mapping[str, float] | None = None
    """Parameters that are held at a value, with the names and scale of `parameters.csv`."""
    initial: Mapping[str, float] | None = None
    """Values that a first fit starts from, with the names and scale of `parameters.csv`."""
    recruitment: Recruitment = "random_walk"
    """What log recruits scatter about: last year's, a constant, or a curve of the SSB."""
    recruitment_breaks: tuple[int, ...] | None = None
    """Under constant recruitment, the years after which the mean changes."""
    stock_wt_model: BiologyModel | None = None
    """A model of the weights in the stock, which then replaces their table."""
    catch_wt_model: BiologyModel | None = None
    """A model of the weights in the catch, which then replaces their table."""
    maturity_model: BiologyModel | None = None
    """A model of maturity, which then replaces its table."""
    m_model: BiologyModel | None = None
    """A model of natural mortality, which then replaces its table."""
    component_catchability_keys: Keys | None = None
    """A key for the catchability of each spawning component's survey, in the numbering of
    `catchability_keys`. Left out, one for all."""
    component_sd_keys: Keys | None = None
    """A key for the sd of each spawning component's survey, in the numbering of
    `survey_sd_keys`. Left out, one for each."""
    component_process_keys: Keys | None = None
    """A key for the sd of the steps of each spawning component but the first. Left out, one for
    each."""
    catchability_power_keys: tuple[FishedKeys, ...] | None = None
    """For each survey a key an age for the power of abundance that it follows, or -1 for 1."""
    survey_link_keys: tuple[FishedKeys, ...] | None = None
    """For each survey a key an age, as for `catch_link_keys` and counting on from them."""
    extra_sd_keys: tuple[tuple[str, int, int, Whole], ...] | None = None
    """Observations whose sd has an estimated factor, each as [source, year, age, key]. The source
    is `catch`, or the name of a catch fleet or a survey."""
    catch_scale_keys: Mapping[int, FishedKeys] | None = None
    """By year, a key an age for the estimated ratio of removals to reported catch, or -1 for 1."""
    catch_fleets: tuple[FleetOptions, ...] | None = None
    """The settings of each fleet whose catch at age the data hold, with keys that count on
    through the fleets. Left out, the total catch is fitted."""
    survey_heavy_tails: HeavyTails | tuple[HeavyTails, ...] | None = None
    """For all surveys or for each a share, as for `catch_heavy_tails`."""
    f_heavy_tails: HeavyTails = 0.0
    """The same share for the steps of ln F."""
    n_heavy_tails: HeavyTails | tuple[HeavyTails, ...] | None = None
    """The same share for the process error in ln N, at all ages or at each."""
    closed_years: Literal["unfished", "missing"] | None = None
    """What a year with a zero catch at every age means: that F was zero, or as in SAM that the
    catch is unknown. Left out, unfished, unless `sam_config` describes data with such a year."""

    @property
    def fleets(self) -> tuple[FleetOptions, ...]:
        """The settings of each catch fleet, or of the total catch."""
        return self.catch_fleets or (self,)

    @property
    def biology_models(self) -> dict[str, BiologyModel]:
        """By table, those that are on."""
        models = {name: getattr(self, f"{name}_model") for name in MODELLED}
        return {name: model for name, model in models.items() if model is not None}

    def surveys(self, data: Observations) -> list[Survey]:
        also = [each.name for each in data.surveys if each.kind in ("abundance", "catch", "fbar")]
        return usable_surveys(data, [*also, *(self.exploitable_indices or ())])

    def other_sources(self, data: Observations) -> list[Survey]:
        """Any catch fleets, their sums and the spawning components, all as surveys."""
        ages, first = data.aged()[0], data.first_year
        fleets = (*data.catch_fleets, *data.catch_sums) if self.catch_fleets else ()
        return [
            *(
                Survey(x.name, first, x.catch_n, (ages.first, ages.last), weights=x.weights)
                for x in fleets
            ),
            *(each.since(first).until(data.last_year + 1) for each in data.components),
        ]
