"""Which of SAM's options are known, and the values that turn off the others."""

from mse.errors import InputError
from mse.formats.sam.config import BIOLOGY_MODELS, SamConfig

_KNOWN = {
    *("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "keyBiomassTreat", "corFlag"),
    *("keyLogFsta", "keyLogFpar", "keyQpow", "keyVarF", "keyVarLogN", "keyVarLogP", "keyVarObs"),
    *("obsCorStruct", "keyCorObs", "fixVarToWeight", "predVarObsLink", "keyXtraSd"),
    *("stockRecruitmentModelCode", "constRecBreaks", "fracMixF", "fracMixN", "fracMixObs"),
    *("noScaledYears", "keyScaledYears", "keyParScaledYA", *BIOLOGY_MODELS, "keyMatureMean"),
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    *("keyMortalityMean", "keyMortalityObsVar"),
}
# These act only together with an option or a code that is refused.
_DEPENDENT = {"seasonFirstYear", "seasonFixedEffect", "hockeyStickCurve"}
# What each option that we lack is for, and the value that turns it off.
_LACKING = {
    "obsLikelihoodFlag": ("a likelihood other than the lognormal", "LN"),
    "logNMeanAssumption": ("a process that is not centred on the median", "0"),
    "logNMeanCorrection": ("a process that is not centred on the median", "0"),
    "initState": ("a prior on the first year", "0"),
    "keyLogFmu": ("F that returns to a mean", "-1"),
    "keyLogFrho": ("F that returns to a mean", "-1"),
    "recruitmentAutocorrelation": ("autocorrelated recruitment errors", "0"),
    "recVarScaleDegree": ("a variance of recruitment that follows SSB", "0"),
    "fecundityScaling": ("fecundity that is not proportional to weight", "1"),
    "keyLogFseason": ("seasonal F", "-1"),
    "seasonTimes": ("seasons", "0 1"),
    "isFishingSeason": ("closed seasons", "1"),
    "keyCompRisk": ("further causes of mortality", "-1"),
    "keyScaleMModel": ("an estimated factor on M", "0"),
    "mortalityModelMeanStructure": ("a mean of M that follows covariates", "-1"),
    "keyMortalityCovariate": ("covariates of M", "NA"),
    "keyMatureObsVar": ("variances of maturity by age", "NA"),
    "meanVarObsLink": ("an early form of the link to the variance", "-1"),
    "meanVarFprocLink": ("a link from F to its variance", "-1"),
    "assignProcessNoiseToM": ("process error that counts as M", "0"),
    "corList": ("correlations that are given with the data", ""),
    "resFlag": ("residuals of the process", "0"),
    **{
        f"keyLogFbound{kind}_{name}": ("a bound on F", "-1")
        for kind in ("", "TAC")
        for name in ("kappa", "alpha", "tau")
    },
}


def refuse_unknown_options(config: SamConfig) -> None:
    """Name every option that is on and that we lack. An unknown one is off only if it is empty."""
    faults = []
    for name in config.options:
        purpose, off = _LACKING.get(name, ("an option that we do not know", ""))
        words = {word.removesuffix(".0") for word in config.words(name)}
        if name not in _KNOWN | _DEPENDENT and words - {*off.split(), "NA"}:
            faults.append(f"${name} ({purpose}): {f'set it to {off}' if off else 'remove it'}")
    if faults:
        raise InputError(f"{config.path} uses what state_space lacks. {'; '.join(faults[:20])}.")
