"""Which estimates of a stock's past every command starts from."""

from mse import needs
from mse.data.stock import Stock
from mse.errors import InputError
from mse.histories.aberdeen import AberdeenTables
from mse.histories.assessed import AssessedData
from mse.histories.fit import fit_stock
from mse.histories.given import GivenHistories
from mse.histories.peels import check_retrospective
from mse.histories.productivity import require_fishing
from mse.histories.source import HistorySource
from mse.histories.usual import usual_assessment
from mse.roles.assessment import Assessment


def choose_history(
    stock: Stock,
    assessment: Assessment | None = None,
    key: str = "assessment",
    seed: int = 1,
    by_age: bool = False,
    constant_sen: bool = False,
) -> HistorySource:
    """The files' own estimates, unless they have none or an `assessment` is chosen, under `key`.

    One that is not chosen is the usual one for the data. Raises `InputError` if the fit fails.
    With `constant_sen`, the biology of a `.sen` table holds in every year.
    """
    data = stock.data
    if assessment is None and stock.synthesis is not None:
        raise InputError(
            f"{stock.name} is a run of Stock Synthesis, which only operating_model=stock_synthesis "
            "can start from. `mse inspect` gives its reference points, and `mse run` projects it. "
            f"To fit a model to its catches and indices instead, set {key}=production."
        )
    if assessment is None and stock.assessed is not None:
        require_fishing(stock.assessed.fbar, stock.assessed.ages)
        return GivenHistories(data, stock.assessed, stock.member_catches)
    if assessment is None and stock.sensitivities is not None and data.ages is not None:
        require_fishing(stock.sensitivities.summary["fbar"], data.ages)
        return AberdeenTables(data, stock.sensitivities, data.ages, constant_sen)
    if by_age and assessment is not None and needs.LENGTHS in assessment.needs:
        raise InputError(
            f"{key}={assessment.label} gives no history from lengths. Run `mse assess` with "
            "assessment=aged_lengths, and start from its aged_stock.csv and aged_surveys.csv."
        )
    if assessment is None and needs.CATCH_AT_AGE not in data.offers:
        assessment = Assessment.parse("xsa" if by_age else "production")
    fit = fit_stock(stock, assessment or usual_assessment(stock, key), key, seed)
    fit.require_success()
    if (estimates := fit.belief.at_age) is not None:
        require_fishing(estimates.fbar, estimates.ages)
    elif by_age:
        raise InputError(
            f"{fit.chosen} gives no numbers at age. Choose one that does, such as xsa."
        )
    check_retrospective(fit)
    return AssessedData(fit)
