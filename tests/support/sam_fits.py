"""Our state-space model beside each of SAM's reference fits."""

import json
from functools import cache

import numpy as np
import pandas as pd

from mse.notes import collect_notes
from support.sam import CASES, sam_case, sam_stock
from support.stocks import ONE, by_year_and_age, worst

TOLERANCES = {"nll": 1e-6, "joint_nll": 1e-6, "log_det_hessian": 1e-6, "gradient": 1e-6}
TOLERANCES |= {"states": 1e-6, "parameters": 1e-4, "N and F": 1e-4, "summary": 1e-4, "se": 1e-3}
LOCAL_OPTIMUM = "cod-variant-separable"
"""SAM's fit is reached from its own estimates. From any usual start the nll is 29 lower."""
_UNDETERMINED = {"cod-north-sea-2021": "log_distance_0", LOCAL_OPTIMUM: "log_sd_obs_2"}
_FURTHER_STATES = {
    "stock_wt": "log_stock_wt",
    "maturity": "logit_maturity",
    "components": "log_components",
}


@cache
def prepared(name):
    """The folder of any reference fit, its data, and the prepared assessment."""
    with collect_notes():
        folder, data, assessment = (sam_case if name in CASES else sam_stock)(name)
        return folder, data, assessment.prepare(data)


def _likelihood_gaps(folder, model, nll, at):
    sam = json.loads((folder / "likelihood.json").read_text())
    seen = sum(
        model.problem.tables["seen"][:, x.errors.columns].sum() for x in model.design.observed
    )
    seen += model.tables.tags.type.size if model.tables.tags else 0
    counts = (seen, model.problem.work.integrated, (~model.parameters.held).sum())
    assert counts == (sam["observations"], sam["states"], sam["parameters"])
    ours = zip(("nll", "joint_nll", "log_det_hessian"), (nll, *model.problem.parts()), strict=True)
    return {key: abs(value - sam[at][key]) for key, value in ours}


def gaps_at_the_fixed_vector(name):
    """The largest differences from SAM, by the keys of `TOLERANCES`."""
    folder, data, assessment = prepared(name)
    model, fixed = assessment.model(data), pd.read_csv(folder / "fixed_parameters.csv", index_col=0)
    values = fixed.value.to_dict() | dict(assessment.fixed or {})
    theta = np.array([values[each] for each in model.parameters.names])
    model.load(0)
    gradient = model.start()
    for _ in range(3):
        nll = model.nll(theta, gradient, 1e-18)
        model.take_sides(theta)
    gaps = _likelihood_gaps(folder, model, nll, "fixed")
    gaps["gradient"] = (pd.Series(gradient, model.parameters.names) - fixed.gradient).abs().max()
    sam, states = pd.read_csv(folder / "fixed_states.csv"), model.states()
    keys = np.array([range(model.design.stock.ages), *model.design.stock.f_keys])
    keys[1:] = np.where(keys[1:] < 0, 0, keys[1:] + keys.shape[1])
    ours = states["stock"][:, keys.T].reshape(len(sam), -1)
    found = [np.nanmax(np.abs(ours - sam.iloc[:, 2:].to_numpy()))]
    for table in states.keys() & _FURTHER_STATES.keys():
        sam = pd.read_csv(folder / f"{_FURTHER_STATES[table]}.csv")
        found.append(np.abs(states[table].ravel() - sam.fixed).max())
    return gaps | {"states": max(found)}


def gaps_at_the_optimum(name):
    """The same for a first fit, with its standard errors."""
    folder, data, assessment = prepared(name)
    sam = pd.read_csv(folder / "parameters.csv", index_col=0)
    if name == LOCAL_OPTIMUM:
        assessment = assessment.replace(initial=sam.estimate.round(1).to_dict())
    belief = assessment.assess(data, None, ONE)
    with collect_notes():
        fit = assessment.uncertainty(data, belief)
    estimates, sam = sam.estimate, sam.drop(_UNDETERMINED.get(name, []))
    ours = pd.DataFrame(
        {"estimate": fit.theta, "se": fit.standard_errors}, fit.model.parameters.names
    )
    ours, stock, summary = ours.loc[sam.index], belief.at_age, pd.read_csv(folder / "summary.csv")
    tables = {"stock_n.csv": stock.stock_n[0], "harvest.csv": stock.f[0]}
    errors = fit.log_errors()
    # The nll's parts are first order in the error of the parameters, so they are taken at SAM's.
    theta = fit.theta.copy()
    theta[[fit.model.parameters.names.index(each) for each in estimates.index]] = estimates
    fit.model.nll(theta, theta.copy(), 1e-18)
    return _likelihood_gaps(folder, fit.model, belief.values["nll"][0], "optimum") | {
        "parameters": np.abs(ours.estimate - sam.estimate).to_numpy().max(),
        "N and F": max(worst(x, by_year_and_age(folder / file)) for file, x in tables.items()),
        "summary": max(worst(getattr(stock, key)[0], summary[key]) for key in errors),
        "se": np.max(
            [worst(ours.se, sam.se), *(worst(x, summary[f"{k}_log_se"]) for k, x in errors.items())]
        ),
    }
