"""Hybrid tuning (Pope and Shepherd 1985), as modified in Darby and Flatman (1994, section 9)."""

import numpy as np

from mse.data.observations import Observations
from mse.errors import InputError, suggest
from mse.notes import note
from mse.parts.registry import register
from mse.parts.settings import Prepared
from procedures.assessments.vpa.laurec_shepherd import LaurecShepherd, PreparedLaurecShepherd


@register("hybrid")
class Hybrid(LaurecShepherd):
    """Hybrid tuning: as Laurec-Shepherd, but some fleets' log catchability has a linear trend."""

    trend_fleets: tuple[str, ...] | None = None
    """The fleets with a trend; at least one must have none. Left out, all but the one that tunes
    the most ages."""

    def prepare(self, data: Observations) -> "PreparedHybrid":
        settings = self._terminal_settings(data)
        self._check_tuning(data)
        series, points = self._points(data)
        fleets = series.fleet[points > 0]
        used = [series.surveys[fleet].name for fleet in np.unique(fleets)]
        if len(used) < 2:
            raise InputError(
                f"assessment=hybrid needs two fleets, one with no trend, and only {used[0]} has "
                "enough recent values. Choose laurec_shepherd."
            )
        trends, names = self.trend_fleets, [survey.name for survey in data.surveys]
        if trends is None:
            steady = series.surveys[int(np.bincount(fleets).argmax())].name
            trends = tuple(name for name in used if name != steady)
            note(
                f"hybrid holds the catchability of {steady} constant, and fits a trend for every "
                "other fleet. Set assessment.trend_fleets to choose."
            )
        for name in trends:
            if name not in names:
                raise InputError(
                    f"assessment.trend_fleets: no survey '{name}'. {suggest(name, names)}"
                )
        if set(used) <= set(trends):
            raise InputError(
                "assessment.trend_fleets: with a trend in every fleet, nothing fixes the trend of "
                f"the stock. Leave out one of {', '.join(used)}."
            )
        return self._filled(PreparedHybrid, **settings, trend_fleets=trends)


class PreparedHybrid(PreparedLaurecShepherd, Hybrid, Prepared):
    """Hybrid tuning with no setting left out."""

    trend_fleets: tuple[str, ...]

    def _has_trend(self, fleet: str) -> bool:
        return fleet in self.trend_fleets
