"""The check `percentage`: a share, CV or SD of logs that is as large as a percentage would be."""

from mse.notes import Caveat
from mse.parts.given import given_settings
from mse.parts.settings import Settings, as_share


def percentage_warnings(settings: Settings) -> list[Caveat]:
    """Such a value still runs, since it may be meant: as no limit at all, or as a wild error."""
    found = []
    for given in given_settings(settings):
        values = given.value if isinstance(given.value, tuple) else (given.value,)
        if given.is_relative and (large := [x for x in values if x and 5 <= x <= 100]):
            text = f"{given.text} is not a percentage, so it means {large[0]:,.0%}."
            found.append(Caveat(f"{text} {as_share(large[0])}.", "percentage"))
    return found
