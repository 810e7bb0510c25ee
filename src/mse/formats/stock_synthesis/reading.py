"""From a run's files to a `Run`."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mse.data.synthesis_run import Benchmark, Catches, Rates, Run, RunRecruitment
from mse.errors import InputError
from mse.formats.stock_synthesis import biology, quantities
from mse.formats.stock_synthesis.benchmarks import ForecastReport
from mse.formats.stock_synthesis.files import find
from mse.formats.stock_synthesis.indices import indices
from mse.formats.stock_synthesis.layout import Layout, refuse_feature
from mse.formats.stock_synthesis.sections import Report, Table
from mse.formats.stock_synthesis.selectivity import Selectivity
from mse.numerics.arrays import Array, ratio

PATTERN_YEARS = 3
"""The last years whose F is shared among fleets as in the future, if the run has no benchmark."""
_LARGEST = 1e30
_BY_FECUNDITY = (4, 5)
"""The options of maturity under which the run is given its fecundity."""
_SECTION_OF = {
    "m": "Natural_Mortality",
    "stock_wt": "MEAN_BODY_WT(Begin)",
    "f": "TIME_SERIES",
}


def read_run(path: Path) -> Run:
    """The run whose `Report.sso` this is. Raises `InputError`."""
    with np.errstate(all="ignore"):  # Impossible values are refused by name.
        return _read(Report(path))


def _read(report: Report) -> Run:
    series = report.table("TIME_SERIES", "Area", rows=r"\s(TIME|FORE)\s")
    counted = report.table("NUMBERS_AT_AGE", "Area", rows=r"\sB\s+(TIME|FORE)\s")
    layout, given = Layout.of(report, series, counted), quantities.parameters(report)
    if any(label.startswith("herm") for label in given) or series.position("MaleSpawnBio_GP:1"):
        refuse_feature(report.path, "fish that change sex (hermaphroditism)")
    found, found_sd = quantities.derived(report)
    recruitment = quantities.recruitment(report, layout, given, found)
    numbers = layout.by_age(counted, "Era", "Yr", "Seas", "Area", "Morph")[1:]
    _check(report, "NUMBERS_AT_AGE", numbers, layout)

    spawning = layout.placed(series, series.numbers("SpawnBio"), "Yr", "Seas", "Area")[1:]
    season = int(np.isfinite(spawning[0, :, 0]).argmax())
    _check(report, "TIME_SERIES", spawning[:, season], layout)
    time = layout.setting("Spawn_timing_in_season", "spawntiming")
    if not 0 <= time <= 1:
        series.refuse("spawning is outside its season")

    by_fleet = {
        name: _of_fleets(series, layout, name)
        for name in ("F", "sel(N)", "dead(B)", "retain(B)", "retain(N)")
    }
    selection, varying = Selectivity(report, layout), biology.varying(report)
    fishing, discards = [x.number - 1 for x in layout.fishing], np.zeros(len(layout.fleets), bool)
    discards[fishing] = (by_fleet["retain(N)"] != by_fleet["sel(N)"]).any(axis=(0, 1))
    (dead, dead_wt), (kept, kept_wt) = (selection.part(x, discards) for x in ("Dead", "Keep"))
    fecundity, sources = biology.fecundity(report, layout, selection.factor("Fecund"))
    first_age = biology.settling_age(report)
    if first_age >= layout.ages - 1 or numbers[..., :first_age].any():
        refuse_feature(report.path, "fish that are younger than its recruits")
    fecundity *= _female_share(layout, given, numbers, fecundity, spawning, season)
    # Later in its season, the spawners depend on F, and no choice of fecundity can be told apart.
    spawners = numbers[:, season].sum(axis=1) * (time == 0)
    fecundity = biology.as_counted(
        fecundity, spawners, spawning[:, season].sum(axis=1), first_age == 0
    )
    by_age = [
        biology.natural_mortality(report, layout, "natural mortality" in varying),
        biology.stock_weights(report, layout),
        fecundity,
        *(table[:, :, fishing] for table in (dead, kept, dead_wt, kept_wt)),
    ]
    f = np.concatenate([np.full_like(by_fleet["F"][:1], np.nan), by_fleet["F"]])
    slots = Rates._make([*(np.ascontiguousarray(x[..., first_age:]) for x in by_age), f])
    rates, numbers = Rates(*(table[1:] for table in slots)), numbers[..., first_age:]
    for name, table in rates._asdict().items():
        _check(report, _SECTION_OF.get(name, "AGE_SELEX"), table, layout)

    def shares(at: int, *keywords: str) -> Array:
        seasons, morphs = [x.season for x in layout.morphs], np.arange(len(layout.morphs))
        settled, m = (x[at][seasons, :, morphs, 0].T for x in (numbers, rates.m))
        values = biology.shares(report, layout, settled, m, *keywords)
        if not (np.isfinite(values).all() and values.min() >= 0 and 0 < values.sum() < 100):
            counted.refuse("the shares of its recruits are impossible")
        return values

    last, pope = layout.n_years - 1, series.position(f"F:_{layout.fishing[0].number}") is None
    beside = find(report.path.parent, "Forecast-report.sso")
    forecasts = ForecastReport(beside, layout)
    of_benchmark = shares(last, "RECRUITMENT_DIST_Bmark", "RECRUITMENT_DIST_BENCHMARK_from_years")
    return Run(
        path=report.path,
        version=report.version,
        first_year=layout.years.start,
        last_year=layout.last_year,
        first_age=first_age,
        durations=layout.durations,
        spawning_season=season,
        spawning_time=time,
        pope=pope,
        morphs=layout.morphs,
        fleets=layout.fishing,
        rates=rates,
        movement=biology.movement(report, layout)[:, :, first_age:],
        shares=shares(last, "RECRUITMENT_DIST_endyr", "RECRUITMENT_DIST_EndYear"),
        numbers=numbers,
        spawning_output=spawning[:, season],
        catches=Catches(by_fleet["dead(B)"], by_fleet["retain(B)"]),
        recruitment=recruitment,
        benchmark=_benchmark(slots, of_benchmark, layout, forecasts, found, recruitment),
        forecast=forecasts.forecast(pope),
        indices=tuple(
            indices(report, layout, given, kept[1:, ..., first_age:], kept_wt[1:, ..., first_age:])
        ),
        in_tonnes=not sources and _in_tonnes(report, layout),
        varying=varying,
        quantities={**given, **found},
        ssb_sd=float(np.nan_to_num(found_sd.get(f"ssb_{layout.last_year}", 0.0))),
        sources=(report.path, *filter(None, [beside]), *sources),
    )


def _check(report: Report, section: str, by_year: Array, layout: Layout) -> None:
    """Refuse a table with a value that is missing, negative or absurd, before the forecast."""
    by_year = by_year[: layout.n_years]
    sound = ((by_year > -1e-6) & (by_year < _LARGEST)).reshape(len(by_year), -1).all(axis=1)
    if not sound.all():
        raise InputError(
            f"{report.path}, {section}: a value for {layout.years[sound.argmin()]} is missing, "
            "negative or absurd. Check that the run converged, or copy the file again."
        )


def _of_fleets(series: Table, layout: Layout, name: str) -> Array:
    """One of the fleets' columns, each from its own area: (year, season, fleet)."""
    columns = [series.numbers(f"{name}:_{x.number}", f"Hrate:_{x.number}") for x in layout.fishing]
    grid = layout.placed(series, np.transpose(columns), "Yr", "Seas", "Area")[1:]
    values = grid[:, :, [x.area for x in layout.fishing], np.arange(len(columns))]
    if not (np.abs(values[: layout.n_years]) < _LARGEST).all():
        series.refuse(f"a value of {name} is missing")
    return np.asarray(values)


def _female_share(
    layout: Layout,
    given: Mapping[str, float],
    numbers: Array,
    fecundity: Array,
    spawning: Array,
    season: int,
) -> float:
    """What a model of one sex multiplies fecundity by. Only spawning output shows if it does."""
    share = next((x for label, x in given.items() if label.startswith("fracfemale")), 1.0)
    if any(each.sex == 2 for each in layout.morphs) or not 0 < share < 1:
        return 1.0
    seen = spawning[0, season].sum() / (numbers[0, season] * fecundity[1]).sum()
    return share if abs(seen / share - 1) < min(abs(seen - 1), 0.5) and seen < 1.01 * share else 1.0


def _in_tonnes(report: Report, layout: Layout) -> bool:
    """Whether spawning output is the mature biomass that is printed beside it."""
    table = report.table("SPAWN_RECRUIT", "Yr", "year", rows=r"^\s*Virg\s")
    if table.position("mature_bio") is None or layout.setting("Maturity") in _BY_FECUNDITY:
        return False
    output, mature = table.numbers("SpawnBio"), table.numbers("mature_bio")
    return bool(table) and np.allclose(output, mature, rtol=1e-3)


def _benchmark(
    slots: Rates,
    shares: Array,
    layout: Layout,
    forecasts: ForecastReport,
    found: Mapping[str, float],
    recruitment: RunRecruitment,
) -> Benchmark:
    """The run's own. The last year stands in for any table that it did not average."""
    sizes = [found.get(label, 0.0) for label in ("recr_unfished", "ssb_unfished")]
    made = all(0 < each < _LARGEST for each in sizes)
    last = slots.of_year(layout.n_years)
    averaged = [
        own if made and ((own >= 0) & (own < _LARGEST)).all() and own.any() else other
        for own, other in zip(slots.of_year(0), last, strict=True)
    ]
    pattern = forecasts.by_fleet("Bmark_relF", layout.seasons) if made else None
    own_pattern = pattern is not None and bool((pattern >= 0).all() and 0 < pattern.sum() < 1e6)
    if pattern is None or not own_pattern:
        past = slots.f[1 : 1 + layout.n_years]
        recent = past[past.any(axis=(1, 2))][-PATTERN_YEARS:].sum(axis=0)
        pattern = ratio(recent, recent.sum(), 1 / recent.size)
    bycatch = forecasts.by_fleet("Bycatch_F", layout.seasons) if own_pattern else None
    counted = forecasts.by_fleet("YPR_mask", 1) if own_pattern else None
    stated = [found.get(label, 0.0) for label in ("r0_for_srr_bench", "ssb_for_srr_bench")]
    anchors = (stated, sizes, [recruitment.r0, recruitment.b0])
    r0, b0 = next(pair for pair in anchors if all(0 < each < _LARGEST for each in pair))
    labels = {"b0": "ssb_unfished", "msy": "dead_catch_msy", "ssb_msy": "ssb_msy"}
    points = {name: found[label] for name, label in labels.items() if found.get(label, 0) > 0}
    return Benchmark(
        Rates(*averaged)._replace(f=pattern),
        shares,
        np.zeros(pattern.shape) if bycatch is None else np.nan_to_num(bycatch).clip(0, 10),
        r0,
        b0,
        points | forecasts.points(),
        own_pattern and forecasts.msy_is_peak and (counted is None or bool(counted.all())),
        own_pattern,
    )
