from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mse.errors import InputError
from mse.findings import Table
from mse.histories.peels import mohns_rho, peel
from mse.roles.assessment import Assessment
from mse.status import Status
from procedures.assessments.vpa.adapt import Adapt
from procedures.assessments.vpa.xsa import XSA
from procedures.diagnostics.checks import Checks
from procedures.diagnostics.consistency import consistency_findings
from procedures.diagnostics.hindcast import hindcast_findings, hindcasts
from procedures.diagnostics.leave_one_out import leave_one_out
from procedures.diagnostics.outlier import OutlierTest, outlier_findings
from procedures.diagnostics.relative_rates import relative_catchability, relative_f
from procedures.diagnostics.retrospective import Retrospective
from support import shared
from support.charts import described
from support.known_stock import known_stock
from support.stocks import fit

EXACT = Adapt(exact_catch_equation=True)


def tables(findings):
    return {each.name: each.frame for each in findings if isinstance(each, Table)}


class Skewed(Assessment):
    """The truth, but twice the numbers with data to 2024, and a failure with data to 2023."""

    needs: ClassVar = EXACT.needs
    gives: ClassVar = EXACT.gives

    def assess(self, data, previous, draws):
        belief = EXACT.assess(data, previous, draws)
        belief.at_age.stock_n[:] *= 2 if data.last_year == 2024 else 1
        belief.status[:] = Status.NOT_CONVERGED if data.last_year == 2023 else Status.OK
        return belief


def test_mohns_rho_of_southern_hake():
    runs = pd.read_csv(shared("reference/category3/mohn_input.csv")).to_numpy()
    for peels, expected in pd.read_csv(shared("reference/category3/mohn_rho.csv")).values:
        back = np.arange(1, int(peels) + 1)
        assert mohns_rho(runs[-1 - back, 1 + back], runs[-1 - back, 1]) == pytest.approx(
            expected, rel=1e-12
        )


def test_statistics_by_hand_and_a_failed_peel():
    retrospective = Retrospective.of(Skewed(), known_stock()[0], 3)
    assert retrospective.rho == pytest.approx({"ssb": 0.5, "fbar": 0, "recruits": 0.5}, abs=1e-6)
    findings = retrospective.findings()
    found = tables(findings)
    assert found["retrospective_peels"].status.tolist() == ["ok", "failed: not_converged", "ok"]
    assert found["mohns_rho"][["peels", "failed"]].values.tolist() == [[2, 1]] * 3
    assert "To 2023" not in set(found["retrospective"].run)
    assert "To 2023 (failed)" in [x.label for x in findings[0].draw.chart().panels[0].layers]
    row = retrospective.log_ratios().set_index(["quantity", "ages"]).loc["stock_n", "recruits"]
    doubled = 100 * np.log(2)
    expected = [doubled / 2, doubled / np.sqrt(2), 50, 1, 1]
    assert row[["bias", "sd", "outliers", "from_50", "from_-10"]].tolist() == pytest.approx(
        expected
    )


@pytest.mark.parametrize("method", [XSA(), Adapt()])
@pytest.mark.parametrize("creep", [0.06, -0.06])
def test_rising_catchability_overstates_the_stock(method, creep):
    rho = Retrospective.of(method, known_stock(sd=0.1, creep=creep)[0]).rho
    assert np.sign(creep) * rho["ssb"] > 0.05
    assert np.sign(creep) * rho["fbar"] < -0.05


def test_a_peel_keeps_each_surveys_lead_on_the_catches():
    whole = known_stock()[0]
    data = replace(whole.until(2024), surveys=(whole.surveys[0], whole.surveys[1].until(2024)))
    cut = peel(data, 3)
    assert [cut.last_year, *(each.last_year for each in cut.surveys)] == [2021, 2022, 2021]
    with pytest.raises(InputError, match="retrospective"):
        Retrospective.of(EXACT, data, 24)
    assert "needs at least" in Retrospective.of(EXACT, data.until(2006), 2).peels[1].status


def test_leaving_out_the_creeping_fleet_gives_the_truth():
    data, truth = known_stock(creep=0.05)
    without_good, without_bad = leave_one_out(EXACT, data)
    assert without_bad.at("ssb", 2025) == pytest.approx(truth.ssb[0, -1])
    assert without_good.at("ssb", 2025) > 1.3 * truth.ssb[0, -1]
    assert all(run.belief for run in leave_one_out(XSA(fleet_weights={"fleet": 0.5}), data))


def test_hindcasts_of_exact_data_miss_only_the_recruits():
    data = known_stock(m=0.2)[0]
    surveys = tuple(replace(s, index=s.index[:, :, 1:], ages=(2, 7)) for s in data.surveys)
    retrospective = Retrospective.of(EXACT, data)
    found = hindcasts(retrospective)
    assert sorted(set(found.year)) == [2021, 2022, 2023, 2024, 2025]
    errors = np.abs(np.log(found.predicted / found.observed))
    assert errors[found.age > 1].max() < 0.03 < errors[found.age == 1].mean()
    skill = tables(hindcast_findings(retrospective))["hindcast_skill"]
    naive = np.abs(np.diff(np.log(data.surveys[0].index[0, -6:]), axis=0)).mean()
    assert skill.mase[0] == pytest.approx(errors[found.survey == "survey"].mean() / naive)
    assert hindcasts(Retrospective.of(EXACT, replace(data, surveys=surveys))).age.min() == 2


def test_relative_rates_show_a_creep_and_the_true_f():
    data, truth = known_stock(creep=0.05)
    q = relative_catchability(data.surveys[1], truth)
    assert q.log_relative_q.tolist() == pytest.approx((0.05 * (q.year - 2013)).tolist())
    assert relative_f(data.surveys[0], data, truth).relative_f.tolist() == pytest.approx(
        truth.fbar[0]
    )


def test_consistency_follows_year_classes():
    data = known_stock(np.full(25, 0.5), m=0.2)[0]
    found = tables(consistency_findings(data))
    assert found["survey_consistency"].correlation.tolist() == pytest.approx([1] * 12)
    assert found["survey_agreement"].pairs.tolist() == [25] * 7


def test_outlier_interval_is_the_usual_one_for_a_prediction():
    x, y = np.array([0.0, 1, 2, 3, 4, 5]), np.array([0.1, 0.9, 2.2, 2.9, 4.1, 0])
    line = stats.linregress(x[:-1], y[:-1])
    mse = line.stderr**2 * 10
    half = stats.t.ppf(0.95, 3) * np.sqrt(mse * 1.2 + line.stderr**2 * 9)
    expected = line.intercept + 5 * line.slope + np.array([-half, 0, half])
    assert np.log(OutlierTest(x, y).interval(x[-1])) == pytest.approx(expected)


def test_outlier_test_finds_a_halved_last_year():
    data, truth = known_stock(sd=0.02)
    stock_n = truth.stock_n.copy()
    stock_n[:, -1] /= 2
    found = tables(outlier_findings(data, replace(truth, stock_n=stock_n)))["outlier_test"]
    assert set(found.verdict) == {"below"}
    assert found.reported_share.tolist() == pytest.approx([0.5, 0.5], abs=0.03)


def test_checks_can_be_turned_off_and_every_figure_draws():
    data = known_stock(sd=0.2)[0]
    belief = fit(XSA(), data)
    findings = Checks().findings(XSA(), data, belief)
    assert described(findings)
    assert len(tables(findings)["retrospective_peels"]) == 5
    fewer = tables(Checks(retrospective=0, leave_one_out=False).findings(XSA(), data, belief))
    assert {"mohns_rho", "hindcast_skill", "leave_one_out"} <= tables(
        findings
    ).keys() - fewer.keys()
