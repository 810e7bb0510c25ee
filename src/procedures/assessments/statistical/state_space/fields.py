"""From a table of the biology to the scale of its field, and back."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.data.biology import Biology
from mse.numerics.arrays import Array, log_positive, ratio

_PARTS = ("landings_wt", "discards_wt")
_SQUASH = 1e-6  # As in SAM, which moves a maturity of 0 or 1 inside the beta's range.


def field_observations(biology: Biology, name: str) -> Array:
    """The logs of a table, or the logits of maturity, with NaN for what is absent."""
    if name == "catch_wt":
        unknown = np.isnan([*np.broadcast_arrays(*map(biology.given, _PARTS))]).all(axis=0)
        return log_positive(np.where(unknown, np.nan, biology.catch_wt))
    if name == "maturity":
        share = 0.5 + (1 - _SQUASH) * (biology.given(name) - 0.5)
        return np.log(share / (1 - share))
    return log_positive(biology.given(name))


def with_fields(biology: Biology, fields: Mapping[str, Array]) -> Biology:
    """The biology with some fields (replicate, year, age) in place of tables, unless NaN.

    A field of catch weights keeps the ratio of the weights of landings and discards.
    """
    for name, field in fields.items():
        values = np.exp(field[:, : biology.n_years])
        values = values / (1 + values) if name == "maturity" else values
        values = np.where(np.isnan(values), getattr(biology, name), values)
        tables = {name: values}
        if name == "catch_wt":
            tables = {x: values * ratio(getattr(biology, x), biology.catch_wt, 1.0) for x in _PARTS}
        absent = {key: mask for key, mask in biology.absent.items() if key != name}
        biology = replace(biology, **tables, absent=absent)
    return biology
