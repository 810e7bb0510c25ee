"""Which settings of `mse refpts` changed nothing."""

from typing import Any

from experiments.idle.comparison import same
from experiments.idle.trials import trial_of, warn_of_idle_settings
from experiments.refpts.estimate import ReferencePointSet, reference_points
from experiments.refpts.settings import RefptsSettings
from mse.extending.plugins import Plugin

_FEW_DRAWS = 20


def try_settings(
    settings: RefptsSettings, own: ReferencePointSet, plugins: tuple[Plugin, ...]
) -> None:
    """Warn of each setting that changes neither the points `own` nor the tables behind them."""

    def few_draws(other: RefptsSettings) -> Any:
        return reference_points(other.replace(draws=_FEW_DRAWS, cluster="local")).findings()

    def whole(other: RefptsSettings) -> bool:
        return not same(reference_points(other, plugins=plugins).findings(), own.findings())

    quick = [trial_of(settings, few_draws)] if "draws" in own.used else []
    warn_of_idle_settings(settings, [*quick, whole])
