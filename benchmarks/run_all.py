"""Run every benchmark, each in a process of its own, and print one Markdown table."""

import subprocess
import sys
from pathlib import Path

from timing import machine_scale

if __name__ == "__main__":
    print(
        f"This machine takes {machine_scale():.2f} times as long as the peers' on a fixed loop.\n"
    )
    print("| Workload | Ours | Peer, scaled | Times as fast (unscaled) | Target |")
    print("|---|---|---|---|---|", flush=True)
    scripts = sorted(Path(__file__).parent.glob("bench_*.py"))
    failed = [each.name for each in scripts if subprocess.run([sys.executable, each]).returncode]
    sys.exit(f"These failed: {', '.join(failed)}" if failed else 0)
