"""SAM's `model.cfg`: each option is a line `$name`, then its values; `#` starts a comment.

In a table the rows are the catch and then each survey, and the columns are the stock's ages.
"""

from pathlib import Path

from mse.data.observations import Observations
from mse.data.survey import Survey
from mse.errors import InputError
from mse.formats.text import read_text
from mse.notes import note
from procedures.assessments.statistical.fitting.layout import usable_surveys

_CORRELATIONS = {0: "independent", 1: "equal", 2: "ar1"}
_BIOMASS_CODES = {0: "ssb", 5: "biomass"}
_READ = {
    *("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "keyBiomassTreat", "corFlag"),
    *("keyLogFsta", "keyLogFpar", "keyVarF", "keyVarLogN", "keyVarObs"),
}
# What each option that we lack is for, and the value that turns it off.
_LACKING = {
    "keyQpow": ("a power on catchability", "-1"),
    "obsCorStruct": ("correlated observations", "ID"),
    "stockRecruitmentModelCode": ("recruitment other than a random walk", "0"),
    "noScaledYears": ("catch scaling", "0"),
    "obsLikelihoodFlag": ("a likelihood other than the lognormal", "LN"),
    "fixVarToWeight": ("variances fixed by weights", "0"),
    "fracMixF": ("heavy tails in F", "0"),
    "fracMixN": ("heavy tails in N", "0"),
    "fracMixObs": ("heavy tails in the observations", "0"),
    "predVarObsLink": ("a link from prediction to variance", "-1"),
    "stockWeightModel": ("a model of stock weights", "0"),
    "catchWeightModel": ("a model of catch weights", "0"),
    "matureModel": ("a model of maturity", "0"),
    "mortalityModel": ("a model of natural mortality", "0"),
    "keyXtraSd": ("extra variance for single observations", ""),
    "logNMeanAssumption": ("a process that is not centred on the median", "0"),
    "initState": ("a prior on the first year", "0"),
    "keyLogFmu": ("F that returns to a mean", "-1"),
    "keyLogFrho": ("F that returns to a mean", "-1"),
    "keyVarLogP": ("spawning components", ""),
    "recruitmentAutocorrelation": ("autocorrelated recruitment errors", "0"),
    "keyLogFseason": ("seasonal F", "-1"),
    "seasonTimes": ("seasons", "0 1"),
    "isFishingSeason": ("closed seasons", "1"),
}
# These act only together with an option above.
_DEPENDENT = {
    *("keyCorObs", "keyScaledYears", "keyParScaledYA", "constRecBreaks", "keyMatureMean"),
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    *("keyMortalityMean", "keyMortalityObsVar", "seasonFirstYear", "seasonFixedEffect"),
}


def read_sam_config(path: Path, data: Observations) -> dict[str, object]:
    """The settings that a file gives, once it is certain that it describes these data."""
    file, ages, surveys = _ConfigFile(path), data.aged()[0], usable_surveys(data)
    file.refuse_what_we_lack()
    span = file.numbers("minAge", 1) + file.numbers("maxAge", 1)
    if span != [ages.first, ages.last]:
        raise InputError(
            f"{path} is for ages {span}, and the stock has {[ages.first, ages.last]}. Set "
            f"stock.ages=[{span[0]},{span[1]}]."
        )
    fleets, width = 1 + len(surveys), len(ages)
    tables = {
        name: file.table(name, fleets, width)
        for name in ("keyLogFsta", "keyVarF", "keyLogFpar", "keyVarObs")
    }
    if any(key >= 0 for row in tables["keyLogFsta"][1:] for key in row):
        raise file.fault("keyLogFsta", "state_space lacks several catch fleets. Add them together")
    plus = file.numbers("maxAgePlusGroup", 1, fleets)
    if bool(plus[0]) != ages.plus_group:
        fix = f"Set stock.plus_group={str(bool(plus[0])).lower()}"
        raise file.fault("maxAgePlusGroup", f"it does not agree with the stock. {fix}")
    if "fbarRange" in file.options and (fbar := file.numbers("fbarRange", 2)) != list(ages.fbar):
        note(f"Fbar is over ages {list(ages.fbar)}, not the {fbar} of {path}. See stock.fbar_ages.")
    if "keyBiomassTreat" in file.options:
        for survey, code in zip(surveys, file.numbers("keyBiomassTreat", fleets)[1:], strict=True):
            file.check_kind(survey, code)
    if (flag := file.numbers("corFlag", 1)[0]) not in _CORRELATIONS:
        raise file.fault("corFlag", f"state_space lacks the correlation {flag}. Choose 0, 1 or 2")

    def by_survey(name: str) -> tuple[tuple[int, ...], ...]:
        rows = zip(surveys, tables[name][1:], strict=True)
        return tuple(file.survey_keys(name, survey, row, ages.first) for survey, row in rows)

    flagged = zip(surveys, plus[1:], strict=False)
    return {
        "f_state_keys": tuple(tables["keyLogFsta"][0]),
        "f_correlation": _CORRELATIONS[flag],
        "f_sd_keys": tuple(tables["keyVarF"][0]),
        "n_sd_keys": tuple(file.numbers("keyVarLogN", width)),
        "catch_sd_keys": tuple(tables["keyVarObs"][0]),
        "catchability_keys": by_survey("keyLogFpar"),
        "survey_sd_keys": by_survey("keyVarObs"),
        "survey_plus_groups": tuple(each.name for each, on in flagged if on and each.ages),
    }


class _ConfigFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.options: dict[str, list[str]] = {}
        values = None
        for line in read_text(path).split("\n"):
            words = line.partition("#")[0].replace('"', " ").split()
            if words and words[0].startswith("$"):
                name = words.pop(0)[1:]
                if name in self.options:
                    raise self.fault(name, "it is given twice. Remove one")
                values = self.options[name] = []
            if values is not None:
                values += words
            elif words:
                raise InputError(
                    f"{path} is not a configuration from SAM's saveConf, in which each option "
                    "starts with a line such as $minAge. Save it again with that function."
                )

    def fault(self, name: str, text: str) -> InputError:
        return InputError(f"{self.path}, ${name}: {text}.")

    def refuse_what_we_lack(self) -> None:
        faults = []
        for name, words in self.options.items():
            purpose, off = _LACKING.get(name, ("an option that we do not know", ""))
            if name not in _READ | _DEPENDENT and set(words) - {*off.split(), "NA"}:
                faults.append(f"${name} ({purpose}): {f'set it to {off}' if off else 'remove it'}")
        if faults:
            raise InputError(f"{self.path} uses what state_space lacks. {'; '.join(faults)}.")

    def numbers(self, name: str, *counts: int) -> list[int]:
        if name not in self.options:
            raise self.fault(name, "it is missing. Add it")
        try:
            numbers = [int(word) for word in self.options[name]]
        except ValueError:
            raise self.fault(name, "it should hold only whole numbers. Correct it") from None
        if len(numbers) not in counts:
            raise self.fault(
                name,
                f"it has {len(numbers)} values, and this stock's ages and surveys need "
                f"{counts[-1]}. Correct it, or check stock.fleets",
            )
        return numbers

    def table(self, name: str, rows: int, width: int) -> list[list[int]]:
        numbers = self.numbers(name, rows * width)
        return [numbers[row * width : (row + 1) * width] for row in range(rows)]

    def survey_keys(self, name: str, survey: Survey, row: list[int], first: int) -> tuple[int, ...]:
        low, high = survey.ages or (first, first)
        keyed = [first + at for at, key in enumerate(row) if key >= 0]
        if keyed != list(range(low, high + 1)):
            raise self.fault(
                name,
                f"the row of {survey.name} has keys at ages {keyed}, and needs them at {low} to "
                f"{high}. Correct it, or check the surveys and their order",
            )
        return tuple(key for key in row if key >= 0)

    def check_kind(self, survey: Survey, code: int) -> None:
        if survey.ages:
            return
        if code not in _BIOMASS_CODES:
            lack = (
                f"state_space lacks the kind of index {code}. Choose 0 (SSB) or 5 (total biomass)"
            )
            raise self.fault("keyBiomassTreat", lack)
        if (kind := _BIOMASS_CODES[code]) != survey.kind:
            raise self.fault(
                "keyBiomassTreat",
                f"{survey.name} is an index of {kind} here, and was read as {survey.kind}. Set "
                f"stock.biomass_indices.{survey.name}={kind}",
            )
