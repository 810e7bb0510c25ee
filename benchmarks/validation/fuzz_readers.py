"""Fuzz the readers under a cap on memory and time: fuzz_readers.py [SECONDS] [SEED]

It prints each distinct crash, keeps its files, and exits with status 1 if there was any.
"""

import resource
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path
from random import Random

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))

from support.damage import outcome, packed_samples, samples, trial
from support.saved_forms import BY_POSITION, DELIMITED, write

MEMORY_BYTES, SECONDS_A_FILE = 4_000_000_000, 2


def too_slow(*_):
    raise TimeoutError(f"over {SECONDS_A_FILE} s of CPU time")


def saved_again(files, name, random):
    if isinstance(files.get(name), bytes):
        return files
    forms = BY_POSITION if not min(files).endswith((".csv", ".yaml")) else DELIMITED
    save = forms[random.choice(sorted(forms))] if random.random() < 0.6 else str
    return {key: save(text) for key, text in files.items()}


def main(seconds=90, seed=3):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGPROF, too_slow)
    warnings.simplefilter("error", RuntimeWarning)
    random, root, crashes = Random(seed), Path(tempfile.mkdtemp(prefix="fuzz")), set()
    cases, count, read, slowest = samples() + packed_samples(), 0, 0, 0.0
    for files, name in cases:  # Libraries are loaded before any time counts.
        outcome(
            write(root / "first" / name.replace(".", "") / min(files).replace(".", ""), files)
            / name
        )
    seconds += time.process_time()
    while time.process_time() < seconds:
        files, name = random.choice(cases)
        files = saved_again(files, name, random)
        shutil.rmtree(root / "work", ignore_errors=True)
        for _ in range(20):
            folder, start = write(root / "work", files), time.process_time()
            signal.setitimer(signal.ITIMER_PROF, SECONDS_A_FILE)
            try:
                read += trial(folder, files, name, random) is not None
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1][:2]
                if place not in crashes:
                    crashes.add(place)
                    print(shutil.copytree(folder, root / str(len(crashes))) / name)
                    traceback.print_exc(limit=-3, file=sys.stdout)
            signal.setitimer(signal.ITIMER_PROF, 0)
            count, slowest = count + 1, max(slowest, time.process_time() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{count:,} damaged files: {read:,} read, {len(crashes)} distinct crashes; "
        f"slowest {slowest:.2f} s, peak memory {peak:.0f} MB"
    )
    shutil.rmtree(root / "work" if crashes else root)
    return bool(crashes)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
