"""A study's settings, and the cells that they describe."""

import hashlib
import pickle
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field

from experiments.config.spelling import ParsedLater, own_keys
from experiments.config.stock_choice import StockChoice, name_filed_model
from experiments.examples import COD
from mse import needs
from mse.data.stock import Stock
from mse.errors import InputError, suggest
from mse.execution.clusters import Cluster, Local
from mse.execution.entry import Entry
from mse.extending.own_code import code_hashes, own_classes
from mse.extending.plugins import Plugin
from mse.formats.sam.saved_fit import model_file
from mse.histories.usual import has_history_by_age, usual_assessment, usual_in_loop
from mse.loop.cell import Cell, Regime
from mse.notes import Caveat, collect_notes, note, split_notes
from mse.parts.percentages import percentage_warnings
from mse.parts.settings import Count, Positive, Settings, Whole
from mse.population.measures import Measures
from mse.reference_points.resolver import ReferencePoints
from mse.roles.assessment import Assessment
from mse.roles.implementation import Implementation
from mse.roles.observation import Observation
from mse.roles.operating_model import OperatingModel
from mse.size_limits import LIMITS
from mse.statistics.summary import Statistics
from mse.store.identity import captions
from mse.store.inputs import file_hash
from procedures.procedure import Procedure

Replicates = Annotated[int, Field(ge=1, le=LIMITS["replicates"])]
RUN_KEYS = ("years", "replicates", "block_size", "statistics", "cluster", "until")
"""Settings of the whole run. They cannot be swept, and changing them changes no cell."""


class Until(Settings):
    """Add replicates until a statistic is precise enough in every cell."""

    statistic: str = "risk3"
    """The statistic's name."""
    period: str | None = None
    """Its period. Left out, that of the verdict."""
    mc_se: Positive
    """The Monte Carlo standard error to reach."""
    max_replicates: Replicates = 20_000
    """The replicates at which to give up."""


class StockManagement(Procedure):
    """How one stock is observed, managed and fished."""

    untried: ClassVar = frozenset({"reference_points"})

    observation: Observation = Field(default_factory=lambda: Observation.parse({}))
    """The data that the stock gives."""
    implementation: Implementation = Field(default_factory=lambda: Implementation.parse({}))
    """What the fleet does with the advice."""
    measures: Measures = Measures()
    """Who may fish, how, where and when: shares of the TAC, caps on effort, gear and closures."""
    reference_points: ReferencePoints = ReferencePoints()
    """Agreed reference points."""
    shadows: dict[str, Procedure] = Field(default_factory=dict)
    """Procedures, by name, that run open loop: their advice is recorded but not applied."""

    def regime(self, stock: Stock | None = None) -> Regime:
        """These settings as the loop takes them, with any model that came with the `stock`."""
        procedure = Procedure(**{key: getattr(self, key) for key in Procedure.model_fields})
        others = {key: getattr(self, key) for key in Regime.model_fields if key != "procedure"}
        if stock is not None and model_file(stock.sources):
            procedure = _with_files(procedure, stock)
            others["shadows"] = {name: _with_files(x, stock) for name, x in self.shadows.items()}
        return Regime(procedure=procedure, **others)


def _with_files(procedure: Procedure, stock: Stock) -> Procedure:
    own = procedure.assessment
    return procedure.replace(assessment=own.with_files(stock.sources)) if own else procedure


class Study(StockManagement):
    """One cell, and how to run it. A part is an object, a name, or a dict with a `name`."""

    untried: ClassVar = frozenset(
        {*RUN_KEYS, "seed", "at_age", "base_model", "yardstick", "by_stock"}
    )

    stock: StockChoice = StockChoice()
    """The stock's files."""
    operating_model: OperatingModel = Field(default_factory=lambda: OperatingModel.parse({}))
    """The true stock. Left out, one by age, or a production model if there is no catch at age."""
    by_stock: dict[str, Annotated[dict[str, Any], ParsedLater(StockManagement)]] = Field(
        default_factory=dict
    )
    """In a model with several stocks, settings that replace the study's for one of them."""
    base_model: Literal["first", "own"] = "first"
    """Where a procedure's derived numbers come from: the first operating model of its stock, or
    the one called base; or each model's own, for models that are different stocks."""
    yardstick: Literal["base", "own"] = "base"
    """Whether a derived Blim for risk is that of the base model, or each operating model's own."""
    years: Annotated[int, Field(ge=1, le=LIMITS["years"])] = 20
    """The years to project."""
    replicates: Replicates = 1000
    """The replicates of each cell."""
    seed: Whole = 1
    """The seed of every random draw."""
    block_size: Count | None = None
    """The replicates that are simulated together. It changes speed and memory, never results."""
    at_age: bool = False
    """Whether to store numbers, F and catch at age."""
    statistics: Statistics = Statistics()
    """How results are summarised."""
    cluster: Cluster = Local()
    """Where the work runs."""
    until: Until | None = None
    """A precision at which to stop adding replicates."""

    @classmethod
    def _choose(cls, values: Any) -> Any:
        return super()._choose(name_filed_model(values))

    def management_of(self, stock: str) -> StockManagement:
        """The study's settings, with any that `by_stock` has for a stock in their place."""
        shared = {key: getattr(self, key) for key in StockManagement.model_fields}
        own = self.by_stock.get(stock, {})
        for key in own.keys() - shared.keys():
            raise InputError(f"by_stock.{stock}.{key}: no such setting. {suggest(key, shared)}")
        try:
            return StockManagement(**shared | own)
        except InputError as error:
            raise InputError(f"by_stock.{stock}.{error}") from None

    if TYPE_CHECKING:  # Parts and nested settings are also given as names and dicts.

        def __init__(self, /, **values: Any) -> None: ...

    def suited_to(self, stock: Stock) -> "Study":
        """The study with the model and the assessment that the data suit, where it chooses none."""
        study = self
        if "operating_model" not in self.model_fields_set and stock.synthesis is not None:
            study = study.replace(operating_model="stock_synthesis")
        elif "operating_model" not in self.model_fields_set and not has_history_by_age(stock):
            if needs.INDEX not in stock.data.offers and needs.CATCH in stock.data.offers:
                usual_assessment(stock)  # Its refusal says more than the model's would.
            note(f"operating_model=production is used, because {stock.name} has no catch at age.")
            study = study.replace(operating_model="production")
        if self.assessment is None and self.rule.usual_assessment == Assessment.default:
            name = usual_in_loop(stock, study.operating_model.has_ages)
            study = study if name == Assessment.default else study.replace(assessment=name)
        return study

    def stock_regimes(self) -> dict[str, Regime]:
        """The regimes that `by_stock` describes."""
        return {name: self.management_of(name).regime() for name in self.by_stock}


@dataclass(frozen=True, kw_only=True)
class StudyEntry(Entry):
    """An entry with the study that describes it, and the `cells` that can make others like it."""

    study: Study
    cells: "Cells"


class Cells:
    """Turns studies into entries, reading each stock once. `stock` stands in for their files."""

    def __init__(self, plugins: tuple[Plugin, ...] = (), stock: Stock | None = None) -> None:
        self._given, self._stocks = stock, dict[str, Stock]()
        self._warnings: dict[int, list[Caveat]] = {}
        self._hashes: dict[Path, str] = {}
        self._code_hashes = cache(code_hashes)
        self._fixed = {str(path): file_hash(path) for each in plugins for path in each.files}
        if stock is not None:
            self._fixed["the given stock"] = hashlib.sha256(pickle.dumps(stock)).hexdigest()

    def entry(self, study: Study, labels: Mapping[str, Any], weight: float = 1.0) -> StudyEntry:
        """The cell that a study describes. `labels` tell it from the others."""
        for key in labels:
            if key.split(".")[0] in RUN_KEYS:
                raise InputError(f"{key} is the same for a whole run, and cannot be swept.")
        stock = self._stock(study)
        study = study.suited_to(stock) if stock else study
        described, aliases = own_keys(Study, study.describe())
        config = {key: value for key, value in described.items() if key not in RUN_KEYS}
        own = [p for key, part in study if key not in RUN_KEYS for p in _paths(part)]
        inputs = dict(self._fixed)
        for path in (*own, *(stock.sources if stock else ())):
            if path not in self._hashes:
                self._hashes[path] = file_hash(path)
            name = path.name if path.parent == COD.parent else str(path.absolute())
            inputs[name] = self._hashes[path]
        method = study.estimator
        estimator = f" with {method.label}" if method.needs or method.gives else ""
        warnings = (*self._warnings.get(id(stock), ()), *percentage_warnings(study))
        model, procedure = captions(labels)
        parts = _own_parts(study)
        return StudyEntry(
            Cell(
                stock, study.operating_model, study.regime(stock), study.stock_regimes(), warnings
            ),
            study.seed,
            study.at_age,
            config,
            inputs,
            dict(labels),
            model or (stock.name if stock else study.operating_model.label.replace("_", " ")),
            procedure or study.rule.label + estimator,
            weight,
            aliases,
            lambda stored: self.entry(Study.parse(stored), {}),
            code=self._code(parts),
            own_parts=(*chain(*parts.values()), *own_classes(study.statistics)),
            study=study,
            cells=self,
        )

    def _code(self, parts: Mapping[str, list[type[Settings]]]) -> dict[str, dict[str, str]]:
        code: dict[str, dict[str, str]] = {}
        for key, classes in parts.items():
            for part in classes:
                own = code.setdefault(key, {})
                for name, digest in self._code_hashes(part).items():
                    own[name] = own.get(name, "") + digest  # Two parts may use one name.
        return code

    def _stock(self, study: Study) -> Stock | None:
        if not study.operating_model.reads_stock or self._given:
            if study.stock != StockChoice() or (
                self._given and not study.operating_model.reads_stock
            ):
                raise InputError(
                    f"stock: operating_model={study.operating_model.label} would not read it here. "
                    "Drop the stock, or choose a model that is conditioned on one."
                )
            return self._given
        # The procedure's configuration only stands in if the truth has none.
        choice = study.stock.for_model(study.operating_model)
        if (other := choice.for_model(study.assessment)) is not choice:
            with collect_notes(), suppress(InputError):
                other = choice if model_file(choice.read().sources) else other
        if (key := repr(other)) not in self._stocks:
            with collect_notes() as notes:
                self._stocks[key] = other.read()
            plain, self._warnings[id(self._stocks[key])] = split_notes(notes)
            for text in plain:
                note(text)
        return self._stocks[key]


def _own_parts(study: Study) -> dict[str, list[type[Settings]]]:
    """The user's classes under each of a cell's settings."""
    settings = {key: value for key, value in study if key not in RUN_KEYS}
    settings["by_stock"] = [study.management_of(name) for name in study.by_stock]
    return {key: list(dict.fromkeys(own_classes(value))) for key, value in settings.items()}


def _paths(value: Any) -> list[Path]:
    members = value.values() if isinstance(value, Mapping) else [value]
    return [path for each in members if isinstance(each, Settings) for path in each.paths()]
