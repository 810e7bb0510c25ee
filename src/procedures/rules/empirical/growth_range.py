"""The growth rates that the rules rfb and chr were tested for, as cat3advice has them."""

from contextlib import suppress

from mse.errors import InputError
from mse.notes import warn
from mse.roles.rule import Background

FAST, TOO_FAST = 0.32, 0.45
"""The von Bertalanffy k (per year) from which chr takes over from rfb, and at which it ends."""


def check_growth(rule: str, k: float | None, background: Background) -> None:
    """Warn if the k that is given, or else the stock's if it has one, is for another rule."""
    if k is None:
        with suppress(InputError):
            k = background.reference_point("k")
    if k is None:
        return
    suited = "rfb" if k < FAST else "chr" if k < TOO_FAST else None
    if suited != rule:
        meant = f"below {FAST}" if rule == "rfb" else f"from {FAST} to below {TOO_FAST}"
        mend = f"Choose rule={suited}, or tune" if suited else "Tune"
        warn(
            "rule_out_of_range",
            f"rule={rule} is meant for a growth rate k {meant}, and this stock's is {k:.3g}, so it "
            f"may not be precautionary. {mend} rule.multiplier in simulations of this stock.",
        )
