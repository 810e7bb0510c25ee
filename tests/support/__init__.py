"""Helpers that several test modules share."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared(relative):
    """A real stock or reference result from ../shared; the test skips without that folder."""
    path = SHARED / relative
    if not SHARED.is_dir():
        pytest.skip(f"needs ../shared/{relative}, which is not distributed with the project")
    if not path.exists():
        pytest.fail(f"../shared has no {relative}. Complete that folder, or correct the name.")
    return path


def mse(*words):
    """Run the command in this process, and return its exit status."""
    from experiments.cli import main

    return main([str(word) for word in words])
