"""The names that people give to a stock's quantities, in columns, sheets, files and R objects."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches


def _by_name(names: Mapping[str, str]) -> dict[str, str]:
    return {name: meaning for meaning, others in names.items() for name in others.split()}


_USUAL = {
    "catch_n": "catch_n cn canum catch_numbers catch_at_age",
    "catch_wt": "catch_wt cw weca catch_weight catch_weights",
    "stock_wt": "stock_wt sw west stock_weight stock_weights",
    "m": "m nm natmor natural_mortality",
    "maturity": "maturity mo mat matprop",
    "f_spawn": "f_spawn pf fprop harvest_spwn f_spwn",
    "m_spawn": "m_spawn pm mprop m_spwn",
    "landed_fraction": "landed_fraction lf",
    "landings_n": "landings_n ln lanum",
    "landings_wt": "landings_wt lw wela",
    "discards_n": "discards_n dn dinum",
    "discards_wt": "discards_wt dw wedi",
    "f": "f harvest",
    "stock_n": "stock_n n",
    "catch": "catch la caton catches total_catch",
    "landings": "landings",
    "discards": "discards",
}
_OF_PROGRAMS = {
    "catch_n": "catage caa catch_num catch_no catch_number catchn catch_numbers_at_age",
    "catch_wt": "wcatch catchwt catch_weight_at_age catch_weights_at_age catch_mean_weight cwaa",
    "stock_wt": "wstock stockwt stock_weight_at_age stock_weights_at_age stock_mean_weight swaa",
    "m": "natmort nat_mort nat_mor mortality_natural",
    "maturity": "propmat prop_mat maturity_at_age maturity_ogive proportion_mature ogive",
    "f_spawn": "propf prop_f",
    "m_spawn": "propm prop_m",
    "landed_fraction": "landfrac land_frac landing_fraction landings_fraction",
    "landings_n": "latage laa landnum landings_numbers landings_number landings_at_age",
    "landings_wt": "wlandings wland weland wl landings_weight landings_weights land_mean_weight",
    "discards_n": "datage daa disnum discards_numbers discard_numbers discards_at_age discard_n",
    "discards_wt": "wdiscards wedis wd discards_weight discards_weights discard_weights discard_wt",
    "f": "fatage faa f_at_age fishing_mortality",
    "stock_n": "natage naa n_at_age stock_numbers numbers_at_age",
    "catch": "ct obsc catch_obs catchobs catch_total totcatch catch_t catch_mt catch_tonnes "
    "captura capturas",
    "landings": "laton landing total_landings landings_t landings_tonnes desembarque desembarques",
    "discards": "diston discard total_discards",
}
_VAGUE = {
    "stock_wt": "wt waa weight weights weight_at_age weights_at_age",
    "catch": "yield",
    "maturity": "maa",
}
_TIERS = [_by_name(names) for names in (_USUAL, _OF_PROGRAMS, _VAGUE)]

QUANTITIES = {name: quantity for tier in _TIERS for name, quantity in tier.items()}
"""The quantity that a column, sheet or file of a given name holds."""
HOMONYMS = frozenset({"laa", "latage", "maa"})
"""Names with two meanings, which only a whole table's values can settle."""
SURVEYS, ERRORS, LENGTHS = "surveys", "errors", "lengths"
"""What else a table may hold. Errors are the standard errors of indices."""
_OTHERS = _by_name(
    {
        SURVEYS: "survey surveys index indices fleet tun tuning cpue lpue ibts bts bits medits",
        ERRORS: "se cv",
        LENGTHS: "lengths length lfreq lfq",
    }
)
_TIME = re.compile(r"time(_?c|_?i_?\d*)?|yy|a[nñ]i?o|anno|ann[eé]e|jahr|[aå]a?r")
LENGTH_COLUMNS = ("length", "lengths", "len", "lmids", "length_class", "lngtclass", "size")
COUNT_COLUMNS = ("numbers", "number", "n", "count", "freq", "frequency", "value")
STOCK_COLUMNS = ("stock", "stockid", "stock_id", "stock_name", "fishstock", "stockkeylabel")

_SUBJECTS = _by_name(
    {
        "catch": "catch catches",
        "landings": "landings landing land lan",
        "discards": "discards discard disc dis",
        "stock": "stock",
    }
)
_MEASURES = _by_name(
    {"n": "n no nos num number numbers naa", "wt": "wt wts wgt weight weights waa"}
)
_FILLERS = ("mean", "at", "age", "in", "the")
_NEAR = 0.87
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_SET_ASIDE = re.compile(
    r"old|bak|backup|copy|kopi|tmp|res|resid|residuals?|pred"
    r"|predicted|fit|fitted|hat|lo|hi|sd|var|variance|retro"
)
_NOT_NUMBERS = re.compile(r"tonnes|tons|biomass|length|prop|frac|ratio|percent")
_LONGEST_NAME = 200
_SHARED_BY = 3
"""So many names must have a prefix before it is told from the letters that follow it."""


@dataclass(frozen=True)
class Name:
    """What a file or sheet is named for, and the `rest` of its name, such as a stock's prefix.

    A `vague` name yields to other evidence. One that is `aside` marks a copy or a model's output.
    """

    meaning: str = ""
    rest: str = ""
    vague: bool = False
    aside: bool = False

    def at_age(self) -> "Name":
        """As the name of a table by age, where `catch` can only be numbers."""
        if self.meaning in ("catch", "landings", "discards"):
            if _NOT_NUMBERS.search(self.rest):
                return Name(rest=self.rest, aside=self.aside)
            return Name(f"{self.meaning}_n", self.rest, True, self.aside)
        return self


def is_time(key: str) -> bool:
    """Whether a column stands for the year, in a table that has no `year`. It may have decimals."""
    return bool(_TIME.fullmatch(key))


def quantity_columns(keys: Iterable[str]) -> dict[str, str]:
    """The quantity of each column that has one. A usual name puts a rarer one out of use."""
    keys, found = [key for key in keys if key not in HOMONYMS], dict[str, str]()
    for tier in _TIERS:
        taken = set(found.values())
        if tier is _TIERS[-1]:  # Beside any weights or totals, `weight` and `yield` are others'.
            taken |= {"stock_wt" for name in taken if name.endswith("_wt")}
            taken |= {"catch" for name in taken if name == "landings"}
        found |= {key: tier[key] for key in keys if key in tier and tier[key] not in taken}
    return {key: found[key] for key in keys if key in found}


def words_of(text: str) -> list[str]:
    """The words of a name in lower case: `CatchSWO_2` has catch, swo and 2."""
    return [word.lower() for word in _WORD.findall(text[:_LONGEST_NAME])]


def name_of(text: str) -> Name:
    """The meaning of a name that is a known one, or has one among its words."""
    words, vocabulary = words_of(text), _OTHERS | QUANTITIES
    if (whole := text.lower()) in vocabulary:
        words = whole.split("_")
    found = []
    for start in range(len(words)):
        for stop in range(start + 1, min(start + 4, len(words)) + 1):
            key = "_".join(words[start:stop])
            at_an_end = start == 0 or stop == len(words)
            if key in vocabulary and (at_an_end or len(key) > 3):
                # `cpue_se` holds errors, and `survey_catch` a survey.
                order = (vocabulary[key] == ERRORS, stop - start, vocabulary[key] == SURVEYS)
                found.append((len(key) > 1, *order, key not in _TIERS[-1], stop, start, key))
    if not any(each[2] > 1 or each[1] or each[3] for each in found) and (name := _composed(words)):
        return name
    if not found:
        return Name(aside=any(map(_SET_ASIDE.fullmatch, words)))
    *_, stop, start, key = max(found)
    rest = words[:start] + words[stop:]
    vague = key in _TIERS[-1] or (len(key) == 1 and bool(rest))
    aside = any(map(_SET_ASIDE.fullmatch, rest))
    if vocabulary[key] == ERRORS:
        rest = [word for word in rest if _OTHERS.get(word) != SURVEYS]
    return Name(vocabulary[key], "".join(rest), vague, aside)


def _composed(words: list[str]) -> Name | None:
    """A name of whose fish and what about them, in either order, as `mean_wt_in_catch`."""
    subjects, measures = ({x[word] for word in words if word in x} for x in (_SUBJECTS, _MEASURES))
    if len(subjects) != 1 or len(measures) != 1:
        return None
    rest = [word for word in words if word not in (*_SUBJECTS, *_MEASURES, *_FILLERS)]
    aside = any(map(_SET_ASIDE.fullmatch, rest))
    return Name(f"{subjects.pop()}_{measures.pop()}", "".join(rest), aside=aside)


def misspelt(text: str) -> Name | None:
    """The biology that a name is within a slip of, such as `matruity`."""
    key, long = "_".join(words_of(text)), [name for name in QUANTITIES if len(name) > 6]
    near = {QUANTITIES[name] for name in get_close_matches(key, long, 3, _NEAR)}
    biology = len(near) == 1 and near <= {"m", "maturity", "catch_wt", "stock_wt"}
    return Name(near.pop(), vague=True) if biology else None


def names_of(texts: Iterable[str]) -> dict[str, Name]:
    """`name_of` for names that belong together, and may share a prefix, as `hadcn` and `hadcw`."""
    names = {text: name_of(text) for text in texts}
    splits = {text: _splits("".join(words_of(text))) for text in names}
    meanings = {(x.rest, x.meaning) for each in splits.values() for x in each}
    shared = Counter(rest for rest, _ in meanings)
    for text, name in names.items():
        best = max(splits[text], key=lambda x: shared[x.rest], default=name)
        if shared[best.rest] >= _SHARED_BY and (not name.meaning or name.vague):
            names[text] = best
    return names


def _splits(letters: str) -> list[Name]:
    vocabulary = _OTHERS | _TIERS[1] | _TIERS[0]
    ends = ((letters[:at], letters[at:]) for at in range(1, len(letters) - 1))
    return [Name(vocabulary[end], start) for start, end in ends if end in vocabulary]
