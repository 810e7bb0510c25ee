"""The record of tags: real recaptures, and more under the design of the last real year."""

from dataclasses import fields, replace

import numpy as np

from mse.data.tags import Tags
from mse.notes import note
from mse.numerics.arrays import Array, dense, ratio, read_only
from mse.randomness import Draws
from operating_models.truth import Truth


class TagRecord:
    """Counts are negative binomial about the true numbers at release, as the fit has them."""

    def __init__(self, real: Tags, truth: Truth, shows_real: bool, draws: Draws) -> None:
        self.fit, self.draws = truth.fitted.tags if truth.fitted else None, draws
        last = int(real.recapture_year.max())
        going = last >= truth.projection_year - 1 and self.fit is not None
        if self.fit is None:
            note("The operating model's fit has no tags, so there are only the real recaptures.")
        elif going:
            note(f"Tags are released and scanned every year as for the recaptures of {last}.")
        else:
            note(f"The last tags were recaptured in {last}, and the tagging stays ended.")
        later = _repeated(real, range(last + 1, truth.last_year + 1) if going else range(0))
        self.real_until = last if shows_real or self.fit is None else truth.first_year - 1
        self.ahead = min(max(last - truth.projection_year + 1, 0), 1)
        self.next_year = self.real_until + 1
        recaptured = dense(later.recaptured, (draws.size, later.type.size)).copy()
        self.tags = replace(later, recaptured=recaptured)
        self.keys = self.tags.type_keys

    def show(self, truth: Truth, through: int) -> Tags | None:
        """The rows recaptured up to `through`, and any real ones of the year in progress."""
        for year in range(self.next_year, through + 1):
            if (rows := np.flatnonzero(self.tags.recapture_year == year)).size:
                self.tags.recaptured[:, rows] = self._counts(truth, rows, year)
        self.next_year = max(self.next_year, through + 1)
        known = self.tags.until(max(through, min(through + self.ahead, self.real_until)))
        return replace(known, recaptured=read_only(known.recaptured)) if known.type.size else None

    def _counts(self, truth: Truth, rows: Array, year: int) -> Array:
        from scipy.stats import nbinom

        assert self.fit is not None and truth.ages is not None
        tags, keys = self.tags.take(rows), self.keys[rows]
        ages = np.minimum(tags.age, truth.ages.last) - truth.ages.first
        alive = np.empty(tags.recaptured.shape)
        for release in np.unique(tags.release_year):
            own = tags.release_year == release
            alive[:, own] = truth.abundance(int(release), "numbers", (0.0, 0.0))[:, ages[own]]
        # No more can come back than were released, however few fish are left.
        share = np.minimum(ratio(tags.scanned, 1000 * alive, 0.0), 1.0)
        expected, p = self.fit.survival[:, keys] * tags.released * share, self.fit.p[:, keys]
        chance = self.draws.uniform("tags", year, rows.size)
        p = np.minimum(p, 1 - 1e-9)
        size = np.where(expected > 0, expected * p / (1 - p), 1.0)
        return np.where(expected > 0, nbinom.ppf(chance, size, p), 0.0)


def _repeated(real: Tags, years: range) -> Tags:
    """The real rows, and those of the last recapture year again in each of `years`.

    Fish that really were released keep their number.
    """
    last, parts = real.take(real.recapture_year == years.start - 1), [real]
    groups = zip(real.release_year, real.year_class, real.type, strict=True)
    released = dict(zip(groups, real.released, strict=True))
    for shift in range(1, len(years) + 1):
        moved = {
            k: getattr(last, k) + shift for k in ("release_year", "recapture_year", "year_class")
        }
        groups = zip(moved["release_year"], moved["year_class"], last.type, strict=True)
        numbers = [released.setdefault(*each) for each in zip(groups, last.released, strict=True)]
        parts.append(replace(last, **moved, released=np.array(numbers)))
    return Tags(*(np.concatenate([getattr(x, f.name) for x in parts], -1) for f in fields(Tags)))
