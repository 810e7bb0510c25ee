"""A command's findings as CSV files and one offline page."""

import base64
import io
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from html import escape
from importlib.resources import files as package_files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from mse.findings import Finding, Plot, Table
from mse.formats.output import csv_bytes, write_files
from mse.notes import split_notes
from mse.report.cell_settings import settings_rows
from mse.report.chart_data import PLAIN_LAYER, chart_data
from mse.report.drawing import Drawing
from mse.report.names import Names
from mse.report.style import figure_text, label, name_text, statistic_of, warning_title
from mse.report.warnings import warning_lines, warnings_table
from mse.report.words import COLUMNS_OF_KEYS
from mse.store.manifest import package_versions

_MOST_ROWS = 300
_OPEN_ROWS, _OPEN_YEARS = 35, 15
_LONGEST_NAME, _LONGEST_PHRASE = 30, 60
_SCRIPTS = ("text", "axes", "labels", "layers", "chart", "page")


def write_findings(
    findings: Sequence[Finding],
    out: Path,
    title: str,
    notes: Iterable[str] = (),
    settings: Mapping[str, Any] | None = None,
    files: Mapping[str, bytes | str] | None = None,
    warning: str = "",
) -> None:
    """Write a CSV file for each table, any other `files`, and `report.html`.

    A `warning`, such as that a fit failed, stands at the top of the page, and so do the warnings
    among the `notes`.
    """
    notes, caveats = split_notes(notes)
    doubts = Table("warnings", "", warnings_table((None, each) for each in caveats), shown=False)
    written = report_files(
        "findings.html",
        [*findings, doubts],
        Names(),
        title=title,
        notes=notes,
        warnings=warning_lines(doubts.frame),
        warning=warning,
        settings=settings_rows(settings or {}),
    )
    write_files(out, written | dict(files or {}))


def report_files(
    template: str, findings: Sequence[Finding], names: Names, **values: Any
) -> dict[str, bytes]:
    """By file name, each table as CSV, and `report.html`, in which every value is escaped."""
    files, sections = {}, list[dict[str, Any]]()
    for each in findings:
        section = {"name": each.name, "title": each.title, "caption": each.caption}
        section["anchor"] = f"section-{len(sections) + 1}"
        if isinstance(each, Plot):
            sections.append(section | _figure(each))
            continue
        files[f"{each.name}.csv"] = text = csv_bytes(each.frame)
        if each.shown:
            sections.append(section | _table(each, names) | {"csv": text.decode()})
    page = _templates().get_template(template)
    pieces = page.generate(sections=sections, names=names, versions=package_versions(), **values)
    return files | {"report.html": b"".join(each.encode() for each in pieces)}


@cache
def _templates() -> Environment:
    environment = Environment(loader=PackageLoader("mse.report"), autoescape=True, trim_blocks=True)
    environment.filters.update(
        label=label, figure=figure_text, warning_title=warning_title, with_code=_with_code
    )
    folder = package_files("mse.report") / "templates"
    scripts = "\n".join((folder / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    environment.globals.update(plain_layer=PLAIN_LAYER, scripts=scripts)
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "allow_nan": False,
        "default": lambda numpy_value: numpy_value.tolist(),
    }
    return environment


def _with_code(text: str) -> Markup:
    """Escaped text, in which what stands between backticks is set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text)))


def _figure(plot: Plot) -> dict[str, Any]:
    """A chart for the page to draw, or else a user's own matplotlib figure, as PNG in base 64."""
    if isinstance(plot.draw, Drawing):
        return {"chart": chart_data(plot.draw.chart())}

    from mse.report.chart_figure import finish

    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A name in a script that the font lacks.
        finish(plot.draw()).savefig(image, format="png", dpi=120)
    return {"image": base64.b64encode(image.getvalue()).decode()}


def _table(table: Table, names: Names) -> dict[str, Any]:
    """The `rows` are HTML already, since a template is slow at thousands of cells."""
    frame, headings, columns = table.frame, [], []
    values = frame.head(_MOST_ROWS).to_numpy(object).T.tolist()
    for (name, kind), column in zip(frame.dtypes.items(), values, strict=True):
        texts = _entries(name, column, name in table.shares)
        if name in ("procedure", "baseline", "model"):
            texts = [names[text] for text in texts]
        # Sentences in a narrow column would make every row tall, even where it is out of sight.
        size = max(map(len, texts), default=0)
        style = " prose" if size > _LONGEST_PHRASE else " phrase" * (size > _LONGEST_NAME)
        tag = "<td>" if kind.kind in "fiu" else f'<td class="text{style}">'
        headings.append((label(name), kind.kind in "fiu"))
        columns.append([f"{tag}{escape(text)}</td>" for text in texts])
    return {
        "columns": headings,
        "rows": ["".join(row) for row in zip(*columns, strict=True)],
        "total": len(frame),
        "folded": len(frame) > (_OPEN_YEARS if "year" in frame.columns[:1] else _OPEN_ROWS),
    }


def _entries(name: object, column: list[Any], is_share: bool) -> list[str]:
    """The texts of one column. An exact figure has no Monte Carlo error to show."""
    statistic = statistic_of(name)
    counts = not statistic and any(word in str(name) for word in ("year", "cell", "replicate"))

    def text(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if value is pd.NA or (name == "mc_se" and value == 0):
            return ""
        if isinstance(value, int | float) and value == value:
            if is_share:
                return f"{value:.1%}"
            if counts and 1000 <= value < 10_000:  # A year has no comma.
                return f"{value:g}"
        words = figure_text(value, statistic)
        # A rule's factors f and m are not the F and M of a stock.
        is_key = name in COLUMNS_OF_KEYS.split() and (len(words) > 1 or name != "name")
        return name_text(words) if is_key else words

    return [text(value) for value in column]
