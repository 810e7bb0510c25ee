"""Which of several tables are one stock's: the files of a folder, or the sheets of a workbook."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from mse.errors import listed
from mse.formats.names import ERRORS, LENGTHS, SURVEYS, Name, words_of
from mse.formats.raw import NUMBERS, TOTAL_WEIGHTS

Item = TypeVar("Item")
_LEADS = ("catch_n", "landings_n", "stock_n", "catch", "landings")
_SOUGHT = ("m", "maturity", "stock_wt", "catch_wt", "f_spawn", "m_spawn", LENGTHS, ERRORS)
"""What is taken under any name. Other tables must be named like the catch, or be left alone."""
_VERSION = re.compile(r"(v\d+|new|rev|revised|final|corr|corrected|updated?)$")
_ALIKE, _PLAIN, _BY_CONTENT, _OTHERWISE = range(4)


@dataclass(frozen=True)
class Candidate(Generic[Item]):
    """A table, what it `holds`, and its `name`, which has a meaning if it is what told that."""

    item: Item
    label: str
    holds: frozenset[str]
    name: Name = field(default_factory=Name)
    tuning_file: bool = False
    undated: bool = False


@dataclass
class Picked(Generic[Item]):
    """What is `taken`, and the reason why each of the rest is `left`, by its label.

    `rivals` has the labels of those that hold the same thing, with nothing to choose between them.
    """

    taken: list[Candidate[Item]] = field(default_factory=list)
    left: dict[str, str] = field(default_factory=dict)
    rivals: dict[str, list[str]] = field(default_factory=dict)

    @property
    def holds(self) -> set[str]:
        """All that was found, whether or not it could be chosen."""
        return {key for each in self.taken for key in each.holds} | self.rivals.keys()

    def faults(self, source: object, fix: str) -> list[str]:
        """A fault for each set of rivals. `fix` may have a `{key}` and a `{label}`."""
        keys: dict[tuple[str, ...], list[str]] = {}
        for key, labels in self.rivals.items():
            keys.setdefault(tuple(labels), []).append(key)
        return [
            f"{source}: {listed(labels)} {'both' if len(labels) == 2 else 'all'} hold "
            f"{listed(held)}. {fix.format(key=held[0], label=labels[0])}"
            for labels, held in keys.items()
        ]


def pick(candidates: Sequence[Candidate[Item]], stock: str | None = None) -> Picked[Item]:
    """One table for each quantity, and every survey. `stock` picks among several prefixes."""
    picked, rest = Picked[Item](), "".join(words_of(stock or ""))
    wanted = rest and any(each.name.rest == rest for each in candidates)
    others = {each.name.rest for each in candidates if SURVEYS not in each.holds} - {"", rest}
    dated = {key for x in candidates if not (x.undated or x.name.aside) for key in x.holds}
    standing = []
    for each in candidates:
        if wanted and each.name.rest in others:
            picked.left[each.label] = f"not named for {stock}"
        elif each.undated and each.holds & dated:
            picked.left[each.label] = "another table has the same by year"
        elif each.name.aside:
            picked.left[each.label] = "named like a copy or a model's output"
        else:
            standing.append(each)
    lead = next((key for key in _LEADS if any(key in each.holds for each in standing)), "")
    leaders = _best([each for each in standing if lead in each.holds], rest if wanted else "")
    if not wanted:
        rest = leaders[0].name.rest if leaders else ""
    if len(leaders) == 1 and _prefix(leaders[0]):
        foreign = [x for x in standing if _prefix(x) and not _related(_prefix(x), rest)]
        picked.left |= {x.label: f"its prefix is not that of {leaders[0].label}" for x in foreign}
        standing = [each for each in standing if each not in foreign]
    for key in sorted({key for each in standing for key in each.holds} - {SURVEYS}):
        holders = [each for each in standing if key in each.holds]
        if key != lead and key not in _SOUGHT:
            holders = [each for each in holders if _belongs(each, key, rest, lead)]
        best = leaders if key == lead else _best(holders, rest)
        if len(best) > 1 and key in (*TOTAL_WEIGHTS, LENGTHS, ERRORS) and lead in NUMBERS:
            best = []  # A stock by age does without these.
        if len(best) > 1:
            picked.rivals[key] = [each.label for each in best]
        for each in standing:
            if key in each.holds and best != [each]:
                if best and key != lead and leaders == [each]:
                    picked.rivals[key] = [each.label, best[0].label]
                why = f"{best[0].label} holds {key}" if len(best) == 1 else ""
                picked.left.setdefault(each.label, why or "perhaps from another stock or fleet")
    standing = [each for each in standing if each.label not in picked.left]
    surveys = _surveys([each for each in standing if SURVEYS in each.holds], rest, lead)
    rests = {x.name.rest: x.label for x in standing if x.label in surveys and x.name.meaning}
    for own, label in rests.items():
        if (first := _VERSION.sub("", own)) != own and first in rests:
            picked.rivals[SURVEYS] = [rests[first], label]
    for each in standing:
        if each.holds == {SURVEYS} and each.label not in surveys:
            picked.left[each.label] = "for other surveys, set stock.surveys"
        elif each.holds == {ERRORS} and rest and each.name.rest not in ("", rest, *rests):
            picked.left[each.label] = "named for other indices"
        else:
            picked.taken.append(each)
    return picked


def _prefix(candidate: Candidate[Item]) -> str:
    """The rest of a name, if it comes first, as a stock's does."""
    rest = candidate.name.rest if candidate.name.meaning else ""
    return rest if "".join(words_of(candidate.label)).startswith(rest) else ""


def _related(prefix: str, other: str) -> bool:
    """Whether one holds the other, but for any year or version."""
    first, second = (each.rstrip("0123456789") for each in (prefix, other))
    return first in second or second in first


def _rank(candidate: Candidate[Item], rest: str) -> int:
    name = candidate.name
    if name.meaning and name.rest not in ("", rest):
        return _OTHERWISE
    return _BY_CONTENT if name.vague or not name.meaning else _ALIKE if name.rest else _PLAIN


def _best(holders: Sequence[Candidate[Item]], rest: str) -> list[Candidate[Item]]:
    # A name with more words is no worse than none: only a usual name settles the matter.
    ranks = [min(_rank(each, rest), _BY_CONTENT) for each in holders]
    return [each for each, rank in zip(holders, ranks, strict=True) if rank == min(ranks)]


def _belongs(candidate: Candidate[Item], key: str, rest: str, lead: str) -> bool:
    if key in TOTAL_WEIGHTS and lead in NUMBERS and not candidate.name.meaning:
        return len(candidate.holds) == 1 or lead in candidate.holds
    return _rank(candidate, rest) < _OTHERWISE


def _surveys(holders: Sequence[Candidate[Item]], rest: str, lead: str) -> set[str]:
    """Those with the usual name; or else tuning files; or else any that is named a survey."""
    named = [each for each in holders if each.name.meaning == SURVEYS]
    for group in (
        [each for each in named if each.name.rest in ("", rest) and each.tuning_file],
        [each for each in holders if each.tuning_file],
    ):
        if group:
            return {each.label for each in (*group, *(x for x in named if not x.name.rest))}
    alike = [each for each in named if each.name.rest in ("", rest)]
    return {each.label for each in (named if lead in NUMBERS else alike) or named or holders}
