"""How the cost of the true stock grows with its units, fleets and seasons."""

import sys
from pathlib import Path

from timing import Measurement, cpu_seconds, report

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from mse.loop.simulate import simulate
from mse.randomness import Draws
from support.loops import prepared

REPLICATES, YEARS = 250, 20
SIZES = [(1, 1, 1, 1), (2, 1, 1, 1), (2, 4, 1, 1), (1, 1, 8, 1), (1, 1, 1, 4), (2, 4, 8, 4)]
"""Sexes, areas, fleets and seasons."""


def seconds(sexes: int, areas: int, fleets: int, seasons: int, allocated: bool = False) -> float:
    """The CPU time of a block, from its conditioning on, under a constant catch.

    Every fleet fishes every area in every season, and fish move after each.
    """
    every = list(range(1, seasons + 1)) if seasons > 1 else None
    model = {
        "name": "life_history",
        "species": "cod",
        "sexes": {f"sex {at}": {"m_multiplier": 1 + at / 5} for at in range(sexes)},
        "areas": [f"area {at}" for at in range(areas)],
        "movement": {
            f"move {at}": {
                "origin": f"area {at}",
                "destination": f"area {(at + 1) % areas}",
                "share": 0.1,
                "seasons": every,
            }
            for at in range(areas if areas > 1 else 0)
        },
        "fleets": {f"fleet {at}": {"selectivity": {"a50": 3 + at / 4}} for at in range(fleets)},
        "seasons": seasons,
    }
    shares = {name: {"quota_share": 1 / fleets} for name in model["fleets"] if allocated}
    rule = {"name": "constant_catch", "catch": 40}
    cell = prepared(operating_model=model, rule=rule, measures={"fleets": shares})
    draws = Draws(1, range(REPLICATES))
    return cpu_seconds(lambda: simulate(cell, cell.dynamics.condition(draws), draws, YEARS), 1)


def measure() -> list[Measurement]:
    """Each size's time over that of one of each, with the product that it must not pass."""
    least = seconds(*SIZES[0])
    name = "One named unit, fleet and season, with its past, a replicate-year"
    found = [Measurement(name, least / REPLICATES / YEARS * 1e6, "µs")]
    for *size, allocated in [*((*each, False) for each in SIZES[1:]), (*SIZES[-1], True)]:
        sexes, areas, fleets, seasons = size
        name = f"Sexes {sexes}, areas {areas}, fleets {fleets}, seasons {seasons}"
        name += ", each fleet with a quota" * allocated + ", over one of each"
        target = f"at most {sexes * areas * fleets * seasons}"
        found.append(Measurement(name, seconds(*size, allocated) / least, "times", target=target))
    return found


if __name__ == "__main__":
    report(measure)
