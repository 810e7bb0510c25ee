"""Whether a stock's default study would start, what would instead, and what its data can do."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np

from experiments.assessment.settings import AssessSettings
from experiments.config.composition import Config
from experiments.evaluation.running import build_entries, check_entries
from experiments.evaluation.study import RUN_KEYS, Cells, Study
from mse.data.stock import Stock
from mse.errors import InputError, listed
from mse.histories.fit import fit_stock
from mse.histories.usual import has_history_by_age, usual_assessment
from mse.notes import collect_notes
from mse.roles.assessment import Assessment

_ESTIMATORS = ("xsa", "state_space", "sca", "adapt", "separable", "index", "length")
_NO_METHOD = ("stock", "seed", *RUN_KEYS)
_PRIORS = ("r_prior={median:0.3,sd:0.5}", "start_depletion={median:0.5,sd:0.3}")
_INDEX_RULE = "rule=two_over_three"


@dataclass(frozen=True)
class FirstRun:
    """The `refusal` of a study, and the `settings` with which it starts: None if none do."""

    refusal: str
    settings: tuple[str, ...] | None


def refusal_of(config: Config) -> str:
    """Why a study would not start, from all the checks that `mse run` makes; empty if it would."""
    try:
        with collect_notes():
            check_entries(*build_entries(config, Cells(config.plugins)))
    except InputError as error:
        return str(error)
    return ""


def first_run(stock: Stock, path: str | None, words: Sequence[str]) -> FirstRun:
    """Try a stock's default study, and if that is refused, others."""

    def tried(settings: Sequence[str]) -> str:
        return refusal_of(Config.of_stock(path, [*words, *settings]))

    if not (refusal := tried(())):
        return FirstRun("", ())
    typed = {word.partition("=")[0] for word in words}
    ways = (way for way in _other_ways(stock) if typed.isdisjoint(x.split("=")[0] for x in way))
    return FirstRun(refusal, next((way for way in ways if not tried(way)), None))


def way_forward(path: str, words: Sequence[str]) -> list[str]:
    """What can be done, if the words choose no method and the default study is itself refused."""
    if not all(word.lstrip("+").split("=")[0].split(".")[0] in _NO_METHOD for word in words):
        return []
    try:
        with collect_notes():
            stock = study_at(path, words).stock.read()
    except InputError:
        return []
    run = first_run(stock, path, words)
    return what_can_be_done(stock, path, words, run) if run.refusal else []


def study_at(path: str, words: Sequence[str]) -> Study:
    """The study that a stock's path and some settings describe."""
    return Config.of_stock(path, words).single(Study)


def command(name: str, path: str | None, *words: str) -> str:
    """A command line to paste."""
    return shlex.join(["mse", name, *filter(None, (path, *words)), "--out", f"runs/{name}"])


def what_can_be_done(
    stock: Stock, path: str | None, words: Sequence[str], run: FirstRun
) -> list[str]:
    """Commands that work with these data, each indented under a line that says what it gives."""
    words = [word for word in words if word.lstrip("+").startswith("stock")]
    uses: dict[str, list[tuple[str, ...]]] = {}
    if run.settings is not None:
        made_up = any("median" in word for word in run.settings)
        uses[f"Evaluate harvest rules{', with your own priors in place of these' * made_up}:"] = [
            ("run", *run.settings)
        ]
    if stock.synthesis is None and (estimators := working_estimators(stock)):
        first, *others = estimators
        also = f" (the data also suit {listed(others)})" if others else ""
        chosen = [f"assessment={first}"] * (first != _usual(stock))
        uses[f"Assess the stock with {first}{also}:"] = [("assess", *chosen)]
    if run.settings == () and has_history_by_age(stock):
        uses["Find reference points, or next year's catch options:"] = [("refpts",), ("forecast",)]
    if gives_advice(stock):
        uses["Give advice from the trend of an index:"] = [("assess", _INDEX_RULE)]
    lines = []
    for about, commands in uses.items():
        lines += [about, *(f"  {command(name, path, *words, *more)}" for name, *more in commands)]
    return lines


def working_estimators(stock: Stock) -> list[str]:
    """One that was fitted with success, the usual one if it can be; then others that suit."""
    with collect_notes():
        able = [name for name in _ESTIMATORS if _takes(name, stock)]
        # A production model is offered only where it is the usual choice.
        names = list(dict.fromkeys(filter(None, [_usual(stock), *able])))
        return list(dropwhile(lambda name: not _fits(name, stock), names))


def gives_advice(stock: Stock) -> bool:
    """Whether the rule that compares the last two years of an index with the three before works."""
    settings = AssessSettings.parse({"rule": _INDEX_RULE.partition("=")[2]})
    with collect_notes(), suppress(InputError):
        return settings.advice(fit_stock(stock, settings.assessment)) is not None
    return False


def _usual(stock: Stock) -> str:
    with collect_notes(), suppress(InputError):
        return usual_assessment(stock).label
    return ""


def _other_ways(stock: Stock) -> Iterator[tuple[str, ...]]:
    """Settings that change the method or the years, or that add a prior."""
    data = stock.data
    if stock.synthesis is not None:
        return  # Another model would not be the run that was given.
    if not has_history_by_age(stock):
        if (gaps := np.flatnonzero(np.isnan(data.catch[0]))).size and gaps[-1] + 1 < data.n_years:
            yield (f"stock.years=[{data.years[gaps[-1] + 1]},{data.last_year}]",)
        yield ("operating_model=production", "operating_model.curve=fox")
        for priors in (_PRIORS[:1], _PRIORS):
            own = [f"{key}.{x}" for key in ("operating_model.basis", "assessment") for x in priors]
            yield ("operating_model=production", "assessment=production", *own)
        return
    if stock.assessed or stock.sensitivities:
        yield ("assessment=shortcut",)
    if data.surveys:
        for name in ("state_space", "sca", "xsa"):
            yield (f"operating_model.basis={name}", f"assessment={name}")
    elif data.catch_n is not None:
        yield ("operating_model.basis=separable",)


def _takes(name: str, stock: Stock) -> bool:
    method = Assessment.parse(name)
    try:
        return method.needs <= stock.data.offers and bool(
            method.with_files(stock.sources).prepare(stock.data)
        )
    except InputError:
        return False


def _fits(name: str, stock: Stock) -> bool:
    try:
        return not fit_stock(stock, Assessment.parse(name)).failure
    except InputError:
        return False
