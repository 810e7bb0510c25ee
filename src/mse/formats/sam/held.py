"""Parameters that a script held at a value, which `model.cfg` cannot express."""

import json
import math
from pathlib import Path

from mse.errors import InputError
from mse.formats.cells import read_sheet
from mse.formats.text import plain_name, read_text


def read_held(path: Path) -> dict[str, float]:
    """A table with the columns `name` and `value`, or the `held_parameters` of a JSON file."""
    if path.suffix.lower() == ".json":
        return _from_json(path)
    sheet = read_sheet(path, "name")
    names, values = sheet.labels("name").tolist(), sheet.numbers("value")
    sheet.require("value", values == values, "a number. Give one, or remove the row")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path} holds {twice[0]} twice. Remove one.")
    return dict(zip(names, values.tolist(), strict=True))


def _from_json(path: Path) -> dict[str, float]:
    try:
        held = json.loads(read_text(path, "bytes of YAML"), parse_int=float)["held_parameters"]
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        held = None
    if not isinstance(held, dict) or not all(
        isinstance(value, float) and math.isfinite(value) for value in held.values()
    ):
        raise InputError(
            f'{path} should be JSON such as {{"held_parameters": {{"log_sd_n_1": -5}}}}. Mend it.'
        )
    return {plain_name(name): value for name, value in held.items()}
