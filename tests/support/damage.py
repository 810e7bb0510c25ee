"""Damaging sample files at random, and reading them."""

import gzip
import io
import json
import re
import zipfile

from mse.errors import InputError
from mse.formats.describe import describe
from mse.formats.stock_files import StockFiles
from mse.formats.yaml_file import read_yaml
from support import other_programs as kept
from support import r_objects as r
from support import saved_forms as sample

_TEXT = """
0 -1 1 2 4 5 NA nan inf 1e308 -1e308 1e-320 1e29 999999999 1e15 0.5 2001 9999 101 200 10+
year age fleet length index value stock replicate quantity units catch f stock_n cv
time 2001.5 -23456 7+
**** .. / index.dat cn.dat ² ٣ 1_0 1,234 1.234,5 <<: &a *a !!binary !!int ? --- ${x}
"""
_WORDS = [*_TEXT.split(), *"\"',;#!\t\n\r\0\x1a\xa0 .-+[]{}:|\\", "", "9" * 400]
_TOKEN = re.compile(rb"([\s,;]+)")
_SURVEYS = """fleet,year,age,length,index,start,end,kind,effort,cv
Q3,2010,1,,10.5,0.5,0.75,numbers,2,0.2
Q3,2010,2,,8,0.5,0.75,numbers,2,0.3
Q3,2011,1,,12,0.5,0.75,numbers,4,0.2
Eggs,2011,,,4100,0,0,ssb,,
Trawl,2011,,12.5,3,0.5,0.5,,,
"""


def samples():
    """For each case, its files and the name of the one to open."""
    wide = [
        ",".join(map(str, [y, *x]))
        for y, x in zip(sample.YEARS, sample.TABLES["catch_n"], strict=True)
    ]
    alone = {
        "catch_n.csv": "\n".join(["year,1,2,3,4,5+", *wide]),
        "cn.csv": "age,2001,2002,2003\n1,10,20,30\n2,5,6.5,7\n",
        "yearly.csv": "year,catch (t),advice,index,index_cv\n2001,5,,1.5,0.2\n2002,6,7,1.25,0.2\n",
        "lengths.csv": "year,length,numbers\n2001,10,5\n2001,11,7\n2003,10,2\n",
        "study.yaml": sample.STUDY,
        "asap.dat": kept.asap(shares=(0.5, 0.5), discards=0.25, units=(1, 1)),
        "cmsy.csv": kept.cmsy().replace("sol-7d", "ple-7d").replace('d",20', 'd",19', 12),
        "lbspr.csv": kept.LBSPR,
        "fish.csv": "2010,2011\n" + "41.5,30\n" * 51,
        "spict.csv": "timeC,obsC,timeI,obsI\n2001,5,2001.5,7\n2002,6,2002.5,8\n2003,4,NA,NA\n",
    }
    return [
        (sample.lowestoft(), "index.dat"),
        ({k: v for k, v in sample.lowestoft().items() if k != "index.dat"}, ""),
        ({"tun.dat": sample.TUNING}, "tun.dat"),
        (sample.aberdeen(), "cod.sen"),
        ({"stock.csv": sample.long_csv(), "surveys.csv": _SURVEYS}, "stock.csv"),
        *(({name: text}, name) for name, text in alone.items()),
        *(
            (files, "")
            for files in (
                kept.taf() | {"surveytime.csv": "survey_q3\n0.6\n"},
                kept.tsa(),
                kept.jabba(),
                kept.spict(),
            )
        ),
    ]


def packed_samples():
    """The same for workbooks, Parquet and R's files."""
    import pandas as pd

    frame = pd.read_csv(io.StringIO(sample.long_csv()))
    series = {"obsC": kept.YIELD, "timeC": sample.YEARS, "obsI": kept.CPUE, "timeI": sample.YEARS}
    files = {
        "flbeia.xlsx": kept.flbeia(),
        "long.parquet": frame.to_parquet(compression=None),
        "flstock.rds": r.rds(r.flstock()),
        "frame.rds": r.rds(kept.data_frame(year=sample.YEARS, catch=kept.YIELD, cpue=kept.CPUE)),
        "spict.rds": r.rds(r.named_list({key: r.reals(x) for key, x in series.items()})),
        "jabba.RData": kept.r_workspace(spict=False),
    }
    return [({name: content}, name) for name, content in files.items()]


def damaged_within(content, random):
    """Damage to what is packed, since any to the packing is caught by its checksum."""
    if content.startswith(b"\x1f\x8b"):
        return gzip.compress(_overwritten(gzip.decompress(content), random))
    if content.startswith(b"PAR1"):
        return _overwritten(content, random)
    if not content.startswith(b"PK"):
        return damaged(content, random)
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        victim = random.choice([x for x in old.namelist() if re.search("sheet|book|String", x)])
        for name in old.namelist():
            parts = re.split(rb'(?<=>)([^<]+)|(?<==")([^"]*)', old.read(name))
            parts, places = (
                [x or b"" for x in parts],
                [k for k, x in enumerate(parts) if k % 3 and x],
            )
            for at in random.choices(places, k=random.randint(1, 3)) if name == victim else ():
                parts[at] = random.choice(_WORDS).encode()
            new.writestr(name, b"".join(parts))
    return packed.getvalue()


def _overwritten(content, random):
    changed = bytearray(content)
    for _ in range(random.randint(1, 4)):
        changed[random.randrange(len(changed))] = random.choice(
            [0, 1, 48, 255, random.randrange(256)]
        )
    return bytes(changed)


def damaged(content, random):
    """Bytes with one to four random changes to their bytes, words or lines."""
    for _ in range(random.randint(1, 4)):
        unit = random.choice(["byte", "word", "word", "line"])
        if unit == "byte":
            parts, new = [bytes([x]) for x in content], random.randbytes(1)
        else:
            parts = _TOKEN.split(content) if unit == "word" else content.splitlines(True)
            new = random.choice(_WORDS).encode()
        # Most of what a parser decides, it decides in the header.
        at = int(len(parts) * random.random() ** random.choice([1, 3]))
        here, other = parts[at : at + 1], random.choices(parts or [b""])
        if random.random() < 0.08:
            del parts[at:]
        else:
            parts[at : at + 1] = random.choice([[], [new], [new], [new, *here], here * 2, other])
        content = b"".join(parts)
    return content


def outcome(path):
    """What `mse inspect` or a study would be given, or None for our own error."""
    try:
        if path.suffix == ".yaml":
            return read_yaml(path)
        return json.loads(json.dumps(describe(StockFiles(path=path))[0], allow_nan=False))
    except InputError:
        return None


def trial(folder, files, name, random):
    """Damage one of the files, which are in the folder, and read them. A crash leaves it there."""
    victim = random.choice(sorted(files))
    whole = files[victim].encode() if isinstance(files[victim], str) else files[victim]
    (folder / victim).write_bytes(damaged_within(whole, random))
    result = outcome(folder / name)
    (folder / victim).write_bytes(whole)
    return result
