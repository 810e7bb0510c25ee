"""Small files of every text format, and the ways in which people save them again."""

import re
from dataclasses import fields, is_dataclass

import numpy as np

from experiments.examples import COD
from mse.formats.stock_files import read_stock
from mse.notes import collect_notes

_PLACES = ("sources", "hints")
YEARS, AGES = range(2001, 2013), range(1, 6)
_YEAR, _AGE = np.indices((len(YEARS), len(AGES)))
TABLES = {
    "catch_n": 1200.5 + 310.25 * ((3 * _YEAR + 5 * _AGE) % 7),
    "catch_wt": (2 + 4 * _AGE + _YEAR % 3) / 8,
    "stock_wt": (1 + 4 * _AGE + _YEAR % 2) / 8,
    "m": np.full(_YEAR.shape, 0.25),
    "maturity": np.minimum(_AGE / 2, 1),
    "f_spawn": np.full(_YEAR.shape, 0.125),
    "m_spawn": np.full(_YEAR.shape, 0.5),
}
CATCH = (TABLES["catch_n"] * TABLES["catch_wt"]).sum(axis=1)
INDEX = np.array([[10.5, 8, 2], [12, np.nan, 3.25], [0, 7, 1]])
FILE_NAMES = dict(zip(TABLES, ["cn", "cw", "sw", "nm", "mo", "pf", "pm"], strict=True))
TUNING = """Côte surveys
102
Île survey Q3
2010 2012
1 1 0.5 0.75
1 3
2 21 16 4
4 48 -1 13
1 0 7 1
Egg survey
2011 2013
1 1 0 0
-1 -1
1 4100.5
1 -1
1 3900
"""
STUDY = """stock:
  path: index.dat
  name: Plie côtière
  fbar_ages: [2, 4]
rule:
  ftarget: 0.25
"""


def table_text(code, values, layout=1, years=YEARS, ages=AGES):
    rows = [" ".join(f"{x:.15g}" for x in row) for row in np.atleast_2d(values)]
    header = ["Plie côtière", f"1 {code}", f"{years[0]} {years[-1]}", f"{ages[0]} {ages[-1]}"]
    return "\n".join([*header, str(layout), *rows]) + "\n"


def lowestoft():
    """A stock in every layout, by file name."""
    files = {"la.dat": table_text(1, CATCH[:, None], 5)}
    for code, (quantity, name) in enumerate(FILE_NAMES.items(), 2):
        files[f"{name}.dat"] = table_text(code, TABLES[quantity])
    files["mo.dat"] = table_text(6, TABLES["maturity"][0], 2)
    files["nm.dat"] = table_text(5, 0.25, 3)
    index = "\n".join(["Plie côtière", "1", *files, "****", "****", "tun.dat"]) + "\n"
    return files | {"tun.dat": TUNING, "index.dat": index}


def long_csv():
    rows = [
        " ".join([str(year), str(age), *(f"{table[y, a]:.15g}" for table in TABLES.values())])
        for y, year in enumerate(YEARS)
        for a, age in enumerate(AGES)
    ]
    return "\n".join([" ".join(["year", "age", *TABLES]), *rows]).replace(" ", ",") + "\n"


def aberdeen():
    return {path.name: path.read_text() for path in (COD, COD.with_suffix(".sum"))}


def write(folder, files):
    folder.mkdir(exist_ok=True, parents=True)
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read(source, **selection):
    """A stock, and the notes on it as one text."""
    with collect_notes() as notes:
        return read_stock(source, **selection), "\n".join(notes)


def contents(value, key=""):
    """Everything in a stock but its sources, as plain values by dotted key."""
    if is_dataclass(value):
        value = {x.name: getattr(value, x.name) for x in fields(value) if x.name not in _PLACES}
    elif isinstance(value, tuple):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        return {k: v for name in value for k, v in contents(value[name], f"{key}.{name}").items()}
    if isinstance(value, np.ndarray):
        return {key: np.where(np.isnan(value), None, value).tolist()}
    return {key: value}


def _each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def _figures(change):
    """A change to the fields of each line that has only numbers, or a label and numbers."""
    figures = re.compile(r"('?[A-Za-z]{1,2}\d+'?\s)?[-\d.\s]+")
    return _each_line(lambda line: change(line.split()) if figures.fullmatch(line) else line)


def _grouped(fields, mark, point="."):
    """Thousands set off in every number that has decimals."""
    marks = {ord(","): mark, ord("."): point}
    return [f"{float(x):,}".translate(marks) if "." in x else x for x in fields]


def _comma(fields):
    return [field.replace(".", ",") for field in fields]


ANY_TEXT = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian, unmarked": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "one Latin-1 byte in UTF-8": lambda text: text.encode().replace("ô".encode(), b"\xf4"),
    "accents apart": lambda text: text.replace("ô", "o\u0302"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "CR CR LF": lambda text: text.replace("\n", "\r\r\n"),
    "Ctrl-Z": lambda text: text + "\x1a1 2 3",
    "no last line end": str.rstrip,
    "blank rows": lambda text: "\n" + text.replace("\n", "\n \n"),
    "blanks at the ends": _each_line(lambda line: line + " \t"),
    "comment lines": _each_line(lambda line: f"# 1, 2; 3\n{line}"),
    "a long preamble": lambda text: "# Revised.\n" * 200 + text,
    "comments after": _each_line(lambda line: f"{line} # 7 checked"),
}
BY_POSITION = ANY_TEXT | {
    "tabs": _figures("\t".join),
    "aligned by tabs": _figures("\t\t".join),
    "commas": _figures(",".join),
    "commas and blanks": _figures(", ".join),
    "semicolons and decimal commas": _figures(lambda x: ";".join(_comma(x))),
    "tabs and decimal commas": _figures(lambda x: "\t".join(_comma(x))),
    "quoted decimal commas": _figures(lambda x: ",".join(f'"{y}"' for y in _comma(x)) + ","),
    "thousands commas": _figures(lambda x: "  ".join(_grouped(x, ","))),
    "quoted thousands commas": _figures(lambda x: ",".join(f'"{y}"' for y in _grouped(x, ","))),
    "thousands points": _figures(lambda x: ";".join(_grouped(x, ".", ","))),
    "thousands spaces": _figures(lambda x: ";".join(_grouped(x, " ", ","))),
    "thousands no-break spaces": _figures(lambda x: " ".join(_grouped(x, "\xa0"))),
    "comma after each line": _each_line(lambda line: line + ","),
    "comma padding": lambda text: _figures(",".join)(text).replace("\n", ",,,\n,,,,\n"),
    "tab padding": _each_line(lambda line: line + "\t\t\t"),
    "empty first column": lambda text: _each_line(",{}".format)(_figures(",".join)(text)),
    "indented": _each_line("   {}".format),
    "quotes": _each_line(lambda x: f'"{x}"' if x[0].isalpha() else x),
    "notes after": lambda text: text + "\n2012 is provisional, as of 1.5 years ago\nAsk Anna\n",
    "NA": lambda text: re.sub(r"(?<=\d )-1\b(?<!-1 -1)", "NA", text),
    "Fortran exponents": _figures(lambda x: " ".join(y + "D+00" * ("." in y) for y in x)),
}
DELIMITED = ANY_TEXT | {
    "tabs": lambda text: text.replace(",", "\t"),
    "blanks": lambda text: text.replace(",", "   "),
    "semicolons": lambda text: text.replace(",", ";"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": _each_line(lambda x: ",".join(f'"{y}"' for y in _comma(x.split(",")))),
    "padding": _each_line(lambda line: " " + line.replace(",", " , ") + ",,"),
    "empty first column": _each_line(",{}".format),
    "title": lambda text: "Catch by year and age\nPlaice,year,2012\n\n" + text,
    "Excel's sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "upper case": str.upper,
    "words for headers": lambda text: text.replace("_", " ").title(),
    "FLR's headers": lambda text: text.replace("_", ".").replace("maturity", "mat"),
    "units row": lambda text: text.replace("\n", "\n,,thousands,kg,kg,,,,\n", 1),
    "total and notes": lambda text: text + "Total,,1,2,3,4,5,6,7\n\nSource: WG 2013, table 4\n",
    "rows reversed": lambda text: "\n".join([text.split()[0], *text.split()[:0:-1]]),
    "R's row names": lambda text: "\n".join(
        f"{n or ''} {x}" for n, x in enumerate(text.split())
    ).replace(",", " "),
}
