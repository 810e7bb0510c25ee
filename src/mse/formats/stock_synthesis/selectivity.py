"""What each fleet meets, kills and keeps, by year, season, morph and age."""

import re
from functools import cached_property

import numpy as np

from mse.formats.stock_synthesis.layout import Layout, carried_on
from mse.formats.stock_synthesis.sections import Report, Table, as_numbers
from mse.numerics.arrays import Array, ratio

_OF_THE_FORECAST = {
    "Dead": (("dead_nums", "sel_nums"), ("dead*wt", "sel*wt")),
    "Keep": (("sel*ret_nums", "sel_nums"), ("sel*ret*wt", "sel*wt")),
}
_KEY = re.compile(r"Seas:\s*(\d+)\s+(?:Sub_Seas:\s*(\d+)\s+)?Morph:\s*(\d+)\s*\nAge:.*\n")
_AFTER_KEYS = re.compile(r"\n[ \t]*(AGE_AGE_KEY|[A-Z]{4}\w+)")
_AXES = ("Yr", "Seas", "Fleet", "Morph")


class Selectivity:
    """Every table is (slot, season, fleet, morph, age), over `Layout.slots` and all fleets."""

    def __init__(self, report: Report, layout: Layout) -> None:
        self._report, self._layout = report, layout
        wanted = r"^\s*(Asel2?|bodywt|Fecund|Aret|Amort|sel[_*]\S+|dead[_*]\S+)\s"
        self.by_age = report.table("AGE_SELEX", "Factor", rows=wanted)
        """The rows of AGE_SELEX."""
        self._sexes = [each.sex - 1 for each in layout.morphs]
        self.met, self.weights = (carried_on(self._rows(x)) for x in ("Asel2", "bodywt"))
        unprinted = np.isnan(self.met[1]).any(axis=(0, 2, 3))
        if any(unprinted[each.number - 1] for each in layout.fishing):
            self.by_age.refuse("a fishing fleet has no rows of Asel2")
        if unprinted.any() and report.has("LEN_SELEX") and report.has("AGE_LENGTH_KEY"):
            # 3.24 prints these for fishing fleets alone.
            numbers, weight = self._through_key("Lsel")
            self.met[:, :, unprinted] = (numbers * self._by_sex("Asel"))[:, :, unprinted]
            self.weights[:, :, unprinted] = ratio(weight, numbers, 0.0)[:, :, unprinted]

    def part(self, factor: str, discards: Array) -> tuple[Array, Array]:
        """The selection of the fish that are `Dead` or that fleets `Keep`; and it times weight.

        `discards` marks the fleets that do not keep all.
        """
        shares = [np.ones(self.met.shape), np.ones(self.met.shape)]
        if discards.any():
            pairs = zip(self._through_key(factor), self._through_key("Lsel"), strict=True)
            shares = [np.nan_to_num(ratio(part, whole, 1.0), nan=1.0) for part, whole in pairs]
            kept, dying = (np.nan_to_num(self._by_sex(x), nan=1.0) for x in ("Aret", "Amort"))
            by_age = kept if factor == "Keep" else kept + (1 - kept) * dying
            if self._layout.setting("Empirical_wt_at_age"):
                shares[1] = shares[0]
            shares = [np.where(discards[:, None, None], x * by_age, 1.0) for x in shares]
            for share, names in zip(shares, _OF_THE_FORECAST[factor], strict=True):
                part, whole = (carried_on(self._rows(name)) for name in names)
                printed = ratio(part, whole)
                np.copyto(share, printed, where=np.isfinite(printed))
        return self.met * shares[0], self.met * self.weights * shares[1]

    def factor(self, name: str) -> Table:
        """The rows of one factor of AGE_SELEX."""
        return self.by_age.only("Factor", name.__eq__)

    def _rows(self, name: str) -> Array:
        return self._layout.by_age(self.factor(name), "Label", *_AXES)

    def _by_sex(self, name: str) -> Array:
        """A factor that is printed for each sex, in the years around a change."""
        grid = self._layout.by_age(self.factor(name), "Label", "Yr", "Fleet", "Sex")
        return carried_on(grid)[:, None][:, :, :, self._sexes]

    def _through_key(self, factor: str) -> tuple[Array, Array]:
        """A factor by length, and that times weight, as means over the lengths of each age."""
        table = self._by_length.only("Factor", lambda word: word.lower() == factor.lower())
        grid = self._layout.placed(table, table.after("Label"), "Yr", "Fleet", "Sex")
        by_morph, key, weights = carried_on(grid)[:, :, self._sexes], self._key, self._length_wt
        if not by_morph.shape[-1] == key.shape[2] == weights.shape[1]:
            table.refuse("its lengths are not those of BIOLOGY and of the age-length key")

        def mean(values: Array) -> Array:
            return np.asarray(np.einsum("yfml,smla->ysfma", values, key, optimize=True))

        return mean(by_morph), mean(by_morph * weights)

    @cached_property
    def _by_length(self) -> Table:
        return self._report.table("LEN_SELEX", "Factor", rows=r"(?i)^\s*(Lsel|Keep|Dead)\s")

    @cached_property
    def _length_wt(self) -> Array:
        """Weight at length: (morph, length)."""
        table = self._report.table("BIOLOGY", "GP", "Bin", rows=r"^\s*\d")
        names = (("Wt_F", "Wt_len_F", "Wt_len"), ("Wt_M", "Wt_len_M"))
        shared, rows = table.position("GP") is None, []
        for morph in self._layout.morphs:
            own = table if shared else table.only("GP", str(morph.pattern).__eq__)
            rows.append(own.numbers(*names[morph.sex - 1]))
        if len({len(row) for row in rows}) > 1:
            table.refuse("its growth patterns have different lengths")
        return np.array(rows)

    @cached_property
    def _key(self) -> Array:
        """Each age's shares at length at mid-season: (season, morph, length, age)."""
        report, layout, count = self._report, self._layout, self._length_wt.shape[1]
        text = report.between("AGE_LENGTH_KEY", _AFTER_KEYS)
        starts = {tuple(map(int, x.groups("1"))): x.end() for x in _KEY.finditer(text)}
        middle = len({sub for _, sub, _ in starts}) // 2 + 1
        where, keys = f"{report.path}, AGE_LENGTH_KEY", []
        for season, morph in np.ndindex(layout.seasons, len(layout.morphs)):
            at = starts.get((season + 1, middle, layout.morphs[morph].number), len(text))
            lines = text[at : at + count * (layout.ages + 1) * 24].split("\n")[:count]
            rows = [line.split()[1:] for line in lines]
            if len(rows) < count or any(len(row) != layout.ages for row in rows):
                Table(where, [], []).refuse("the key of a season and morph is incomplete")
            keys.append(as_numbers(rows[::-1], where))
        return np.reshape(keys, (layout.seasons, len(layout.morphs), count, layout.ages))
