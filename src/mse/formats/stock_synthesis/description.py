"""What `mse inspect` says of a run."""

from typing import Any

import numpy as np

from mse.data.synthesis_run import Runs
from mse.formats.numbers import as_plain


def describe_runs(runs: Runs) -> dict[str, Any]:
    """Plain data on the first run, as its report has them, and the names of all."""
    run, ages = runs.first, runs.ages
    past, recruitment, forecast = slice(run.n_years), run.recruitment, run.forecast
    dead, retained = (x[past].sum(axis=1).T for x in (run.catches.dead, run.catches.retained))
    return {
        "kind": "stock_synthesis",
        "version": run.version,
        "runs": list(runs.members),
        "years": list(range(run.first_year, run.last_year + 1)),
        "forecast_years": len(run.numbers) - run.n_years,
        "ages": ages.values.tolist(),
        "plus_group": True,
        "fbar_ages": list(ages.fbar),
        "sexes": len({each.sex for each in run.morphs}),
        "morphs": len(run.morphs),
        "areas": run.areas,
        "seasons": int(run.durations.size),
        "pope": run.pope,
        "recruitment": {
            "function": recruitment.code,
            "parameters": list(recruitment.parameters),
            "sd": recruitment.sd,
            "r0": recruitment.r0,
            "b0": recruitment.b0,
        },
        "benchmarks": {k: x for k, x in run.benchmark.points.items() if np.isfinite(x)},
        "rule": forecast
        and {k: as_plain(getattr(forecast, k)) for k in ("policy", "top", "bottom", "buffer")},
        "spawning_output": as_plain(run.spawning_output[past].sum(axis=1)),
        "spawning_output_in_tonnes": run.in_tonnes,
        "recruits": as_plain(recruitment.recruits[past]),
        "catch_fleets": [
            {"name": x.name, "area": x.area + 1, "dead": as_plain(d), "retained": as_plain(r)}
            for x, d, r in zip(run.fleets, dead, retained, strict=True)
        ],
        "fleets": [
            {
                "name": x.name,
                "area": x.fleet.area + 1,
                "years": x.years.tolist(),
                "ages": None,
                "index": as_plain(x.observed[:, None]),
                "sd": as_plain(x.sd),
            }
            for x in run.indices
        ],
    }
