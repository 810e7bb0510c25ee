"""The one step from a path to the files that make up its stock."""

import filecmp
import os
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from mse.errors import Fault, InputError, listed
from mse.formats.discovery.contents import BY_AGE, NOT_DATA, Contents, File, list_files, look_into
from mse.formats.forms import Form, form_of
from mse.formats.lines import Lines
from mse.formats.lowestoft.index import find_listed, listed_names
from mse.formats.names import ERRORS, LENGTHS, SURVEYS, Name, name_of, words_of
from mse.formats.paths import real, setting, subfolder
from mse.formats.picking import Candidate, Picked, pick
from mse.formats.raw import NUMBERS
from mse.formats.sam.places import claimed, fleet_files
from mse.formats.selection import Selection
from mse.formats.whole_files import STOCK_CSV, read_file
from mse.notes import collect_notes, note
from mse.size_limits import LIMITS

_DATA_FOLDERS = (
    "data",
    "dat",
    "input",
    "inputs",
    "boot/data",
    "bootstrap/data",
    "boot/initial/data",
    "bootstrap/initial/data",
    "initial/data",
)
"""Where SAM and ICES's Transparent Assessment Framework keep a stock's tables."""
_KEYS = {LENGTHS: "stock.lengths", ERRORS: "stock.surveys", SURVEYS: "stock.surveys"}
_CAUGHT = frozenset({"catch_n", "landings_n"})


@dataclass
class Found:
    """The files to read in a `folder`, and why others are `left`, by name.

    `whole` is a file that stands for the stock, to which any `tables` add. `faults` name the files
    between which there is nothing to choose.
    """

    folder: Path
    whole: File | None = None
    tables: list[Candidate[File]] = field(default_factory=list)
    left: dict[str, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    holds: frozenset[str] = frozenset()
    unlisted: list[Candidate[File]] = field(default_factory=list)
    """The tables that lie beside an index file, and are not in its list."""


def discover(path: Path, choice: Selection) -> Found:
    """The stock in a folder or in its folder of data. A file stands for itself."""
    if not os.path.isdir(path):  # noqa: PTH112
        return Found(path.parent, File(path, form_of(path)))
    tried = []
    for folder in _places(path):
        with collect_notes() as notes:
            tried.append((_in_folder(folder, choice), notes))
        if _fullness(tried[-1][0]) == (True, True, True):
            break
    found, notes = max(tried, key=lambda each: _fullness(each[0]))
    for text in notes:
        note(text)
    if not found.holds:
        raise InputError(_nothing_in(path, found))
    return found


def own_surveys(file: Path, choice: Selection) -> list[Path]:
    """The files of surveys beside a stock's file, if the folder holds no other stock."""
    with collect_notes(), suppress(InputError):
        found = _in_folder(file.parent, choice)
        if found.whole and found.whole.path == file and not found.faults:
            return [each.item.path for each in found.tables if each.holds == {SURVEYS}]
    return []


def surveys_nearby(file: Path, choice: Selection) -> Iterator[str]:
    """A hint about any text files of surveys beside a stock's file."""
    paths = []
    with collect_notes(), suppress(InputError):
        tables = look_into(list_files(file.parent), choice).tables
        paths = [x.item.path for x in tables if x.holds == {SURVEYS} and x.item.path != file]
    if paths:
        yield (
            f"Surveys lie beside {file.name}, in {listed([path.name for path in paths])}. If they "
            f"are this stock's, add {setting('stock.surveys', paths[0])}."
        )


def note_found(found: Found, used: Sequence[Path]) -> None:
    """Say what was taken from a folder, and what was left."""
    names = [path.name for path in used if path.parent == found.folder]
    if names:
        note(f"{found.folder}: the stock is read from {listed(list(dict.fromkeys(names)), 30)}.")
    for text in left_out(found, names):
        note(text)


def left_out(found: Found, used: Sequence[str] = ()) -> Iterator[str]:
    """A sentence for each reason why files are not used."""
    by_reason: dict[str, list[str]] = {}
    for name, why in found.left.items():
        if name not in used:
            by_reason.setdefault(why, []).append(name)
    for why, names in list(by_reason.items())[:12]:
        verb = "is" if len(names) == 1 else "are"
        yield f"{found.folder}: {listed(names)} {verb} not used: {why}."


def _places(path: Path) -> Iterator[Path]:
    """A folder, the usual ones within it, and one that is named for data if there is just one."""
    usual = list(filter(None, (subfolder(path, name) for name in ("", *_DATA_FOLDERS))))
    yield from usual
    others = [path / name for name in _folders_in(path) if {"data", "input"} & set(words_of(name))]
    if len(others) == 1 and others[0] not in usual:
        yield others[0]


def _folders_in(path: Path) -> list[str]:
    try:
        with os.scandir(path) as entries:
            return sorted(x.name for x in entries if os.path.isdir(x) and x.name[0] != ".")  # noqa: PTH112
    except OSError:
        return []


def _fullness(found: Found) -> tuple[bool, bool, bool]:
    holds = found.holds
    return bool(holds & _CAUGHT), bool(holds & {*_CAUGHT, "catch", "landings"}), bool(holds)


def _in_folder(folder: Path, choice: Selection) -> Found:
    given = {real(path) for path in choice.paths() if path != getattr(choice, "path", None)}
    paths = [path for path in list_files(folder) if real(path) not in given]
    own = claimed(paths) | {path for path in paths if path.suffix.lower() == ".cfg"}
    contents = look_into([path for path in paths if path not in own], choice)
    if indices := _index_files(contents):
        return _with_index(folder, indices, contents, choice.fleets == () or bool(choice.surveys))
    tables = _of_one_stock(list(_not_given(folder, contents.tables, choice)), contents, choice)
    picked = pick(tables, choice.name)
    holds = picked.holds | ({"catch_n"} if fleet_files(paths) else set())
    found = Found(folder, holds=frozenset(holds), faults=_faults(folder, picked, tables))
    for each in _with_numbers_and_f(picked):
        whole = len(each.holds) > 1 and (_is_whole(each) or not each.item.is_text)
        if whole and found.whole is None:
            found.whole = each.item
        elif each.item.path not in choice.tables.values():
            found.tables.append(each)
    taken = {each.label for each in picked.taken} - picked.left.keys()
    reasons = contents.left | picked.left
    for name in (*(file.path.name for file in contents.files), *contents.left):
        if name not in taken:
            found.left[name] = reasons.get(name, "the stock is read from other files")
    return found


def _without_copies(tables: list[Candidate[File]]) -> list[Candidate[File]]:
    """ASAP, for one, copies its input under a fixed name."""
    kept: list[Candidate[File]] = []
    for each in tables:
        if not any(filecmp.cmp(each.item.path, x.item.path, shallow=False) for x in kept[:3]):
            kept.append(each)
    return kept


def _not_given(
    folder: Path, tables: list[Candidate[File]], choice: Selection
) -> Iterator[Candidate[File]]:
    """The tables, with those that settings name in place of the folder's own."""
    chosen = choice.fleets == () or any(real(x.parent) == real(folder) for x in choice.survey_files)
    for each in tables:
        given = {*choice.replaced, *[LENGTHS] * bool(choice.lengths)}
        given |= {SURVEYS} if chosen and each.name != Name(SURVEYS) else set()
        if not each.holds <= given:
            yield (
                each if _is_whole(each) else replace(each, holds=each.holds - choice.tables.keys())
            )
    for quantity, path in choice.tables.items():
        name = Name(quantity, name_of(path.stem).rest)
        yield Candidate(File(path, Form.UNKNOWN), path.name, frozenset({quantity}), name)


def _of_one_stock(
    tables: list[Candidate[File]], contents: Contents, choice: Selection
) -> list[Candidate[File]]:
    """Our own pair of tables; or else loose tables; or else whole stocks, and what they lack."""
    loose = [each for each in tables if len(each.holds) == 1]
    held = {key for each in loose if not each.name.aside for key in each.holds}
    if ours := [each for each in tables if each.label.lower() == STOCK_CSV]:
        return [*ours, *(each for each in loose if each.name == Name(SURVEYS))]
    if held & _CAUGHT and any(key.endswith("_wt") for key in held):
        return loose
    if {"catch", SURVEYS, ERRORS} <= held and not any(map(_is_whole, tables)):
        return loose  # JABBA's three tables, beside which its results may take long to read.
    tables = [*tables, *_other_files(contents, choice)]
    if not (wholes := _without_copies([each for each in tables if _is_whole(each)])):
        return tables
    wanted = words_of(choice.name or "")
    wholes = [each for each in wholes if words_of(each.item.path.stem) == wanted] or wholes
    lacking = [{LENGTHS}] + [{SURVEYS}] * any(SURVEYS not in each.holds for each in wholes)
    return [*wholes, *(each for each in tables if each.holds in lacking)]


def _is_whole(table: Candidate[File]) -> bool:
    return bool(table.holds & set(NUMBERS)) and len(table.holds - {SURVEYS}) > 2


def _with_numbers_and_f(picked: Picked[File]) -> Iterator[Candidate[File]]:
    """Beside a catch at age, a table of numbers is of no use without one of F, and the reverse."""
    lone = {"stock_n", "f"} & picked.holds
    for each in picked.taken:
        if len(lone) == 1 and each.holds == lone and picked.holds & _CAUGHT:
            picked.left[each.label] = "an assessment needs both numbers and F"
        else:
            yield each


def _faults(folder: Path, picked: Picked[File], tables: list[Candidate[File]]) -> list[str]:
    by_label = {each.label: each for each in tables}
    rivals = [[by_label[label] for label in labels] for labels in picked.rivals.values()]
    for group in rivals:
        if any(len(each.holds) > 1 for each in group) or picked.holds <= {LENGTHS}:
            names = listed([each.label for each in group])
            example = shlex.quote(str(group[0].item.path))
            return [f"{folder} holds {names}. Give the path of one, such as {example}."]
    shared = Counter(each.name.rest for each in tables)
    caught = [each for group in rivals for each in group if each.holds & _CAUGHT]
    rests = sorted({x.name.rest for x in caught if x.name.rest and shared[x.name.rest] > 2})
    if len(rests) > 1:
        names = listed([each.label for each in caught])
        choices = " or ".join(f"stock.name={rest}" for rest in rests[:12])
        fault = f"{folder} holds several sets of tables, as in {names}. Choose with {choices}."
        return [Fault(fault, f"stock.name={rests[0]}")]
    faults: list[str] = []
    for key, labels in picked.rivals.items():
        first = setting(_KEYS.get(key, f"stock.tables.{key}"), folder / labels[0])
        fault = f"{folder}: {listed(labels)} could each be the table of {key}."
        faults.append(Fault(f"{fault} Choose one, as in {first}.", first))
    return faults


def _other_files(contents: Contents, choice: Selection) -> Iterator[Candidate[File]]:
    """Files that may each hold a whole stock. Workbooks and R's files must be read to tell."""
    budget = LIMITS["files read whole"], LIMITS["bytes read whole"]
    others = [file for file in contents.files if not file.is_text]
    for file in contents.files:
        if file.form is Form.ASAP or file.path.suffix.lower() == ".sen":
            name = Name(aside=name_of(file.path.stem).aside)
            yield Candidate(file, file.path.name, BY_AGE | {SURVEYS}, name)
    if len(others) > 1 and (
        len(others) > budget[0] or sum(x.path.stat().st_size for x in others) > budget[1]
    ):
        names = listed([file.path.name for file in others])
        raise InputError(f"{others[0].path.parent} holds {names}. Give the path of one.")
    for file in others:
        try:
            with collect_notes():
                raw = read_file(file.path, file.form, choice.model_copy(update={"columns": {}}))
        except InputError as error:
            contents.left[file.path.name] = f"it cannot be read ({error})"
            continue
        if raw.holds:
            name = name_of(file.path.stem)
            name = name if raw.holds == {name.meaning} else Name()
            yield Candidate(file, file.path.name, raw.holds, name)
        else:
            contents.left[file.path.name] = raw.faults[0] if raw.faults else "no stock in it"


def _index_files(contents: Contents) -> dict[File, frozenset[Path]]:
    """Index files that list files which are there, with those files. Copies count once."""
    indices: dict[frozenset[Path], File] = {}
    for file in contents.files:
        try:
            names = listed_names(Lines(file.path)) if file.form is Form.INDEX else []
            paths = frozenset(filter(None, (find_listed(file.path, x) for x in names if x)))
        except InputError as error:
            contents.left[file.path.name] = f"it cannot be read ({error})"
            continue
        if paths - {file.path}:
            indices.setdefault(paths, file)
    return {file: paths for paths, file in indices.items()}


def _with_index(
    folder: Path, indices: dict[File, frozenset[Path]], contents: Contents, surveys_given: bool
) -> Found:
    """The stock that an index file lists, and a tuning file that it does not, if it lists none."""
    (index, paths), *others = indices.items()
    found = Found(folder, index, holds=BY_AGE)
    found.left = {x.path.name: f"not listed in {index.path.name}" for x in contents.files}
    surveys = [each for each in contents.tables if each.holds == {SURVEYS} and not each.name.aside]
    surveys = [each for each in surveys if each.tuning_file]
    every = frozenset().union(*indices.values())
    spare = [each for each in surveys if each.item.path not in every]
    found.unlisted = [x for x in contents.tables if x.item.path not in every and not x.name.aside]
    found.left |= {each.label: "for other surveys, set stock.surveys" for each in spare}
    if others:
        names, example = listed([x.path.name for x in indices]), shlex.quote(str(index.path))
        found.faults.append(f"{folder} holds {names}. Give the path of one, such as {example}.")
    elif not surveys_given and not any(form_of(path) is Form.TUNING for path in paths):
        found.tables = [replace(each, name=Name()) for each in spare]
    return found


def _nothing_in(path: Path, found: Found) -> str:
    unread = {name: why for name, why in found.left.items() if why != NOT_DATA}
    reasons = "".join(f"\n- {text}" for text in left_out(replace(found, left=unread)))
    inner = _folders_in(path)
    fix = f"Give one of its folders: {listed(inner)}." if inner else "Check the path."
    return f"{path} holds no file of a stock that we know. {fix}{reasons}"
