"""Cells that are compared share one Blim, and a procedure is the same in all of them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from mse.errors import InputError
from mse.loop.cell import Cell, FittedModel, PreparedCell
from mse.notes import collect_notes, split_notes
from mse.store.identity import flatten
from mse.store.manifest import CellRecord, StatedBlim

_OTHER_STOCK = (
    " The two are taken as different stocks. If they are, set base_model=own. If not, give both "
    "one stock.name, or list made-up ones under operating_models."
)


def stated_blims(cell: Cell, prepared: PreparedCell) -> dict[str, StatedBlim]:
    """By stock, the agreed Blim and the rule's, which it may have derived."""
    return {
        stock: StatedBlim(
            agreed=cell.regime_of(stock).reference_points.blim,
            of_rule=prepared.regimes[stock].procedure.rule.reference_points().get("blim"),
        )
        for stock in prepared.regimes
    }


class Yardsticks:
    """Chooses the Blim of each stock from all the cells that it has seen.

    An agreed one comes first: that of the cell's operating model, or else of the base. Then comes
    the rules' own, if they all have the same. Otherwise it is derived.
    """

    def __init__(self) -> None:
        self._agreed: dict[tuple[str, int, str], set[float]] = defaultdict(set)
        self._of_rules: dict[tuple[str, int], set[float]] = defaultdict(set)

    def see(self, family: str, model: str, blims: Mapping[str, StatedBlim]) -> None:
        """Take a cell into account."""
        for at, blim in enumerate(blims.values()):
            if blim.agreed:
                self._agreed[family, at, model].add(blim.agreed)
            if blim.of_rule:
                self._of_rules[family, at].add(blim.of_rule)

    def apply(self, cell: CellRecord, model: FittedModel, base_name: str) -> None:
        """Set a cell's Blims. `model` is the one to derive them from."""
        own = cell.config.get("yardstick") == "own"
        for at, (stock, points) in enumerate(cell.reference_points.items()):
            agreed, of_rules = (
                self._agreed[cell.family, at, cell.model],
                self._of_rules[cell.family, at],
            )
            if not agreed and not own:
                agreed = self._agreed[cell.family, at, base_name]
            if len(agreed) > 1:
                cell.warn(
                    "yardsticks_differ",
                    stock,
                    f"The procedures give reference_points.blim as {min(agreed):,.0f} to "
                    f"{max(agreed):,.0f} {cell.ssb_unit}. Risk is measured against the highest "
                    "for all of them. Give one for the study, and a procedure's own as rule.blim.",
                )
            if agreed:
                blim = max(agreed)
            elif len(of_rules) == 1 and not own:
                (blim,) = of_rules
            else:
                blim = _derived(cell, model, at, stock)
            if blim != points["blim"]:
                points["blim"] = blim
                whose = (
                    "each operating model's own" if own else "the same for all that are compared"
                )
                cell.notes.append(
                    f"Risk in {stock} is measured against a Blim of {blim:,.0f} {cell.ssb_unit}, "
                    f"which is {whose}. Choose another with reference_points.blim."
                )


def warn_of_differing_procedures(cells: Sequence[CellRecord]) -> None:
    """Name any rule whose numbers follow the operating model's agreed points or files."""
    first: dict[tuple[str, str], CellRecord] = {}
    for cell in cells:
        # A stock of the same name may well be meant as another model of the same stock.
        stocks = (
            cell.family if cell.config.get("base_model") == "own" else repr(list(cell.resolved))
        )
        other = first.setdefault((stocks, cell.procedure), cell)
        if not cell.family or other is cell or other.config["rule"] != cell.config["rule"]:
            continue
        for (stock, now), then in zip(cell.resolved.items(), other.resolved.values(), strict=True):
            now, then = flatten(now["procedure"]["rule"]), flatten(then["procedure"]["rule"])
            if keys := [key for key in now if now[key] != then.get(key)]:
                cell.warn(
                    "procedure_differs",
                    stock,
                    f"rule.{keys[0]} is {_shown(now[keys[0]])} here, but "
                    f"{_shown(then.get(keys[0]))} under "
                    f"{other.model}, so this is no test of that procedure. Give it in the rule's "
                    f"settings.{'' if other.family == cell.family else _OTHER_STOCK}",
                )


def warn_of_differing_truths(cells: Sequence[CellRecord]) -> None:
    """Name any procedure that brings its own operating model to a comparison."""
    first: dict[str, CellRecord] = {}
    for cell in cells:
        other = first.setdefault(cell.model, cell)
        if cell.history == other.history:
            continue
        now, then = (
            flatten({key: each.config.get(key) for key in ("stock", "operating_model")})
            for each in (cell, other)
        )
        keys = [key for key in now if now[key] != then.get(key) and key != "stock.path"]
        if keys:
            cell.warn(
                "truths_differ",
                "",
                f"Its {keys[0]} is not that of {other.procedure}, so the two meet different truths "
                "and cannot be ranked. Set it under operating_models, or sweep it.",
            )


def _shown(value: object) -> str:
    return f"{value:,.6g}" if isinstance(value, float) else str(value)


def _derived(cell: CellRecord, model: FittedModel, at: int, stock: str) -> float:
    with collect_notes() as notes:
        points = model.reference_points(model.dynamics.stocks[at], {})
    for each in split_notes(notes)[1]:
        if each.bears_on("blim"):
            cell.warn(each.check, stock, str(each))
    if "blim" not in points:
        raise InputError(
            f"reference_points.blim: the cells of {stock} need one Blim to be compared by, and "
            "none can be derived. Give it."
        )
    return float(points["blim"])
