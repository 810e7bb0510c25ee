"""What each file of a folder holds, as far as its name and its first lines tell."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from mse.errors import InputError
from mse.formats import cells, tsa
from mse.formats.cells.reading import TEXT_SUFFIXES
from mse.formats.forms import Form, form_of, head_lines, head_text
from mse.formats.lowestoft.stock import coded_quantities
from mse.formats.lowestoft.table import TERMINAL_F_CODES, LayoutCode, header_at
from mse.formats.names import ERRORS, LENGTHS, SURVEYS, Name, name_of, names_of
from mse.formats.picking import Candidate
from mse.formats.raw import TOTAL_WEIGHTS
from mse.formats.selection import Selection
from mse.formats.stock_tables.headings import read_tables
from mse.formats.stock_tables.stock import as_candidate
from mse.formats.whole_files import STOCK_CSV
from mse.notes import collect_notes, note
from mse.size_limits import LIMITS, check_size

BY_AGE = frozenset({"catch_n", "stock_wt", "m", "maturity"})
"""What a file that stands for a whole stock is taken to hold, until it is read."""
NOT_DATA = "in no form that we know"
_NEVER_DATA = re.compile(
    r".*\.(r|rmd|rproj|rhistory|py|md|qmd|tex|bib|html?|pdf|docx?|pptx?|rtf|png|jpe?g|gif|tiff?|svg"
    r"|e?ps|wmf|emf|zip|gz|exe|dll|so|o|cpp|tpl|bat|sh|json|ya?ml|log|bak|rep|std|cor|par)"
    r"|fort\.\d+|replay\.csv|readme.*|licen[sc]e.*|[.~].*",
    re.IGNORECASE | re.DOTALL,
)
_FEW_LINES = 3
_SMALL = 100_000
_PLAIN_SUFFIXES = (".dat", ".txt")


@dataclass(frozen=True)
class File:
    """A file, and its form."""

    path: Path
    form: Form

    @property
    def is_text(self) -> bool:
        """Whether its first lines tell what it holds."""
        suffix = self.path.suffix.lower()
        return self.form is not Form.R and (suffix in TEXT_SUFFIXES or suffix not in cells.SUFFIXES)


@dataclass
class Contents:
    """A folder's `files`, the `tables` among them, and why others are `left`, by name."""

    files: list[File]
    tables: list[Candidate[File]] = field(default_factory=list)
    left: dict[str, str] = field(default_factory=dict)
    prefixes: frozenset[str] = frozenset()
    """What the names of its tables have besides their meaning, where several have the same."""


def list_files(folder: Path) -> list[Path]:
    """The ordinary files that could be data. Of very many, those with the likeliest names."""
    try:
        with os.scandir(folder) as entries:
            names = []
            for count, entry in enumerate(entries, 1):
                check_size(folder, count, "entries in a folder")
                if not _NEVER_DATA.fullmatch(entry.name) and os.path.isfile(entry.path):  # noqa: PTH113
                    names.append(entry.name)
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}. Check the path.") from None
    if len(names) > (most := LIMITS["files looked into"]):
        note(
            f"{folder} has {len(names):,} files, and only the {most} with the likeliest names are "
            "looked into. Keep the stock's files in a folder of their own."
        )
        names = _likeliest(names)[:most]
    return [folder / name for name in sorted(names)]


def look_into(paths: Sequence[Path], choice: Selection) -> Contents:
    """The form of each file, and what each text file that is a table holds."""
    contents = Contents([])
    for path in paths:
        try:
            contents.files.append(File(path, form_of(path)))
        except InputError as error:
            contents.left[path.name] = f"it cannot be read ({error})"
    names = names_of(file.path.stem for file in contents.files)
    shared = Counter(rest for rest, _ in {(x.rest, x.meaning) for x in names.values() if x.meaning})
    contents.prefixes = frozenset({"", *(rest for rest in shared if shared[rest] > 2)})
    contents.tables += _lowestoft_tables(contents, names)
    for file in contents.files:
        name, label = names[file.path.stem], file.path.name
        if file.form is Form.TUNING:
            name = name if name.meaning == SURVEYS else Name(aside=name.aside)
            contents.tables.append(Candidate(file, label, frozenset({SURVEYS}), name, True))
        elif file.form is Form.TSA:
            contents.tables += _tsa_table(file, name, contents)
        elif file.form in (Form.SHEET, Form.UNKNOWN) and file.is_text:
            with collect_notes():  # Those on a file that is taken come when it is read.
                contents.tables += _sheet(file, name, choice, contents)
    return contents


def _likeliest(names: list[str]) -> list[str]:
    """One of a long run of numbered files comes after any file whose name stands alone."""
    kinds = {name: re.sub(r"\d+", "0", name) for name in names}
    sizes = Counter(kinds.values())
    unknown = {kind: not name_of(kind.rpartition(".")[0]).meaning for kind in sizes}
    return sorted(names, key=lambda x: (sizes[kinds[x]], unknown[kinds[x]], len(x), x))


def _lowestoft_tables(contents: Contents, names: dict[str, Name]) -> Iterator[Candidate[File]]:
    """A name comes before a type code, which is often copied from another file."""
    codes, by_age = dict[File, int](), dict[File, bool]()
    for file in contents.files:
        head = head_lines(file.path) if file.form is Form.TABLE else None
        if head and (at := header_at(head)) is not None:
            codes[file], ages = head.whole(at, 2)[1], head.whole(at + 2, 2)
            by_age[file] = (
                head.whole(at + 3, 1) == [LayoutCode.BY_YEAR_AND_AGE] and ages[0] < ages[1]
            )
    # Beside SAM's own names, the codes of the files so named say nothing of the others'.
    usual = {x: names[x.path.stem].meaning for x in codes if not names[x.path.stem].rest}
    coded = coded_quantities({x: code for x, code in codes.items() if not usual.get(x)}, by_age)
    coded = coded_quantities(codes, by_age) | coded
    uses = Counter(codes.values())
    for file, code in codes.items():
        name = names[file.path.stem]
        name = name.at_age() if by_age[file] else name
        if name.meaning in (SURVEYS, ERRORS, LENGTHS):
            name = Name(aside=name.aside)
        # A code of its own tells landings from the catch, where the name has a prefix.
        alike = name.meaning.replace("catch", "landings") == coded.get(file, "").replace(
            "catch", "landings"
        )
        if file in coded and (name.vague or not name.meaning):
            name = Name(rest=name.rest, aside=name.aside)
        elif alike and name.rest and uses[code] == 1:
            name = replace(name, meaning=coded[file])
        quantity = name.meaning or coded.get(file)
        if quantity and not (code in TERMINAL_F_CODES and (name.rest or quantity == "f")):
            yield Candidate(file, file.path.name, frozenset({quantity}), name)
        else:
            contents.left[file.path.name] = "no name or type code of a table that we use"


def _tsa_table(file: File, name: Name, contents: Contents) -> Iterator[Candidate[File]]:
    head, label, name = head_lines(file.path), file.path.name, name.at_age()
    if head and tsa.is_survey(head):
        yield Candidate(file, label, frozenset({SURVEYS}), Name(aside=name.aside), True)
    elif name.meaning in ("", SURVEYS, ERRORS, LENGTHS):
        contents.left[label] = "no type code, and not named for a quantity"
    else:
        yield Candidate(file, label, frozenset({name.meaning}), name)


def _sheet(
    file: File, name: Name, choice: Selection, contents: Contents
) -> Iterator[Candidate[File]]:
    label, suffix = file.path.name, file.path.suffix.lower()
    try:
        head = head_text(file.path)
        # The start of a very wide table may not reach its first row.
        whole = head and head.count("\n") < _FEW_LINES and file.path.stat().st_size < _SMALL
        sheets = read_tables(file.path, None if whole else head)
    except InputError as error:
        # A damaged file with a usual name must be reported, not passed over.
        usual = (
            name.meaning not in ("", LENGTHS) and not name.vague and name.rest in contents.prefixes
        )
        if label.lower() == STOCK_CSV:
            yield Candidate(file, label, BY_AGE)
        elif usual and (file.form is Form.SHEET or suffix in _PLAIN_SUFFIXES):
            tuning = name.meaning == SURVEYS and file.form is Form.UNKNOWN
            form = Form.TUNING if tuning else Form.TABLE if file.form is Form.UNKNOWN else file.form
            form = form if isinstance(error, cells.NoTable) else Form.SHEET
            yield Candidate(File(file.path, form), label, frozenset({name.meaning}), name, tuning)
        else:
            plain = isinstance(error, cells.NoTable) or file.form is Form.UNKNOWN
            contents.left[label] = NOT_DATA if plain else f"it cannot be read ({error})"
        return
    found = [as_candidate(sheet, name, choice) for sheet in sheets]
    if holds := frozenset().union(*(each.holds for each in found)):
        unnamed = len(holds) > 1 and found[0].name.meaning not in TOTAL_WEIGHTS
        name = Name(rest=name.rest, aside=name.aside) if unnamed else found[0].name
        yield Candidate(File(file.path, Form.SHEET), label, holds, name, undated=found[0].undated)
    elif label.lower() == STOCK_CSV:
        yield Candidate(file, label, BY_AGE)
    else:
        contents.left[label] = "not named for a quantity, such as catch_n"
