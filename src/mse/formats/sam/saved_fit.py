"""A fit that R saved as an object of class `sam`: its model, its estimates and its data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.formats.r_data import SUFFIXES, parse_r_data
from mse.formats.r_values import RValue
from mse.formats.raw import RawStock
from mse.formats.sam.config import Rows, SamConfig, read_config
from mse.formats.sam.places import is_config
from mse.formats.sam.saved_data import saved_data
from mse.size_limits import check_size

_PARAMETERS = {
    "logFpar": "log_q",
    "logQpow": "log_q_power",
    "logSdLogFsta": "log_sd_f",
    "logSdLogN": "log_sd_n",
    "logSdLogObs": "log_sd_obs",
    "transfIRARdist": "log_distance",
    "sigmaObsParUS": "unstructured",
    "rec_pars": "recruitment",
    "itrans_rho": "atanh_rho",
    "logSdLogP": "component_log_root_sd",
    "rhop": "component_rho",
    "logAlphaSCB": "component_period",
    "logScale": "log_catch_scale",
    "logitReleaseSurvival": "logit_tag_survival",
    "logitRecapturePhi": "logit_tag_p",
    "sepFalpha": "separable_alpha",
    "sepFlogitRho": "separable_atanh_rho",
    "sepFlogSd": "separable_log_sd",
    "predVarObs": "log_link",
    "logXtraSd": "log_extra_sd",
    "logPhiMO": "maturity_log_phi",
    "logSdProcLogitMO": "maturity_log_sd_process",
    "meanLogitMO": "maturity_mean",
    "logSdMO": "maturity_logit_precision",
    **{
        f"{theirs}{letters}": f"{table}_{ours}"
        for letters, table in (("SW", "stock_wt"), ("CW", "catch_wt"), ("NM", "m"))
        for theirs, ours in (
            *(("logPhi", "log_phi"), ("logSdProcLog", "log_sd_process")),
            *(("meanLog", "mean"), ("logSdLog", "log_sd_obs")),
        )
    },
}
_OLD_RECRUITMENT = {"rec_loga": "recruitment_0", "rec_logb": "recruitment_1"}
_MEANS = {"stockWeightModel": "meanLogSW", "catchWeightModel": "meanLogCW"}
_MEANS |= {"matureModel": "meanLogitMO", "mortalityModel": "meanLogNM"}
_USUAL_NAME = "fit"


@dataclass(frozen=True)
class SavedFit:
    """Parameters have our names and SAM's numbers. `stock` is shared, so is not to be changed."""

    config: SamConfig
    stock: RawStock
    estimates: Mapping[str, float]
    held: Mapping[str, float]
    same: Mapping[str, str]
    """Each parameter that a script tied to an earlier one, with the name of that one."""
    nll: float
    """NaN if the model was set up, but not run."""
    edited: tuple[str, ...]
    """The options that were turned on after fitting, and are left out of `config`."""


def read_saved_fit(path: Path) -> SavedFit | None:
    """The fit in a file; None if it is no R file, or holds no fit by SAM."""
    if path.suffix.lower() not in SUFFIXES:
        return None
    try:
        about = path.stat()
    except OSError:
        return _read.__wrapped__(path, ())
    return _read(path, (about.st_ino, about.st_mtime_ns, about.st_size))


def model_file(paths: Iterable[Path]) -> Path | None:
    """The first of some files that is a configuration, or else a saved fit."""
    paths = list(paths)
    return next(filter(is_config, paths), None) or next(filter(read_saved_fit, paths), None)


def sam_config_in(path: Path) -> SamConfig:
    """The configuration in a `model.cfg`, or in a saved fit."""
    if path.suffix.lower() not in SUFFIXES:
        return read_config(path)
    if (saved := read_saved_fit(path)) is None:
        raise InputError(f"{path} holds no fit by SAM. Give a model.cfg, or what sam.fit() gave.")
    return saved.config


@lru_cache(maxsize=4)
def _read(path: Path, version: tuple[int, ...]) -> SavedFit | None:
    """Parsing takes up to seconds, and the stock and each assessment all ask for the fit."""
    contents = RValue(parse_r_data(path).object)
    try:
        with np.errstate(all="ignore"):
            fit = _the_fit(path, contents)
            return None if fit is None else _saved_fit(path, fit)
    except InputError:
        raise
    except (AttributeError, ArithmeticError, LookupError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"{path} is damaged, or lacks the fields of a fit by SAM. Save the result of sam.fit() "
            "again, with saveRDS()."
        ) from None


def _the_fit(path: Path, contents: RValue) -> RValue | None:
    members = [("", contents), *contents.items()]
    fits = [(name, each) for name, each in members if _is_fit(each)]
    fits = [(name, each) for name, each in fits if name == _USUAL_NAME] or fits
    sets = [each for _, each in members if "samset" in each.attribute("class").texts()]
    if len(fits) > 1 or (sets and not fits):
        names = ", ".join(name for name, _ in fits[:10] if name)
        raise InputError(
            f"{path} holds several fits by SAM{f' ({names})' if names else ''}. Save one alone, "
            "with saveRDS()."
        )
    if not fits and any(not each["logobs"].is_null for _, each in members):
        raise InputError(f"{path} holds SAM's data, but no fit. Give what sam.fit() made of them.")
    return fits[0][1] if fits else None


def _is_fit(value: RValue) -> bool:
    classed = "sam" in value.attribute("class").texts()
    return classed or all(value[name].kind == "VEC" for name in ("data", "conf", "pl"))


def _saved_fit(path: Path, fit: RValue) -> SavedFit:
    for name in ("data", "conf"):
        if fit[name].kind != "VEC":
            raise InputError(f"{path}: the fit has no field '{name}'. Save it again, whole.")
    options = {name[:60]: _rows(path, value) for name, value in fit["conf"].items()}
    if fit["data"]["corList"].items():
        options["corList"] = (("given",),)
    # SAM cannot have run with a model of the biology and no parameters for it.
    edited = [
        name
        for name, mean in _MEANS.items()
        if SamConfig(path, options).code(name) and not fit["pl"][mean].numbers().size
    ]
    config = SamConfig(path, {name: x for name, x in options.items() if name not in edited})
    objective = fit["opt"]["objective"].numbers()
    nll = float(objective.ravel()[0]) if objective.size else np.nan
    return SavedFit(config, saved_data(config, fit["data"]), *_parameters(fit), nll, tuple(edited))


def _rows(path: Path, value: RValue) -> Rows:
    """An option as `model.cfg` would have it."""
    if value.kind in ("STR", "NILVALUE") or not value.attribute("levels").is_null:
        return (tuple(value.texts()),)
    if value.kind not in ("LGL", "INT", "REAL", "VEC"):
        return (("unreadable",),)
    if value.kind == "VEC" and not value.items():
        return ()
    numbers = value.numbers()
    check_size(path, max(numbers.shape, default=0), "columns")
    rows = np.atleast_2d(numbers) if numbers.size else ()
    return tuple(tuple("NA" if np.isnan(x) else f"{x:.17g}" for x in row) for row in rows)


def _parameters(fit: RValue) -> tuple[dict[str, float], dict[str, float], dict[str, str]]:
    """The estimates, the held values and the ties. `opt$par` has each free parameter once."""
    free = fit["opt"]["par"]
    kinds, values = np.array(free.attribute("names").texts(), object), free.numbers()
    estimates, held, same = {}, {}, {}
    for theirs, own in fit["pl"].items():
        if theirs not in _PARAMETERS and theirs not in _OLD_RECRUITMENT:
            continue
        found, left = own.numbers().ravel(order="F"), values[kinds == theirs].tolist()
        check_size("The fit", found.size, "columns")
        all_free, first = len(left) == found.size, dict[float, str]()
        for at, value in enumerate(found.tolist()):
            name = _OLD_RECRUITMENT.get(theirs) or f"{_PARAMETERS[theirs]}_{at}"
            if name == "atanh_rho_0" and fit["conf"]["corFlag"].numbers().size == 1:
                name = "atanh_rho"
            if not np.isfinite(value):
                continue
            if all_free or not values.size or value in left:
                estimates[name] = value
                first.setdefault(value, name)
                if value in left:
                    left.remove(value)
            elif value in first:
                same[name] = first[value]
            else:
                held[name] = value
    return estimates, held, same
