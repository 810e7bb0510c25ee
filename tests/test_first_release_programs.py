"""Programs of version 0.1 keep working, even with names that later versions also came to use."""

import numpy as np
import pytest

import mse
import operating_models
from experiments import Study, run
from experiments.evaluation.ready_studies import means_ready_study
from mse.parts import registry
from support import mse as command


class Pond(operating_models.Truth):
    def __init__(self, size, years):
        super().__init__(2000, 2010, years, size)
        self.fleets = ["rods", "nets"]
        for year in range(2000, 2010):
            self.fish(year, 50.0)

    def fish(self, year, catch):
        at = year - self.first_year
        self.series["ssb"][:, at] = self.series["biomass"][:, at] = 1000.0
        self.series["fbar"][:, at] = self.reported["effort"][:, at] = catch / 1000
        for table in (self.series, self.reported):
            table["catch"][:, at] = table["landings"][:, at] = catch

    def abundance(self, year, kind, timing):
        return np.full((self.size, 1), 1000.0)

    def reveal(self, year):
        return mse.Belief(np.zeros(self.size, np.int8), year)


class PondDynamics(mse.Dynamics):
    stocks, first_year = ("pond",), 2010

    def condition(self, draws):
        return None

    def start(self, conditioned, draws, years):
        return [Pond(draws.size, years)]

    def advance(self, truth, removals, step):
        truth[0].fish(step.year, removals[0].value)
        return truth

    def reference_points(self, stock, given):
        return {"blim": 200.0}


class PondModel(mse.OperatingModel):
    @property
    def reads_stock(self):
        return False

    def fit(self, stock):
        return PondDynamics()


@pytest.fixture
def own_rules(monkeypatch):
    """The rules that a test registers are forgotten after it."""
    monkeypatch.setitem(registry._parts, "rule", registry.parts("rule"))


@pytest.mark.filterwarnings("ignore:Field name")
def test_own_parts_keep_their_names_and_settings(own_rules):
    @mse.harvest_rule(needs=[], assessment="none")
    def ramp(situation, step=10.0, safeguards=True):
        return situation.last_advice + (0 if safeguards else step)

    rule = {"name": "ramp", "safeguards": False}
    results = run(Study(operating_model=PondModel(), rule=rule, replicates=1, years=3))
    assert results.series().catch.tolist() == [60, 70, 80]


def test_our_part_gives_way_when_it_is_imported_second(own_rules):
    ours = registry.find("rule", "ramp")

    @mse.harvest_rule()
    def ramp(situation):
        return situation.last_advice

    assert mse.register("ramp")(ours) is ours
    assert registry.find("rule", "ramp") is ramp


def test_a_stocks_folder_comes_before_the_ready_study_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "north_sea_cod"
    folder.mkdir()
    (folder / "notes.txt").write_text("Ask about the discards.")
    assert means_ready_study("north_sea_cod")

    rows = [f"{2000 + at},{900 + at},{1 + at / 10}" for at in range(12)]
    (folder / "stock.csv").write_text("\n".join(["year,catch,index", *rows]))
    assert command("init", "north_sea_cod") == 0
    assert "path: north_sea_cod" in (tmp_path / "study.yaml").read_text().replace('"', "")

    (folder / "manifest.json").write_text("{}")  # As `--out north_sea_cod` leaves it.
    assert means_ready_study("north_sea_cod")
