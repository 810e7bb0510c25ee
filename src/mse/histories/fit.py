"""The one way in which an assessment is fitted to a real stock."""

from dataclasses import dataclass

from mse import needs
from mse.data.belief import Belief
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.errors import InputError
from mse.histories.doubts import warn_of_doubts
from mse.randomness import Draws
from mse.roles.assessment import Assessment, judged_fit
from mse.status import Cause, Status


@dataclass(frozen=True)
class StockFit:
    """An assessment of a stock's real data."""

    stock: Stock
    assessment: Assessment
    """With every setting filled in."""
    belief: Belief
    """What it concluded, as a block of one replicate."""
    given: Assessment
    """The assessment before it was filled in, which is what a fit to other years starts from."""
    key: str = "assessment"
    """The setting that chose it, for messages."""

    @property
    def data(self) -> Observations:
        """What was fitted."""
        return self.stock.data

    @property
    def chosen(self) -> str:
        """The choice as the user would type it, such as `assessment=xsa`."""
        return f"{self.key}={self.assessment.label}"

    @property
    def failure(self) -> str:
        """Why the estimates must not be used; empty if the fit succeeded."""
        status = Status(self.belief.status[0])
        if status == Status.OK:
            return ""
        if cause := Cause(self.belief.causes[0]):
            why = f"is implausible: {cause.finding}. {cause.fix}"
        else:
            why = self.assessment.why_failed(status)
        return f"The {self.assessment.label} assessment {why}"

    def require_success(self) -> None:
        """Refuse to go on from a failed fit."""
        if self.failure:
            raise InputError(
                f"{self.chosen} failed on the real data. {self.failure} Find settings that work "
                "with `mse assess`."
            )


def fit_stock(
    stock: Stock,
    assessment: Assessment,
    key: str = "assessment",
    seed: int = 1,
    fix: str = "Give the stock's raw data as stock.path, or choose another method.",
) -> StockFit:
    """Fit a stock. Unsuitable data raise `InputError`, ending in `fix`; a failure is a status."""
    needs.require(f"{key}={assessment.label}", assessment.needs, stock.data.offers, stock.name, fix)
    given = assessment.with_files(stock.sources)
    prepared = given.prepare(stock.data)
    belief = judged_fit(prepared, stock.data, None, Draws(seed, range(1)))
    if belief.ok[0]:
        prepared.check_against_files(stock.data, belief)
        prepared.review(stock.data, belief)
        warn_of_doubts(prepared, stock.data, belief, key)
    return StockFit(stock, prepared, belief, given, key)
