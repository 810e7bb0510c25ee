"""A file as people save it reads as the clean one does."""

import numpy as np
import pytest

from mse.errors import InputError
from mse.formats.lines import Lines
from mse.formats.lowestoft.table import read_lowestoft_table
from mse.formats.yaml_file import read_yaml
from mse.notes import collect_notes
from support import saved_forms as sample
from support.saved_forms import contents, read, write


def table(tmp_path, rows, header="title\n1 2\n2001 2003\n1 3\n1\n"):
    path = write(tmp_path, {"cn.dat": header + rows}) / "cn.dat"
    return read_lowestoft_table(Lines(path)).values


def test_the_clean_lowestoft_stock_has_the_values_that_were_written(tmp_path):
    stock, notes = read(write(tmp_path, sample.lowestoft()) / "index.dat", fbar_ages=(2, 4))
    data, (autumn, eggs) = stock.data, stock.data.surveys
    assert (stock.name, data.first_year, notes) == ("Plie côtière", 2001, "")
    for name, values in sample.TABLES.items():
        np.testing.assert_array_equal(
            getattr(data if name == "catch_n" else data.biology, name)[0], values
        )
    np.testing.assert_array_equal(data.catch[0], sample.CATCH)
    np.testing.assert_array_equal(autumn.index[0], sample.INDEX)
    assert (autumn.name, autumn.ages, autumn.timing) == ("Île survey Q3", (1, 3), (0.5, 0.75))
    assert (eggs.kind, eggs.ages, eggs.last_year) == ("ssb", None, 2013)
    np.testing.assert_array_equal(eggs.index.ravel(), [4100.5, np.nan, 3900])


@pytest.mark.parametrize("form", sample.BY_POSITION)
@pytest.mark.parametrize(
    "files, name", [(sample.lowestoft, "index.dat"), (sample.aberdeen, "cod.sen")]
)
def test_files_read_by_position(tmp_path, form, files, name):
    saved = {key: sample.BY_POSITION[form](text) for key, text in files().items()}
    clean = read(write(tmp_path / "clean", files()) / name)[0]
    assert contents(read(write(tmp_path / "saved", saved) / name)[0]) == contents(clean)


@pytest.mark.parametrize("form", sample.DELIMITED)
def test_csv(tmp_path, form):
    clean = read(write(tmp_path / "clean", {"a.csv": sample.long_csv()}) / "a.csv")[0]
    saved = write(tmp_path / "saved", {"a.csv": sample.DELIMITED[form](sample.long_csv())})
    np.testing.assert_array_equal(clean.data.catch_n[0], sample.TABLES["catch_n"])
    assert contents(read(saved / "a.csv")[0]) == contents(clean)


YAML_FORMS = sample.ANY_TEXT | {
    "tabs": lambda text: text.replace("  ", "\t").replace(": ", ":\t"),
    "no-break spaces": lambda text: text.replace(": ", ":\xa0"),
    "curly quotes": lambda text: text.replace("Plie côtière", "\u201cPlie côtière\u201d"),
    "code fence": lambda text: f"```yaml\n{text}```\n",
}


@pytest.mark.parametrize("form", YAML_FORMS)
def test_yaml(tmp_path, form):
    path = write(tmp_path, {"s.yaml": YAML_FORMS[form](sample.STUDY)}) / "s.yaml"
    stock = {"path": "index.dat", "name": "Plie côtière", "fbar_ages": [2, 4]}
    assert read_yaml(path) == {"stock": stock, "rule": {"ftarget": 0.25}}


def test_yaml_scalars_are_not_sexagesimal_octal_or_norwegian(tmp_path):
    path = write(tmp_path, {"s.yaml": "a: 2:6\nb: 010\nc: NO\nd: 1e-3\n2: [~, true]"}) / "s.yaml"
    assert read_yaml(path) == {"a": "2:6", "b": 10, "c": "NO", "d": 0.001, "2": [None, True]}


@pytest.mark.parametrize(
    "text, message",
    [
        ("a: 1\nb: 2\na: 3", "line 3: 'a' is set twice"),
        ("a:\n  b: 1\n\tc: 2", "line 3: it is indented with a tab"),
        ("a: [1, 2\nb: 3", "line 2"),
        ("- a\n- b", "should hold settings"),
    ],
)
def test_faulty_yaml(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_yaml(write(tmp_path, {"s.yaml": text}) / "s.yaml")


@pytest.mark.parametrize(
    "rows",
    [
        "1 2\n3.5\n4 NA\n6\n7 8\n9\n",
        "1 2 3.5 99\n4 -1 6 99\n7 8 9 99\n",
        "2001 1 2 3.5\n2002 4 NA 6\n2003 7 8 9\n",
        "year 1 2 3\n2001 1 2 3.5\n2002 4 NA 6\n2003 7 8 9\n",
        "1 2 3\n1 2 3.5\n4 NA 6\n7 8 9\n",
        "thousands\n1 2 3.5 revised\n4 . 6\n7 8 9 ! 2003\n",
        "1\t2\t3.5\n4\t\t6\n7\t8\t9\n",
        "1,2,3.5\n4,,6\n7,8,9\n",
        "1;2;3,5\n4;#N/A;6\n7;8;9\n",
    ],
)
def test_wrapped_wide_labelled_and_gappy_rows(tmp_path, rows):
    np.testing.assert_array_equal(table(tmp_path, rows), [[1, 2, 3.5], [4, np.nan, 6], [7, 8, 9]])


def test_a_value_that_equals_its_year_is_not_a_label(tmp_path):
    assert table(tmp_path, "5 6 7 8\n2002 1 2 3\n5 6 7 8\n")[1].tolist() == [2002, 1, 2]


@pytest.mark.parametrize(
    "rows, message",
    [
        ("1 2 4\n4 5\n7 8 9\n1 2 3\n", "line 7: row 2 of 3 has 2 value"),
        ("1 2\n4 5 6\n7 8 9\n1 2 3\n", "line 6: row 1 of 3 has 2 value"),
        ("1 2 4\n4 5 6\n", "row 3 of 3 is missing"),
        ("1 2 4\n4 5O 6\n7 8 9\n", "line 7: '5O' is not a number"),
        ("1,234 2 3\n4 5 6\n7 8 9\n", "'1,234' could be a decimal mark or a thousands"),
        ("1.234;2;3\n4;5;6\n7;8;9\n", "'1.234' could be a decimal mark or a thousands"),
        ("1,5 2 3\n4 5.5 6\n7 8 9\n", "both '1,5' and '5.5'"),
        ("1,5 2,5 3\n4, 5, 6\n7 8 9\n", "commas seem to separate"),
        ("2002 1 2 3\n2003 4 5 6\n2004 7 8 9\n", "start with the years 2002 to 2004"),
        ("2001 1 2\n2002 4 5\n2003 7 8\n", "start with the years 2001 to 2003"),
    ],
)
def test_short_or_ambiguous_tables_name_the_cause(tmp_path, rows, message):
    with pytest.raises(InputError, match=rf"cn\.dat.*{message}"):
        table(tmp_path, rows)


@pytest.mark.parametrize(
    "rows, doubt",
    [
        ("1 2 4\n4 5 0 6\n7 8 9\n", "line 7: the row has 4 values"),
        ("1 2 4\n" * 4, "line 9: this row"),
    ],
)
def test_what_is_ignored_is_noted(tmp_path, rows, doubt):
    with collect_notes() as notes:
        table(tmp_path, rows)
    assert doubt in notes[0]


def test_a_name_in_another_code_page_is_noted(tmp_path):
    files = sample.lowestoft() | {
        "tun.dat": sample.TUNING.replace("ô", "o").replace("Île", "Съемка").encode("cp1251")
    }
    assert "tun.dat is not UTF-8" in read(write(tmp_path, files))[1]
