"""What a forecast starts from: the best estimates of a stock, and other plausible ones."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from experiments.forecast.settings import Method
from mse import needs
from mse.data.belief import Belief
from mse.data.estimates import StockAtAge
from mse.data.observations import Observations
from mse.data.stock import Stock
from mse.errors import InputError
from mse.histories.aberdeen import AberdeenTables
from mse.histories.bootstrap import Bootstrap, repeated
from mse.histories.given import GivenHistories
from mse.histories.monte_carlo import InputErrors, log_sd
from mse.notes import note
from mse.numerics.arrays import Array, ratio
from mse.population.sen_draws import sen_schedule
from mse.randomness import Draws
from mse.roles.assessment import Assessment
from procedures.real_data.assess import assess_stock

_ONE = Draws(0, range(1))


class Basis(ABC):
    """Real `data` with a `belief` of one replicate.

    `methods` lists the ways to draw others, the usual one first, and `about` names the source of
    the estimates.
    """

    data: Observations
    belief: Belief
    about: str
    methods: tuple[Method, ...] = ("monte_carlo", "delta")
    gives: frozenset[str] = needs.BY_AGE
    assessment: Assessment | None = None
    most_draws: int | None = None

    @abstractmethod
    def errors_used(self, method: Method) -> tuple[str, ...]:
        """The settings of `InputErrors` that a method reads."""

    @abstractmethod
    def draw(
        self, method: Method, errors: InputErrors, draws: Draws
    ) -> tuple[Observations, Belief]:
        """A block of plausible data and estimates."""

    def _block(self, stock: StockAtAge) -> tuple[Observations, Belief]:
        size = len(stock.stock_n)
        return repeated(self.data, size), Belief(
            np.zeros(size, np.int8), self.belief.data_year, stock
        )


def find_basis(stock: Stock, assessment: Assessment | None, seed: int) -> Basis:
    """The files' own estimates, unless an assessment is asked for or they have none."""
    if assessment is None and stock.assessed is not None:
        members = stock.assessed
        own = Belief(np.zeros(1, np.int8), stock.data.last_year, members)
        return (
            _Ensemble(stock.data, members)
            if len(members.stock_n) > 1
            else _Single(stock.data, own, "the file's estimates")
        )
    if assessment is None and stock.sensitivities is not None:
        return _Aberdeen(stock)
    usual = "xsa" if stock.data.catch_n is not None else "production"
    assessment = assessment or Assessment.parse(usual)
    needs.require(
        "A forecast",
        {needs.FORECAST},
        assessment.gives,
        f"assessment={assessment.label}",
        "Choose another assessment, such as " + usual + ".",
    )
    assessed = assess_stock(stock, assessment, seed)
    if assessed.failure:
        raise InputError(f"{assessed.failure} Find settings that work with `mse assess`.")
    data, belief, assessment = stock.data, assessed.belief, assessed.assessment
    about = f"the {assessment.label} assessment"
    basis: Basis
    if belief.at_age is not None and assessment.draw_histories(data, belief, _ONE) is not None:
        basis = _OwnDraws(data, belief, about)
    elif (
        belief.at_age is not None
        and needs.CATCH_AT_AGE in assessment.needs
        and assessment.needs & {needs.SURVEY_AT_AGE, needs.INDEX}
    ):
        basis = _Refitted(Bootstrap(data, assessment, belief), about)
    else:
        basis = _Single(data, belief, about)
    basis.assessment, basis.gives = assessment, assessment.gives
    return basis


class _Single(Basis):
    """One set of estimates, with nothing to refit to."""

    def __init__(self, data: Observations, belief: Belief, about: str) -> None:
        self.data, self.belief, self.about = data, belief, about
        if belief.at_age is None:
            self.methods = ()

    def errors_used(self, method: Method) -> tuple[str, ...]:
        return ("numbers_cv", "weight_cv")

    def draw(
        self, method: Method, errors: InputErrors, draws: Draws
    ) -> tuple[Observations, Belief]:
        assert self.belief.at_age is not None
        return self._block(_weighed(errors.other_numbers(self.belief.at_age, draws), errors, draws))


class _OwnDraws(_Single):
    """A statistical assessment, which draws from the covariance of its own estimates."""

    def errors_used(self, method: Method) -> tuple[str, ...]:
        return ("weight_cv",)

    def draw(
        self, method: Method, errors: InputErrors, draws: Draws
    ) -> tuple[Observations, Belief]:
        assert self.assessment is not None
        histories = self.assessment.draw_histories(self.data, self.belief, draws)
        assert histories is not None
        return self._block(_weighed(histories.stock, errors, draws))


class _Ensemble(Basis):
    """A file of several assessments, each of which is one draw."""

    methods = ("monte_carlo",)

    def __init__(self, data: Observations, members: StockAtAge) -> None:
        self.data, self.source, self.most_draws = (
            data,
            GivenHistories(members),
            len(members.stock_n),
        )
        self.belief = Belief(np.zeros(1, np.int8), data.last_year, self.source.estimate)
        self.about = f"the median of the file's {self.most_draws} assessments"

    def errors_used(self, method: Method) -> tuple[str, ...]:
        return ()

    def draw(
        self, method: Method, errors: InputErrors, draws: Draws
    ) -> tuple[Observations, Belief]:
        return self._block(self.source.histories(draws).stock)


class _Aberdeen(Basis):
    """A .sen table's own numbers and CVs, on the end of the history that its summary gives."""

    about = "the .sen table"

    def __init__(self, stock: Stock) -> None:
        assert stock.sensitivities is not None and stock.data.ages is not None
        self.data = stock.data
        self.source = AberdeenTables.fit(
            stock.sensitivities, stock.data.ages, stock.data.first_year
        )
        if self.source.anchor < stock.data.n_years - 1:
            raise InputError(
                f"The .sen numbers are for {stock.sensitivities.year}, but the .sum runs on to "
                f"{stock.data.last_year}. Cut it with stock.years, or give a newer .sen file."
            )
        self.history = self.source.estimate
        self.belief = Belief(np.zeros(1, np.int8), stock.data.last_year, self._stock(None))

    def errors_used(self, method: Method) -> tuple[str, ...]:
        return ()

    def draw(
        self, method: Method, errors: InputErrors, draws: Draws
    ) -> tuple[Observations, Belief]:
        return self._block(self._stock(draws))

    def _stock(self, draws: Draws | None) -> StockAtAge:
        tables, history, anchor = self.source.tables, self.history, self.source.anchor
        numbers = tables.values["stock_n"][None]
        if draws:
            numbers = numbers * np.exp(
                log_sd(tables.cvs["stock_n"]) * draws.normal("numbers", shape=numbers.size)
            )
        years = np.minimum(np.arange(anchor + 1), history.n_years - 1)
        stock_n = np.repeat(history.stock_n[:, years], len(numbers), axis=0)
        stock_n[:, :-1, 0], stock_n[:, -1] = tables.summary["recruits"][:anchor], numbers
        by_year = {
            name: np.broadcast_to(table[:, None], (len(table), *stock_n.shape[1:]))
            for name, table in sen_schedule(tables, history.ages, draws)._asdict().items()
        }
        f = by_year.pop("selectivity") * tables.summary["fbar"][years, None]
        return replace(history, stock_n=stock_n, f=f, biology=replace(history.biology, **by_year))


class _Refitted(Basis):
    """A tuned assessment, fitted again to other plausible data."""

    methods = ("bootstrap", "monte_carlo", "delta")

    def __init__(self, fit: Bootstrap, about: str) -> None:
        self.fit, self.data, self.belief, self.about = fit, fit.data, fit.belief, about
        self.centring: dict[Method, dict[str, Array]] = {}

    def errors_used(self, method: Method) -> tuple[str, ...]:
        return () if method == "bootstrap" else ("index_cv", "catch_cv", "m_cv", "weight_cv")

    def draw(
        self, method: Method, errors: InputErrors, draws: Draws
    ) -> tuple[Observations, Belief]:
        resampled = method == "bootstrap"
        data = self.fit.resample(draws) if resampled else errors.other_data(self.fit, draws)
        belief = self.fit.refit(data, draws)
        stock = belief.at_age
        assert stock is not None
        if method != "delta" and belief.ok.any():
            if method not in self.centring:
                self.centring[method] = self._centring(method, stock, belief.ok)
            by = self.centring[method]
            stock = replace(stock, stock_n=stock.stock_n * by["stock_n"], f=stock.f * by["f"])
        return data, replace(belief, at_age=stock if resampled else _weighed(stock, errors, draws))

    def _centring(self, method: Method, refits: StockAtAge, ok: Array) -> dict[str, Array]:
        """Shrinkage acts again on each refit, so the first block's median is moved to the fit."""
        fit = self.belief.at_age
        assert fit is not None
        shift = np.median(refits.ssb[ok, -1]) / fit.ssb[0, -1] - 1
        note(
            f"The {method} refits' median SSB in {fit.last_year} is {shift:+.1%} from the "
            "estimate. Their numbers and F at age are scaled so that the medians are the estimates."
        )
        return {
            k: ratio(getattr(fit, k), np.median(getattr(refits, k)[ok], axis=0), 1.0)
            for k in ("stock_n", "f")
        }


def _weighed(stock: StockAtAge, errors: InputErrors, draws: Draws) -> StockAtAge:
    return replace(stock, biology=errors.other_weights(stock.biology, draws))
