"""What is said beside a tuning's best point: the procedure, and the points that are level."""

import math
from typing import Any

from experiments.evaluation.tuning.candidates import Candidates
from experiments.evaluation.tuning.findings import Tuned
from experiments.evaluation.tuning.goal import PreparedGoal
from experiments.evaluation.tuning.search import Point
from mse.results import Results
from mse.roles.rule import Rule
from mse.statistics.pairs import Pairs
from procedures.procedure import Procedure

_MOST_NUMBERS = 4


def numbers_of(rule: Rule) -> dict[str, float]:
    """The settings of a rule that can vary by degrees."""
    return {key: x for key, x in rule if isinstance(x, float) and math.isfinite(x)}


def tuned_procedure(candidates: Candidates, point: Point) -> Tuned:
    """The procedure at a point that was run in full, with all that was derived."""
    planned, statistics, _ = candidates.full[point]
    records = [each.record for each in planned]
    procedures = [each.procedure for each in planned[0].prepared.regimes.values()]
    own = (x.get("blim") for record in records for x in record.reference_points.values())
    blims = [x for x in (candidates.study.statistics.blim or x for x in own) if x]
    rule, searched = procedures[0].rule, {key.removeprefix("rule.") for key in candidates.axes}
    searched |= {key for alias in searched for key in rule.aliases.get(alias, "").split()}
    numbers = [
        (key, value)
        for key, value in numbers_of(rule).items()
        if key in rule.model_fields_set - searched and not (key == "blim" and value in blims)
    ]
    catch = PreparedGoal(statistic="catch_median").measure(statistics, records, candidates.period)
    methods = [each.estimator for each in procedures if isinstance(each, Procedure)]
    return Tuned(
        rules=tuple(dict.fromkeys(each.rule.label for each in procedures)),
        assessments=tuple(dict.fromkeys(x.label for x in methods if x.needs or x.gives)),
        numbers=dict(numbers[:_MOST_NUMBERS]) if len(procedures) == 1 else {},
        blims=tuple(dict.fromkeys(filter(math.isfinite, blims))),
        spawning_output=records[0].spawning_output,
        catch=catch.figures["catch_median"],
    )


def ties(candidates: Candidates, winner: Point | None, results: Results) -> dict[str, Any]:
    """A `Tuning`'s `level` and `safer`, from paired differences, if the most catch was sought."""
    goal, full, period = candidates.goal, candidates.full, candidates.period
    if winner is None or goal.target is not None or goal.statistic != "catch_median":
        return {}
    cells = {
        point: [results.cell(each.record.id) for each in planned]
        for point, (planned, _, figures) in full.items()
        if not goal.breach(figures)
    }
    names = {point: own[0].procedure for point, own in cells.items()}
    every = [cell for own in cells.values() for cell in own]
    pairs = Pairs(results.rows, every, candidates.study.statistics)
    pairs.fetch(names.values())
    gaps = {x: pairs.gaps(names[x], names[winner], period) for x in names if x != winner}
    level = [x for x, gap in gaps.items() if abs(gap.catch.value) <= 2 * gap.catch.mc_se]
    found: dict[str, Any] = {"level": tuple(map(list(full).index, level))}
    if safer := [x for x in level if gaps[x].risk.value < 0 and gaps[x].risk.is_clear]:
        point = min(safer, key=lambda x: (gaps[x].risk.value, -gaps[x].catch.value))
        _, rows, figures = full[point]
        risk = rows.value[(rows.statistic == "risk3") & (rows.period == period)].max()
        own = {"catch_median": figures["catch_median"], "risk3": float(risk)}
        found["safer"] = candidates.values_at(point) | own
    return found
