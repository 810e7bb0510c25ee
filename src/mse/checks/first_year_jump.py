"""A step from the past into the projection that the past makes implausible."""

from collections.abc import Iterator

import numpy as np

from mse.checks.evidence import Evidence
from mse.numerics.arrays import log_positive

_LEAST_FACTOR = 1.5
_USUAL_SHARE = 0.95
_NAMES = {"catch": "catch", "fbar": "F", "ssb": "SSB"}


def first_year_jump(evidence: Evidence) -> Iterator[str]:
    """Median catch, F or SSB changes by more than in 95% of past years, and by over 1.5 times.

    Agreed advice accounts for catch and F, and for an SSB that moves against the F that it sets.
    A scenario accounts for SSB. A made-up past has no TAC to keep to.
    """
    if evidence.unfished or evidence.made_up:
        return
    year = int(evidence.paths.years[0])
    steps = {name: step for name in _NAMES if (step := _jump(evidence, name)) is not None}
    fishing = {name: step for name, step in steps.items() if name != "ssb"}
    if fishing and evidence.ruled[0]:
        words = ", and ".join(_words(name, *step) for name, step in fishing.items())
        yield (
            f"In {year}, the first projected year, {words}. That year's TAC is usually set "
            "already, and the early risks depend on it. Give it, as "
            f"agreed_advice={{{year}:TONNES}}, or set agreed_advice=last_catch."
        )
    if "ssb" in steps and not evidence.has_scenarios:
        if "fbar" in steps and (steps["fbar"][0] > 1) != (steps["ssb"][0] > 1):
            return  # Fishing before spawning explains it.
        yield (
            f"In {year}, the first projected year, {_words('ssb', *steps['ssb'])}. Check the last "
            "year's estimates with mse assess, and the years that operating_model.biology_years "
            "takes the future's weights and maturity from."
        )


def _jump(evidence: Evidence, name: str) -> tuple[float, float] | None:
    """The first year over the last, and the factor that the past seldom exceeds, if it is more."""
    past = evidence.past_median(name)
    changes = np.abs(np.diff(log_positive(past)))
    changes = changes[np.isfinite(changes)]
    if not changes.size or not past[-1] > 0:  # A closed fishery has no level to keep to.
        return None
    usual = float(np.exp(np.quantile(changes, _USUAL_SHARE)))
    step = float(np.median(evidence.paths.series[name][:, 0]) / past[-1])
    most = max(usual, _LEAST_FACTOR)
    return (step, usual) if step > most or step < 1 / most else None


def _words(name: str, step: float, usual: float) -> str:
    return (
        f"{_NAMES[name]} is {step:.0%} of the year before's (95% of past years have "
        f"{1 / usual:.0%} to {usual:.0%})"
    )
