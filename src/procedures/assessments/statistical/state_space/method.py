"""The settings of the state-space model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self

from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.errors import InputError
from mse.formats.selection import Beside
from mse.parts.registry import register
from mse.parts.settings import Count, Prepared
from mse.status import Status
from procedures.assessments.statistical.fitting.keys import (
    FishedKeys,
    Keys,
    catch_counts,
    check_fished,
    check_length,
    check_numbering,
    fishing_keys,
    key_count,
)
from procedures.assessments.statistical.fitting.model import AgeLikelihood, ReplicateFit
from procedures.assessments.statistical.fitting.statistical import (
    Fits,
    PreparedStatistical,
    StatisticalAssessment,
)
from procedures.assessments.statistical.state_space.model import StateSpaceLikelihood
from procedures.assessments.statistical.state_space.options import FCorrelation, StateSpaceOptions
from procedures.assessments.statistical.state_space.sam_files import (
    check_against_saved_fit,
    filed_model,
    filed_settings,
)

_BUILT = {"f_state_keys", "f_correlation", "f_sd_keys", "n_sd_keys"}


@register("state_space")
class StateSpace(StateSpaceOptions):
    """The state-space model (SAM): random walks in F and recruitment, and error in survival."""

    sam_config: Beside = None
    """SAM's `model.cfg` or a saved fit, for the settings that are left out here. Left out, any that
    came with the stock."""
    fixed_file: Beside = None
    """A table of more `fixed` parameters, by `name` and `value`. Left out, any `held.csv` or
    `settings.json` that came with the stock's `model.cfg`."""
    parameter_interval: Count = 1
    """Years between estimates of the fixed parameters in a loop. The states are always updated."""

    def with_files(self, sources: Sequence[Path]) -> Self:
        """Take the configuration and the held parameters that came with the stock."""
        found = {k: x for k, x in filed_model(sources).items() if getattr(self, k) is None}
        return self.replace(**found) if found else self

    def prepare(self, data: Observations) -> "PreparedStateSpace":
        config, held = (
            x if isinstance(x, Path) else None for x in (self.sam_config, self.fixed_file)
        )
        if config is None and held is None:
            return self._completed(data)
        given = filed_settings(self, config, held, data)
        try:
            return self.replace(**given)._completed(data)
        except InputError as error:
            raise InputError(f"With the settings of {config or held}: {error}") from None

    def _completed(self, data: Observations) -> "PreparedStateSpace":
        for key, field in StateSpaceOptions.model_fields.items():
            built = key in _BUILT or key in StatisticalAssessment.model_fields
            if getattr(self, key) != field.default and not built:
                raise InputError(f"assessment.{key}: state_space lacks this option. Leave it out.")
        if self.f_correlation == "separable":
            raise InputError("assessment.f_correlation: state_space lacks separable F. Choose ar1.")
        observed, catches = self._observation_keys(data), catch_counts(data)
        states = fishing_keys(data) if self.f_state_keys is None else self.f_state_keys
        f_sd = (0,) * catches.size if self.f_sd_keys is None else self.f_sd_keys
        n_sd = (0, *[1] * (catches.size - 1)) if self.n_sd_keys is None else self.n_sd_keys
        check_fished("f_state_keys", states, catches)
        for setting, keys in (("f_state_keys", states), ("f_sd_keys", f_sd), ("n_sd_keys", n_sd)):
            check_length(setting, keys, catches.size)
            check_numbering(setting, keys)
        taken = {f_sd[states.index(state)] for state in range(key_count(states))}
        if taken != set(range(key_count(f_sd))):
            raise InputError(
                f"assessment.f_sd_keys: an F state takes the key of its youngest age, which leaves "
                f"{sorted(taken)} of {list(f_sd)}. Give every state a key, and every key a state."
            )
        if key_count(states) == 1 and self.f_correlation not in (None, "independent"):
            raise InputError(
                "assessment.f_correlation: one F state has nothing to be correlated with. Set it "
                "to independent."
            )
        return self._filled(
            PreparedStateSpace,
            **observed,
            f_state_keys=states,
            f_correlation=self.f_correlation or ("ar1" if key_count(states) > 1 else "independent"),
            f_sd_keys=f_sd,
            n_sd_keys=n_sd,
        )


class PreparedStateSpace(PreparedStatistical, StateSpace, Prepared):
    """With every key filled in."""

    f_state_keys: FishedKeys
    f_correlation: FCorrelation
    f_sd_keys: FishedKeys
    n_sd_keys: Keys

    def doubts(self, data: Observations, belief: Belief[Fits]) -> list[str]:
        def is_own_model() -> bool:
            filed = StateSpace(sam_config=self.sam_config).prepare(data)
            keys = StateSpaceOptions.model_fields.keys() - {
                "initial",
                "tolerance",
                "max_iterations",
            }
            return all(getattr(self, key) == getattr(filed, key) for key in keys)

        if isinstance(self.sam_config, Path):
            nll = float(belief.values["nll"][0])
            check_against_saved_fit(self.sam_config, data, nll, is_own_model)
        return super().doubts(data, belief)

    def model(self, data: Observations) -> StateSpaceLikelihood:
        keys = (self.f_state_keys, self.f_correlation, self.f_sd_keys, self.n_sd_keys)
        return StateSpaceLikelihood(self.layout(data), *keys)

    def fit(
        self, model: AgeLikelihood, last: ReplicateFit | None
    ) -> tuple[Status, ReplicateFit | None]:
        recent = last and model.layout.n_years - last.n_years < self.parameter_interval
        if last and recent and self.parameter_interval > 1 and model.can_resume(last):
            held = model.hold(last, self.tolerance)
            if held is not None:
                return Status.OK, held
        return super().fit(model, last)
