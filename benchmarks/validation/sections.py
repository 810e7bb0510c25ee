"""Running the sections of a validation script, and printing the rows of their tables."""

import sys
import time
import traceback
from collections.abc import Callable

from mse.notes import collect_notes


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def run_sections(*sections: Callable[[], object]) -> None:
    """Run those that the command line names, or all. One that fails does not stop the others."""
    by_name, failed = {each.__name__: each for each in sections}, []
    if unknown := [name for name in sys.argv[1:] if name not in by_name]:
        sys.exit(f"There is no section {unknown[0]}. The sections are {', '.join(by_name)}.")
    for name in sys.argv[1:] or by_name:
        print(f"## {name}\n\n{by_name[name].__doc__}\n", flush=True)
        start = time.process_time()
        try:
            with collect_notes():
                by_name[name]()
        except Exception:
            traceback.print_exc()
            failed.append(name)
        print(f"\n({time.process_time() - start:.1f} s of CPU time)\n", flush=True)
    if failed:
        sys.exit(f"These sections failed: {', '.join(failed)}.")
