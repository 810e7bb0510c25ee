"""Everything that a user's program may rely on. Run this file to add new entries to the list."""

import argparse
import importlib
import inspect
from dataclasses import fields, is_dataclass
from pathlib import Path

from experiments.assessment.settings import AssessSettings
from experiments.catalogue import ROLES, aliases_of, settings_of
from experiments.cli import COMMANDS
from experiments.evaluation.ready_studies import ready_studies
from experiments.evaluation.study import Study
from experiments.evaluation.tuning.goal import Goal
from experiments.forecast.mixed import MixedForecastSettings
from experiments.forecast.settings import ForecastSettings
from experiments.refpts.settings import RefptsSettings
from mse.parts.registry import LATER_NAMES, parts
from mse.parts.settings import Settings
from procedures import CatchRates, SurveyTows

LIST = Path(__file__).with_name("public_surface.txt")
PACKAGES = ("mse", "operating_models", "procedures", "experiments")
SCHEMAS = {
    "run": Study,
    "tune": Goal,
    "index catch rates": CatchRates,
    "index tows": SurveyTows,
    "refpts": RefptsSettings,
    "assess": AssessSettings,
    "forecast": ForecastSettings,
    "mixed forecast": MixedForecastSettings,
}


def members_of(public_class):
    """Its own members, and those that it inherits from any class of ours."""
    for base in public_class.__mro__:
        if base.__module__.split(".")[0] in PACKAGES:
            yield from vars(base)


def keys_of(schema):
    return [key for key, *_ in (*settings_of(schema), *aliases_of(schema))]


def surface():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value, full = getattr(package, name), f"name {package.__name__}.{name}"
            yield full
            if inspect.isfunction(value):
                yield from (f"{full}({each})" for each in inspect.signature(value).parameters)
            elif inspect.isclass(value):
                members = [each.name for each in fields(value)] if is_dataclass(value) else []
                members += [each for each in members_of(value) if not hasattr(Settings, each)]
                yield from (f"{full}.{each}" for each in members if not each.startswith("_"))
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"experiments.commands.{command}").add_arguments(parser)
        yield f"command {command}"
        yield from (f"flag {command} {flag}" for flag in parser._option_string_actions)
    yield from (f"study {name}" for name in ready_studies())
    for command, schema in SCHEMAS.items():
        yield from (f"key {command}: {key}" for key in keys_of(schema))
    for role in ROLES:
        for name, part in parts(role).items():
            if part.__module__.split(".")[0] in PACKAGES:
                yield f"part {role}={name}"
                yield from (f"key {role}={name}: {key}" for key in keys_of(part))


def test_nothing_public_is_lost_and_nothing_is_added_by_accident():
    listed, found = set(LIST.read_text().splitlines()), set(surface())
    assert sorted(listed - found) == [], "These were released, and must keep working."
    assert sorted(found - listed) == [], "If these are meant to be public, add them to the list."


def test_a_user_may_keep_any_name_of_a_part_that_the_first_release_lacked():
    ours = {line for line in LIST.read_text().splitlines() if line.startswith("part ")}
    later = {f"part {role}={name}" for role, names in LATER_NAMES.items() for name in names}
    assert later <= ours
    assert len(ours - later) == 78, "Add a new part's name to LATER_NAMES."


if __name__ == "__main__":
    earlier = LIST.read_text().splitlines() if LIST.exists() else []
    LIST.write_text("\n".join(sorted({*earlier, *surface()})) + "\n")
