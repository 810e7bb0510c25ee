"""Input beyond the limits is refused before memory is taken for it."""

import gzip
import tracemalloc
import zipfile
from pathlib import Path

import pytest

from experiments.cli import main
from mse.errors import InputError
from mse.formats.yaml_file import read_yaml
from mse.size_limits import LIMITS
from support import saved_forms as sample
from support.saved_forms import read, write

TABLE = "title\n1 2\n{}\n{}\n3\n0.5\n"
SPARSE = "".join(f"{k},{1000 + k},{k % 150},1\n" for k in range(999))
CLAIMS = {
    "years": ("cn.dat", TABLE.format("1 1000000000", "1 5"), "1,000,000,000 years"),
    "ages": ("cn.dat", TABLE.format("2001 2002", "1 1000000000"), "1,000,000,000 ages"),
    "fleets": ("tun.dat", "title\n666\n" + "A\n2001 2001\n1 1 0 1\n1 1\n1 5\n" * 101, "101 fleets"),
    "fleet years": ("tun.dat", sample.TUNING.replace("2010 2012", "1 1e9"), "1,000,000,000 years"),
    "lines": ("cn.dat", "\n" * 300_000, "300,000 lines"),
    "listed": ("index.dat", "title\n1\n" + "cn.dat\n" * 500, "500 listed files"),
    "sen ages": ("a.sen", "cod\n1 1000000000 2011 3\n", "1,000,000,000 ages"),
    "csv years": ("a.csv", "year,catch\n1,5\n900000000,6\n", "900,000,000 years"),
    "csv ages": ("a.csv", "year,age,m\n2001,1,5\n2001,900000000,6\n", "900,000,000 ages"),
    "csv columns": ("a.csv", "year,catch" + "," * 30_000, "30,001 columns"),
    "csv values": ("a.csv", "iter,year,age,m\n" + SPARSE, "598,800,600 values"),
}


def refusal(work):
    """The message, and the most memory that was held meanwhile."""
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as caught:
            work()
        return str(caught.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("case", CLAIMS)
def test_a_small_file_that_claims_to_be_huge(tmp_path, case):
    name, text, claim = CLAIMS[case]
    write(tmp_path, {name: text} | ({"a.sum": ""} if name == "a.sen" else {}))
    message, memory = refusal(lambda: read(tmp_path))
    assert name in message and claim in message and "beyond the limit" in message
    assert memory < 10e6


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.parquet", "a.sen", "cn.dat", "a.yaml"])
def test_a_huge_file_is_not_read(tmp_path, name):
    with (tmp_path / name).open("wb") as file:
        file.truncate(LIMITS["bytes"] + 1)
    reader = read_yaml if name == "a.yaml" else read
    with pytest.raises(InputError, match=r"200,000,001 bytes.* beyond the limit"):
        reader(tmp_path if name == "cn.dat" else tmp_path / name)


def test_packed_files_are_measured_unpacked(tmp_path, monkeypatch):
    pytest.importorskip("rdata")
    monkeypatch.setitem(LIMITS, "bytes", 100_000)
    write(tmp_path, {"a.rds": gzip.compress(bytes(5_000_000))})
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", bytes(5_000_000))
    for name in ("a.rds", "a.xlsx"):
        with pytest.raises(InputError, match="bytes is beyond the limit"):
            read(tmp_path / name)


def test_a_workbook_with_a_cell_in_its_far_corner(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD5000"] = "year", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="values is beyond the limit"):
        read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("level", ["[*{0}, *{0}]", "{{<<: [*{0}, *{0}]}}"])
def test_yaml_aliases_that_double_at_each_step(tmp_path, level):
    lines = ["k0: &k0 {a: 1}"] + [f"k{n}: &k{n} " + level.format(f"k{n - 1}") for n in range(1, 60)]
    with pytest.raises(InputError, match="Remove its aliases"):
        read_yaml(write(tmp_path, {"s.yaml": "\n".join(lines)}) / "s.yaml")


@pytest.mark.parametrize(
    "words, key",
    [
        (["years=1000000000"], "years"),
        (["replicates=1000000000000"], "replicates"),
        (["-m", "rule.ftarget=range(0,1,0.001)", "seed=range(1,1000)"], "cells"),
        (["-m", "seed=range(1,1000000000)"], "cells"),
    ],
)
def test_a_study_that_is_too_large(tmp_path, capsys, words, key):
    assert main(["run", *words, "--out", str(tmp_path / "out")]) == 2
    assert key in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_docs_state_every_limit():
    page = (Path(__file__).parents[3] / "docs" / "limits.md").read_text()
    for what, limit in LIMITS.items():
        assert f"| {what} | {limit:,} |" in page
