"""Helpers that several test modules share."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared(relative):
    """A real stock or reference result from beside the project; the test skips without it."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/{relative}, which is not distributed with the project")
    return path


def mse(*words):
    """Run the command in this process, and return its exit status."""
    from experiments.cli import main

    return main([str(word) for word in words])
