"""Every published row of Fischer and others (2023), with the tolerances of its README."""

from comparison import StudyFile, figure, published

from mse.randomness import Draws

NAME = "channel-plaice"
LEAST_REPLICATES = 300
LEVELS, RISK, POINTS = 0.12, 0.03, 0.03
MODELS = {
    "base": [],
    "m_0.06": ["operating_model.m_multiplier=0.5"],
    "m_0.18": ["operating_model.m_multiplier=1.5"],
    "no_autocorrelation": ["operating_model.recruitment.autocorrelation=0"],
}
CAUSES = {"more replicates": [], "catch seen 1% low": ["observation.catch.multiplier=0.99"]}


def of_rules(study, only, *changes):
    for (rule, m), rows in published(NAME).groupby(["rule", "multiplier"], sort=False):
        if not only(case := f"{rule} m={m:g} ({rows.case.iloc[0]})"):
            continue
        _, found = study.run(f"rule.multiplier={m}", *changes, procedure=rule)
        for row in rows.itertuples():
            for name in ("catch_median", "ssb_median", "fbar_median", "risk3"):
                ours, level = found[row.period, name], name != "risk3"
                allowed = LEVELS if level else RISK
                yield figure(f"{case} {row.period}", name, ours, getattr(row, name), allowed, level)


def causes(replicates, seed, only):
    """Chance; and the published managers weighed the catch otherwise than the fleet, 1% too low."""
    study = StudyFile(NAME, replicates or 4000, seed)
    for cause, changes in CAUSES.items():
        for row in of_rules(
            study, lambda case: case.startswith("rfb m=1.16") and only(case), *changes
        ):
            yield row | {"case": f"{row['case']}, {cause}"}


def compare(replicates, seed, only):
    study = StudyFile(NAME, replicates, seed)
    yield from of_rules(study, only)
    long_run = ["method=simulated", "msy_of=catch", f"replicates={replicates or 1000}"]
    long_run = [f"operating_model.true_points.{word}" for word in long_run]
    for row in published(NAME, "reference_points").itertuples():
        if only(case := f"true points, {row.model}"):
            dynamics = study.ready(*MODELS[row.model], *long_run, procedure="chr")[1].dynamics
            points = dynamics.condition(Draws(seed, range(1))).true_points
            for name in ("b0", "bmsy", "msy"):
                yield figure(case, name, points[name][0], getattr(row, name), POINTS, True)
