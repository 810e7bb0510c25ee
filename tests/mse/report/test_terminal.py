import pytest

from mse.report.terminal import print_table


@pytest.mark.parametrize("columns", [3, 8, 30])
def test_no_number_is_cut_to_fit_a_narrow_terminal(columns, monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")  # With this, rich takes the output for a terminal.
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "50")
    row = ["hockey stick with a breakpoint", *["1,234,567"] * columns]
    print_table("Catches", ["Model", *["Catch"] * columns], [row])
    printed = capsys.readouterr().out
    assert printed.count("1,234,567") == columns and "hockey" in printed
