"""Keys: one whole number an age, where ages with the same number share a state or parameter."""

from collections.abc import Iterable, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from mse.data.observations import Observations
from mse.errors import InputError
from mse.numerics.arrays import Array
from mse.parts.settings import Whole

Keys = tuple[Whole, ...]
FishedKeys = tuple[Annotated[int, Field(ge=-1)], ...]
"""Keys in which -1 marks an age that is never caught."""


def key_count(*lists: Iterable[int]) -> int:
    """The number of states or parameters that some keys stand for."""
    return max((key for keys in lists for key in keys), default=-1) + 1


def keys_by_age(counts: Array, first_key: int = 0) -> tuple[int, ...]:
    """A key for each age, from its number of observations. The last two ages share one.

    So does an age with fewer than three observations, with the next that has enough.
    """
    enough = counts >= 3 if np.any(counts >= 3) else np.ones(counts.size, bool)
    keys = np.minimum(np.cumsum(enough) - enough, max(enough.sum() - 2, 0))
    return tuple((first_key + keys).tolist())


def catch_counts(data: Observations) -> Array:
    """The number of positive catches at each age in the first replicate."""
    return (data.aged()[1][0] > 0).sum(axis=0)


def fishing_keys(data: Observations) -> tuple[int, ...]:
    """The usual keys of F: by age, and -1 for an age that is never caught.

    F is flat from the oldest age that is surveyed or in Fbar. Beyond it, catches alone cannot tell
    a low F from many fish.
    """
    ages, catches = data.aged()[0], catch_counts(data)
    oldest = max([ages.fbar[1], *(survey.ages[1] for survey in data.surveys if survey.ages)])
    keys = np.array(keys_by_age(catches))
    return tuple(np.where(catches > 0, np.minimum(keys, keys[oldest - ages.first]), -1).tolist())


def check_length(setting: str, keys: Sequence[int], ages: int, whose: str = "the stock") -> None:
    """Refuse keys that are not one an age."""
    if len(keys) != ages:
        raise InputError(
            f"assessment.{setting}: {list(keys)} has {len(keys)} keys, and {whose} needs "
            f"{ages}. Give one an age, or one for an index without ages."
        )


def check_numbering(setting: str, keys: Iterable[int]) -> None:
    """Refuse keys with a gap."""
    used = set(keys) - {-1}
    if gaps := set(range(len(used))) - used:
        raise InputError(
            f"assessment.{setting}: no age has the key {min(gaps)}. Number the keys from 0, "
            "without gaps."
        )


def check_observed(setting: str, keys: Sequence[int], counts: Iterable[float]) -> None:
    """Refuse a key whose ages have no observations."""
    seen = {key for key, n in zip(keys, counts, strict=True) if n > 0}
    if unseen := sorted({key for key in keys if key >= 0} - seen):
        raise InputError(
            f"assessment.{setting}: the ages with the key {unseen[0]} have no positive values, so "
            "nothing estimates it. Give them the key of a neighbouring age."
        )


def check_fished(setting: str, keys: Sequence[int], catches: Array) -> None:
    """Check keys of the catch against each age's number of positive catches."""
    check_length(setting, keys, catches.size)
    if any(key < 0 and count for key, count in zip(keys, catches, strict=True)):
        raise InputError(
            f"assessment.{setting}: -1 is for an age that is never caught, and one that has it "
            "has catches. Give it a key."
        )
    check_observed(setting, keys, catches)
