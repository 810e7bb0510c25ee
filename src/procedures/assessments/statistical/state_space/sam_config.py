"""The settings that SAM's `model.cfg`, or a saved fit, gives the state-space model.

In a table the columns are the stock's ages. The rows are the catch fleets, the surveys, the
spawning components, the sums of fleets, and the tags.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from mse.data.observations import TAGS, Observations
from mse.data.survey import Survey
from mse.errors import InputError
from mse.formats.sam.config import BIOLOGY_MODELS, SamConfig
from mse.formats.sam.options import refuse_unknown_options
from mse.notes import note
from procedures.assessments.statistical.state_space.sam_keys import Numbering

_F_CORRELATIONS = {0: "independent", 1: "equal", 2: "ar1", 3: "separable"}
_ERROR_CORRELATIONS = {"ID": "independent", "AR": "ar1", "US": "unstructured"}
_WEIGHTINGS = {0: "relative", 1: "variance"}
_RECRUITMENT = {0: "random_walk", 1: "ricker", 2: "beverton_holt", 3: "constant"}
_RECRUITMENT |= {61: "hockey_stick"}
_OFF = ("relative", "random_walk", "independent")

Code = TypeVar("Code")
Keys = tuple[int, ...]


def sam_settings(
    config: SamConfig, data: Observations, same: Mapping[str, str] = {}
) -> tuple[dict[str, Any], Numbering]:
    """The settings of the options that are on, once it is certain that they describe these data;
    and how SAM's parameters are numbered in them. Those in `same` share another's estimate."""
    refuse_unknown_options(config)
    _check_ages(config, data)
    # The first pass finds which keys are in use.
    numbering = Numbering(same)
    _Translation(config, data, numbering).settings()
    return _Translation(config, data, numbering.close()).settings(), numbering


def _check_ages(config: SamConfig, data: Observations) -> None:
    ages = data.aged()[0]
    if (span := list(config.ages)) != [ages.first, ages.last]:
        raise InputError(
            f"{config.path} is for ages {span}, and the stock has {[ages.first, ages.last]}. Set "
            f"stock.ages=[{span[0]},{span[1]}]."
        )
    if config.plus_group != ages.plus_group:
        fix = f"Set stock.plus_group={str(config.plus_group).lower()}"
        raise config.fault("maxAgePlusGroup", f"it does not agree with the stock. {fix}")
    if (fbar := config.fbar_ages) and fbar != ages.fbar:
        note(
            f"Fbar is over ages {list(ages.fbar)}, not the {list(fbar)} of {config.path}. See "
            "stock.fbar_ages."
        )


class _Translation:
    def __init__(self, config: SamConfig, data: Observations, numbering: Numbering) -> None:
        self.config, self.data, self.keys = config, data, numbering.keys
        self.ages = data.aged()[0]
        self.width = len(self.ages)
        fished = [max(row) >= 0 for row in config.keys("keyLogFsta", self.width)]
        self.rows, n_catch = len(fished), sum(fished)
        self.catches = [x.name for x in data.catch_fleets] if n_catch > 1 else ["catch"]
        order = self._indices(fished)
        self.surveys = {n_catch + order.index(each.name): each for each in data.surveys}
        self.components = [n_catch + order.index(each.name) for each in data.components]

    def _indices(self, fished: list[bool]) -> list[str]:
        """The names of the rows after the catch fleets', once all rows are accounted for."""
        config, data, n_catch = self.config, self.data, sum(fished)
        if not fished or not all(fished[: max(n_catch, 1)]):
            raise config.fault("keyLogFsta", "its first rows should be the catch fleets'. Add them")
        if n_catch != len(self.catches):
            raise config.fault(
                "keyLogFsta",
                f"it has several catch fleets ({n_catch}), and the data have "
                f"{len(data.catch_fleets) or 1}. Give each one's table in stock.catch_fleets",
            )
        keyed = sum(max(row) >= 0 for row in self.table("keyLogFpar"))
        indices = [each.name for each in (*data.surveys, *data.components)]
        filed = [name for name in data.filed if name != TAGS]
        if len(filed) == keyed > len(indices) and set(indices) <= set(filed):
            left = ", ".join(name for name in filed if name not in indices)
            note(f"The rows of {left} in {config.path} are left out, as their data are.")
            indices = filed
        further = self.rows - n_catch - len(indices)
        sums = len(data.catch_sums) if n_catch > 1 else 0
        if further < 0 or keyed > len(indices):
            raise config.fault(
                "keyLogFpar",
                f"it has rows for {keyed} survey(s), and the data have {len(indices)}: "
                f"{', '.join(indices)}. Check stock.fleets and stock.components, or set "
                "assessment.sam_config=none",
            )
        if further > sums and data.tags is None and n_catch == 1 and TAGS not in data.filed:
            raise config.fault(
                "keyLogFpar",
                "its last row is for tags, which the data lack. Set stock.tags to a table, or none",
            )
        if data.tags is not None and further <= sums:
            raise config.fault(
                "keyLogFpar",
                "it has no row for tags, and the data have some. Set stock.tags=none",
            )
        return indices

    def settings(self) -> dict[str, Any]:
        fleets = [self.catch_fleet(row) for row in range(len(self.catches))]
        found = dict(fleets[0]) if len(fleets) == 1 else {"catch_fleets": tuple(fleets)}
        found |= self.processes() | self.survey_settings() | self.component_settings()
        return _on(found | self.biology() | self.single_observations())

    def table(self, name: str, width: int | None = None, needed: bool = True) -> list[list[int]]:
        """A row for each fleet. One that is not `needed` may be absent, or of any size if off."""
        width = self.width if width is None else width
        if not needed and max(self.config.whole(name), default=-1) < 0:
            return [[-1] * width] * self.rows
        if len(rows := self.config.keys(name, width)) != self.rows:
            what = f"has {len(rows)} row(s)" if name in self.config.options else "is missing"
            raise self.config.fault(
                name,
                f"it {what}, and $keyLogFsta has {self.rows}. Correct it, and see stock.fleets",
            )
        return rows

    def by_fleet(self, name: str, values: Sequence[Code], off: Code) -> list[Code]:
        """One value for each fleet. Old versions have one for all."""
        if len(set(values)) <= 1:
            return [values[0] if values else off] * self.rows
        if len(values) != self.rows:
            raise self.config.fault(name, f"it needs one value for each of {self.rows} fleets")
        return list(values)

    def choice(self, name: str, code: Code, meanings: Mapping[Code, str]) -> str:
        if code not in meanings:
            known = ", ".join(f"{each} ({meaning})" for each, meaning in meanings.items())
            raise self.config.fault(name, f"state_space lacks {code}. Choose from {known}")
        return meanings[code]

    def shares(self, name: str) -> list[float]:
        if not all(0 <= share < 1 for share in self.config.numbers(name)):
            raise self.config.fault(name, "each value should be from 0 to below 1. Correct it")
        return self.config.numbers(name)

    def keyed(self, name: str, row: int, columns: Sequence[int], whose: str) -> list[int]:
        """A fleet's keys, which it must have at each of its ages."""
        keys = self.table(name, self.width - (name == "keyCorObs"))[row]
        if lacking := [self.ages.first + at for at in columns if keys[at] < 0]:
            raise self.config.fault(
                name,
                f"the row of {whose} has no key at age {lacking[0]}. Correct it, or check the "
                "surveys and their order",
            )
        return [keys[at] for at in columns]

    def errors(self, row: int, columns: Sequence[int], whose: str) -> dict[str, Any]:
        """What catches and surveys have in common. Keys are one for each of `columns`."""
        config = self.config
        word = self.by_fleet("obsCorStruct", config.words("obsCorStruct"), "ID")[row]
        correlation = self.choice("obsCorStruct", word, _ERROR_CORRELATIONS)
        correlation = correlation if len(columns) > 1 else "independent"
        gaps = range(columns[0], columns[-1]) if correlation == "ar1" else ()
        flag = self.by_fleet("fixVarToWeight", config.whole("fixVarToWeight"), 0)[row]
        links = self.table("predVarObsLink", needed=False)[row]
        return {
            "sd": self.keys("log_sd_obs", self.keyed("keyVarObs", row, columns, whose)),
            "correlation": correlation,
            "gaps": self.keys("log_distance", gaps and self.keyed("keyCorObs", row, gaps, whose)),
            "weighting": self.choice("fixVarToWeight", flag, _WEIGHTINGS),
            "links": self.keys("log_link", [links[at] for at in columns]),
            "tails": self.by_fleet("fracMixObs", self.shares("fracMixObs"), 0.0)[row],
        }

    def catch_fleet(self, row: int) -> dict[str, Any]:
        name, states = self.catches[row], self.table("keyLogFsta")[row]
        fished = [at for at, state in enumerate(states) if state >= 0]
        flags = self.config.whole("corFlag", 1, len(self.catches))
        correlation = self.choice("corFlag", flags[min(row, len(flags) - 1)], _F_CORRELATIONS)
        correlation = correlation if len({states[at] for at in fished}) > 1 else "independent"
        errors = self.errors(row, fished, name)

        def at_ages(keys: Iterable[int], columns: Iterable[int] = fished, less: int = 0) -> Keys:
            placed = dict(zip(columns, keys, strict=True))
            return tuple(placed.get(at, -1) for at in range(self.width - less))

        found = {
            "f_state_keys": self.keys("f", states),
            "f_correlation": correlation,
            "catch_sd_keys": at_ages(errors["sd"]),
            "catch_correlation": errors["correlation"],
            "catch_weighting": errors["weighting"],
            "catch_link_keys": at_ages(errors["links"]),
            "catch_heavy_tails": errors["tails"],
        }
        if errors["gaps"]:
            gaps = range(fished[0], fished[-1])
            found["catch_correlation_keys"] = at_ages(errors["gaps"], gaps, less=1)
        if correlation != "separable":
            youngest = [states.index(states[at]) for at in fished]
            sd = self.keyed("keyVarF", row, youngest, name)
            found["f_sd_keys"] = at_ages(self.keys("log_sd_f", sd))
        return _on(found)

    def columns(self, survey: Survey) -> range:
        low, high = survey.ages or (self.ages.first,) * 2
        return range(low - self.ages.first, high - self.ages.first + 1)

    def survey_settings(self) -> dict[str, Any]:
        rows = [(row, self.columns(x), x.name) for row, x in self.surveys.items()]
        errors = [self.errors(*each) for each in rows]
        powers = self.table("keyQpow", needed=False)
        for row, columns, name in rows:
            keyed = [at for at, key in enumerate(self.table("keyLogFpar")[row]) if key >= 0]
            if keyed and keyed != list(columns) and self.surveys[row].ages:
                ages = [self.ages.first + at for at in (keyed[0], keyed[-1])]
                note(
                    f"{self.config.path} has catchabilities of {name} at ages {ages}, and its data "
                    f"have {list(self.surveys[row].ages or ())}. Check the order of the surveys."
                )
        flags = self.config.whole("maxAgePlusGroup", 1, self.rows)
        return {
            "catchability_keys": tuple(
                self.keys("log_q", self.keyed("keyLogFpar", *each)) for each in rows
            ),
            "catchability_power_keys": tuple(
                self.keys("log_q_power", [powers[row][at] for at in columns])
                for row, columns, _ in rows
            ),
            **{
                f"survey_{setting}": tuple(each[part] for each in errors)
                for setting, part in (
                    *(("sd_keys", "sd"), ("correlations", "correlation")),
                    *(("correlation_keys", "gaps"), ("weightings", "weighting")),
                    *(("link_keys", "links"), ("heavy_tails", "tails")),
                )
            },
            # A survey that reaches the last age sees the plus group whatever its flag.
            "survey_plus_groups": tuple(
                each.name
                for row, each in self.surveys.items()
                if each.ages and each.ages[1] < self.ages.last and flags[row:][:1] == [1]
            ),
            "exploitable_indices": self.exploitable_indices(),
        }

    def exploitable_indices(self) -> tuple[str, ...]:
        """Once every index has been found to be of the kind that the file says."""
        for row, survey in self.surveys.items():
            if survey.ages:
                continue
            given = "keyBiomassTreat" in self.config.options
            code = self.config.whole("keyBiomassTreat", self.rows)[row] if given else 0
            kind = self.config.index_kind(code, survey.name)
            if kind != survey.kind:
                raise self.config.fault(
                    "keyBiomassTreat",
                    f"{survey.name} is an index of {kind} here, and was read as {survey.kind}. Set "
                    f"stock.biomass_indices.{survey.name}={kind}",
                )
        return tuple(x.name for x in self.surveys.values() if x.kind == "exploitable")

    def component_settings(self) -> dict[str, Any]:
        if not self.components:
            return {}
        rows = [(row, [0], f"component {at}") for at, row in enumerate(self.components, 1)]
        errors = [self.errors(*each) for each in rows]
        if any(_on({k: v for k, v in each.items() if k != "sd"}) for each in errors):
            raise self.config.fault(
                "predVarObsLink, $fracMixObs or $fixVarToWeight",
                "state_space lacks these for spawning components. Turn them off there",
            )
        steps = self.config.whole("keyVarLogP", len(rows) - 1)
        q = [self.keyed("keyLogFpar", *each)[0] for each in rows]
        return {
            "component_catchability_keys": self.keys("log_q", q),
            "component_sd_keys": tuple(each["sd"][0] for each in errors),
            "component_process_keys": self.keys("component_log_root_sd", steps),
        }

    def by_age(self, name: str) -> list[int]:
        """Values beyond the last age are ignored, as in SAM."""
        keys = self.config.whole(name)
        keys = keys[: self.width] if len(keys) > self.width else self.config.whole(name, self.width)
        if min(keys) < 0:
            raise self.config.fault(name, "it needs a key at every age. Add them")
        return keys

    def processes(self) -> dict[str, Any]:
        config, name = self.config, "stockRecruitmentModelCode"
        recruitment = self.choice(name, config.code(name), _RECRUITMENT)
        breaks = sorted(set(config.whole("constRecBreaks"))) if recruitment == "constant" else ()
        f_tails, n_tails = set(self.shares("fracMixF")), self.shares("fracMixN")
        if len(f_tails) > 1:
            raise config.fault("fracMixF", "state_space takes one value for all fleets. Give one")
        if len(set(n_tails)) > 1 and len(n_tails) < self.width:
            raise config.fault("fracMixN", "it needs one value, or one for each age. Correct it")
        return {
            "n_sd_keys": self.keys("log_sd_n", self.by_age("keyVarLogN")),
            "recruitment": recruitment,
            "recruitment_breaks": tuple(breaks),
            "f_heavy_tails": max(f_tails, default=0.0),
            "n_heavy_tails": tuple((n_tails * self.width)[: self.width]),
        }

    def biology(self) -> dict[str, Any]:
        models = {}
        for name, table in BIOLOGY_MODELS.items():
            if not (code := self.config.code(name)):
                continue
            self.choice(name, code, {0: "known", 1: "a field", 2: "a field with a plus group"})
            if table == "catch_wt" and len(self.catches) > 1:
                raise self.config.fault(
                    name, "state_space lacks it for several fleets. Set it to 0"
                )
            stem = f"key{name[0].upper()}{name[1:].removesuffix('Model')}"
            model: dict[str, Any] = {"plus_group_steps": code == 2}
            model["mean_keys"] = self.keys(f"{table}_mean", self.by_age(f"{stem}Mean"))
            if table != "maturity":
                model["sd_keys"] = self.keys(f"{table}_log_sd_obs", self.by_age(f"{stem}ObsVar"))
            models[f"{table}_model"] = model
        return models

    def single_observations(self) -> dict[str, Any]:
        """Catch scaling and extra sds. Years that the data lack are left out."""
        config, data, scaled = self.config, self.data, {}
        if count := config.code("noScaledYears"):
            years = config.whole("keyScaledYears", count)
            if len(rows := config.keys("keyParScaledYA", self.width)) != count:
                raise config.fault("keyParScaledYA", f"it needs {count} rows, one a year. Add them")
            scaled = {
                year: self.keys("log_catch_scale", row)
                for year, row in zip(years, rows, strict=True)
                if data.first_year <= year <= data.last_year
            }
        extra = []
        for fleet, year, age, key in config.keys("keyXtraSd", 4):
            survey = self.surveys.get(fleet - 1)
            if not 1 <= fleet <= self.rows or key < 0:
                raise config.fault("keyXtraSd", "a row is a fleet, year, age and key. Correct it")
            if fleet <= len(self.catches):
                name, span = self.catches[fleet - 1], (data.first_year, data.last_year)
            elif survey and survey.ages:
                name, span = survey.name, (survey.first_year, survey.last_year)
            else:
                continue  # SAM applies it only to catches and surveys by age.
            if span[0] <= year <= span[1]:
                extra.append((name, year, age, *self.keys("log_extra_sd", [key])))
        return {"catch_scale_keys": scaled, "extra_sd_keys": tuple(extra)}


def _on(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Without the settings that are off, so that a plain model has plain settings."""

    def off(key: str, value: Any) -> bool:
        if isinstance(value, tuple):
            return all(off(key, each) for each in value)
        if isinstance(value, str):
            return value in _OFF and key not in ("f_correlation", "exploitable_indices")
        return value == {} or (value == 0 if isinstance(value, float) else value == -1)

    kept = ("survey_plus_groups", "catchability_keys", "survey_sd_keys")
    return {key: value for key, value in settings.items() if key in kept or not off(key, value)}
