"""Writing a stock's data as Lowestoft files."""

import re

import numpy as np

from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.errors import InputError
from mse.numerics.arrays import Array


def lowestoft_files(
    data: Observations, title: str, replicate: int = 0, assessed: StockAtAge | None = None
) -> dict[str, str]:
    """The text of each file by its name, `index.dat` among them. Numbers keep every digit.

    With `assessed`, `n.dat` and `f.dat` hold its estimates. They are not listed in the index.
    """
    if data.ages is None or data.catch_n is None or data.biology is None:
        raise InputError("Lowestoft files need catch at age, and these data have none.")
    ages, catch_n, biology = data.ages, data.catch_n, data.biology
    title = _as_label(title, "Stock")

    def own(table: Array) -> Array:
        return table[replicate % len(table)]

    def table(code: int, values: Array, layout: int = 1) -> str:
        years = f"{data.first_year} {data.first_year + len(values) - 1}"
        header = [title, f"1 {code}", years, f"{ages.first} {ages.last}", str(layout)]
        return "\n".join(header + _rows(values)) + "\n"

    def with_gaps(name: str) -> Array:
        """A model of the table would take a stand-in for an observation."""
        caught = np.arange(biology.n_years)[:, None] < data.n_years
        return own(np.where(caught, biology.given(name), getattr(biology, name)))

    files = {
        "la.dat": table(1, own(data.catch)[:, None], 5),
        "cn.dat": table(2, own(catch_n)),
        "cw.dat": table(3, own(biology.catch_wt)),
        "sw.dat": table(4, own(biology.stock_wt)),
        "nm.dat": table(5, with_gaps("m")),
        "mo.dat": table(6, with_gaps("maturity")),
        "pf.dat": table(7, own(biology.f_spawn)),
        "pm.dat": table(8, own(biology.m_spawn)),
    }
    listed = [*files, "****", "****"]
    if surveys := [survey for survey in data.surveys if survey.index.shape[1]]:
        lines = [title, str(100 + len(surveys))]
        for survey in surveys:
            index = own(survey.index)
            lines += [
                _as_label(survey.name, "Fleet"),
                f"{survey.first_year} {survey.last_year}",
                "1 1 {!r} {!r}".format(*map(float, survey.timing)),
                "{} {}".format(*survey.ages or (-1, -1)),
                *_rows(np.hstack([np.ones((len(index), 1)), index])),
            ]
        files["tun.dat"] = "\n".join(lines) + "\n"
        listed.append("tun.dat")
    files["index.dat"] = "\n".join([title, "1", *listed]) + "\n"
    if assessed is not None:
        files |= {"f.dat": table(27, own(assessed.f)), "n.dat": table(28, own(assessed.stock_n))}
    return files


def _rows(values: Array) -> list[str]:
    return [" ".join(map(repr, row)) for row in np.nan_to_num(values, nan=-1.0).tolist()]


def _as_label(name: str, kind: str) -> str:
    """A name on one line that cannot be taken for a comment, for numbers or for a formula."""
    name = " ".join(re.sub(r"(?<!\S)(#|!|//)(?!\S)|\x1a", " ", name).split())
    return name if re.match(r"[^\W\d_]|<", name) else f"{kind} {name}".strip()
