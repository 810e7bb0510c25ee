"""FLR objects in R's serialisation format (R Internals, section 1.8), made without R."""

import gzip
import struct

import numpy as np

from support.saved_forms import AGES, TABLES, YEARS

_SYMBOL, _PAIR, _CHARACTER, _INTEGER, _REAL, _STRING, _LIST, _S4, _NIL = (
    1,
    2,
    9,
    13,
    14,
    16,
    19,
    25,
    254,
)
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _UTF8 = 1 << 8, 1 << 9, 1 << 10, 8 << 12


def _ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def _character(text):
    return _ints(_CHARACTER | _UTF8, len(text.encode())) + text.encode()


def _pairs(named):
    tagged = (_ints(_PAIR | _HAS_TAG, _SYMBOL) + _character(k) + v for k, v in named.items())
    return b"".join(tagged) + _ints(_NIL)


def _object(kind, body, attributes):
    flags = kind | _HAS_ATTRIBUTES * bool(attributes) | _IS_OBJECT * ("class" in attributes)
    return _ints(flags) + body + (_pairs(attributes) if attributes else b"")


def strings(*texts):
    return _ints(_STRING, len(texts)) + b"".join(_character(str(text)) for text in texts)


def reals(values, **attributes):
    values = np.asarray(values, ">f8")
    return _object(_REAL, _ints(values.size) + values.tobytes(order="F"), attributes)


def array(values):
    """A vector, or a matrix with its dimensions."""
    shape = np.shape(values)
    return reals(values, **({"dim": _ints(_INTEGER, 2, *shape)} if len(shape) == 2 else {}))


def named_list(members, **attributes):
    body = _ints(len(members)) + b"".join(members.values())
    return _object(_LIST, body, {"names": strings(*members), **attributes})


def compiled_function(*constants):
    """A function whose compiled code holds one call twice, and then some other `constants`."""
    name = _ints(0, _SYMBOL) + _character("quit")
    call = _ints(244, 0, 6, _NIL) + name + _ints(0, _NIL)
    others = b"".join(each[3:4].rjust(4, b"\0") + each for each in constants)
    code = _ints(21, 2, _INTEGER, 2, 12, 1, 2 + len(constants)) + call + _ints(243, 0) + others
    return _ints(3 | _HAS_TAG, 253, _NIL) + code


def quant(values, units, ages=AGES, years=YEARS, seasons=1):
    """`values` is (year, age), or (iteration, year, age)."""
    values = np.asarray(values, float).reshape(-1, len(years), len(ages)).T
    values = np.repeat(values[:, :, None, None, None], seasons, axis=3)
    names = {"age": ages, "year": years, "unit": ["unique"], "season": range(1, seasons + 1)}
    names |= {"area": ["unique"], "iter": range(1, values.shape[-1] + 1)}
    attributes = {
        "dim": _ints(_INTEGER, 6, *values.shape),
        "dimnames": named_list({key: strings(*labels) for key, labels in names.items()}),
        "units": strings(units),
        "class": strings("FLQuant"),
    }
    return reals(values, **attributes)


def s4(kind, name, ranges, slots):
    ranges = reals(list(ranges.values()), names=strings(*ranges))
    return _object(
        _S4, b"", {"name": strings(name), "range": ranges, **slots, "class": strings(kind)}
    )


def flstock(name="Plie", plusgroup=5, **changes):
    """The sample stock, not yet assessed. Slots are given with underscores for dots."""
    empty = np.full(TABLES["m"].shape, np.nan)
    slots = {
        "catch_n": quant(TABLES["catch_n"], "1000"),
        "catch_wt": quant(TABLES["catch_wt"], "kg"),
        "stock_wt": quant(TABLES["stock_wt"], "kg"),
        "m": quant(TABLES["m"], "m"),
        "mat": quant(TABLES["maturity"], ""),
        "harvest_spwn": quant(TABLES["f_spawn"], ""),
        "m_spwn": quant(TABLES["m_spawn"], ""),
        "stock_n": quant(empty, "NA"),
        "harvest": quant(empty, "NA"),
    } | changes
    ranges = {"min": 1, "max": 5, "plusgroup": plusgroup, "minfbar": 2, "maxfbar": 4}
    return s4("FLStock", name, ranges, {k.replace("_", "."): v for k, v in slots.items()})


def rds(value):
    return gzip.compress(b"X\n" + _ints(2, 0x040300, 0x020300) + value)


def rdata(**objects):
    return gzip.compress(b"RDX2\nX\n" + _ints(2, 0x040300, 0x020300) + _pairs(objects))


def sequence(length):
    """1:length, as R stores it: in a few bytes, however long it is."""
    about = (_ints(_SYMBOL) + _character(text) for text in ("compact_intseq", "base"))
    info = b"".join(_ints(_PAIR) + each for each in (*about, _ints(_INTEGER, 1, _INTEGER)))
    return _ints(238) + info + _ints(_NIL) + reals([length, 1, 1]) + _ints(_NIL)
