"""A sweep through a real SLURM, as workers and as a job array, against the serial run.

It starts a single node of its own, on 127.0.0.1 only, and stops it afterwards. It needs root, and
Debian's munge, slurmctld, slurmd and slurm-client. SLURM listens at the machine's name, so it
also needs that name to stand for 127.0.0.1. Without all that, its exit status is 77.
"""

import os
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil

LOOPBACK = "127.0.0.1"
RUN = [
    str(Path(sys.executable).with_name("mse")),
    *("run", "-m", "assessment=xsa,shortcut", "rule.ftarget=0.2,0.4", "replicates=40", "years=8"),
    "reference_points={blim:70000,btrigger:150000,fmsy:0.3}",
]
TABLES = ("statistics.csv", "comparisons.csv", "warnings.csv", "report.html")
CONFIGURATION = """\
ClusterName=trial
SlurmctldHost={name}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket={home}/munge.socket
SlurmUser=root
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName={name} NodeAddr={address} CPUs=2 RealMemory=8000 State=UNKNOWN
PartitionName=only Nodes=ALL Default=YES State=UP
"""


def obstacle() -> str:
    """Why this machine cannot have a SLURM of its own, if it cannot."""
    if absent := [x for x in ("munged", "slurmctld", "slurmd", "sbatch") if not shutil.which(x)]:
        return f"it needs {', '.join(absent)}"
    if os.geteuid():
        return "it needs root"
    with suppress(OSError):
        if socket.gethostbyname(socket.gethostname()) == LOOPBACK:
            return ""
    return f"this machine's name is not {LOOPBACK}, so SLURM would listen on the network"


def output(*command: str) -> str:
    """What a command prints."""
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def wait_until(command: tuple[str, ...], answer: str) -> None:
    """Ask SLURM until it gives an answer."""
    deadline = time.monotonic() + 300
    while output(*command) != answer:
        if time.monotonic() > deadline:
            raise TimeoutError(f"{command[0]} never said '{answer}'")
        time.sleep(0.5)


def free_port() -> int:
    """One that nothing on loopback is using."""
    with socket.create_server((LOOPBACK, 0)) as server:
        return int(server.getsockname()[1])


@contextmanager
def daemon(*command: str) -> Iterator[psutil.Process]:
    """A program that stays in the foreground, and is stopped by its own id."""
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


@contextmanager
def slurm(home: Path) -> Iterator[None]:
    """One idle node of two processors."""
    name = socket.gethostname()
    ports = free_port(), free_port()
    text = CONFIGURATION.format(name=name, address=LOOPBACK, home=home, ports=ports)
    (home / "slurm.conf").write_text(text)
    os.environ["SLURM_CONF"] = str(home / "slurm.conf")
    (home / "munge.key").touch(0o600)
    (home / "munge.key").write_bytes(os.urandom(128))
    files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
    with ExitStack() as stack:
        stack.enter_context(daemon("munged", "-F", "-f", f"--socket={home}/munge.socket", *files))
        daemons = [stack.enter_context(daemon(each, "-D")) for each in ("slurmctld", "slurmd")]
        wait_until(("sinfo", "-h", "-o", "%t"), "idle")
        addresses = {x.laddr.ip for each in daemons for x in each.net_connections()}
        assert addresses == {LOOPBACK}, addresses
        print(output("sinfo", "--version"), "listens on", *addresses, flush=True)
        try:
            yield
        finally:
            output("scancel", "--partition=only")


def differences(folder: Path) -> list[str]:
    """What is not as in the serial run, to the bit."""

    def rows(path: Path) -> pd.DataFrame:
        table = pd.read_parquet(path)
        keys = [key for key in ("cell", "history", "replicate", "year") if key in table]
        return table.sort_values(keys, ignore_index=True)

    serial, datasets = Path("serial"), ("series", "history", "true_points")
    return [x for x in datasets if not rows(serial / x).equals(rows(folder / x))] + [
        x for x in TABLES if (serial / x).read_bytes() != (folder / x).read_bytes()
    ]


def main(home: Path) -> int:
    """The status is 1 if anything differs."""
    if reason := obstacle():
        print(f"Not run: {reason}.")
        return 77
    os.chdir(home)
    quiet = {"check": True, "stdout": subprocess.DEVNULL}
    queue = ["cluster=slurm", f"cluster.host={LOOPBACK}", "--workers", "2"]
    with slurm(home):
        subprocess.run([*RUN, "--out", "serial"], **quiet)
        subprocess.run([*RUN, *queue, "block_size=15", "--out", "workers"], **quiet)
        wait_until(("squeue", "-h"), "")
        shard = shlex.join([*RUN, "--out", "array"]) + ' --shard "$SLURM_ARRAY_TASK_ID/3"'
        subprocess.run(["sbatch", "--array=1-3", f"--wrap={shard}"], **quiet)
        wait_until(("squeue", "-h"), "")
        subprocess.run([RUN[0], "report", "array"], **quiet)
        print("Jobs:", *output("squeue", "-h", "-t", "all", "-o", "%i:%T").split())
        refused = subprocess.run(
            [*RUN, *queue, "cluster.queue=absent", "--out", "refused"],
            capture_output=True,
            text=True,
        )
        print(f"With no such partition, status {refused.returncode}:\n{refused.stderr}")
    found = {name: differences(Path(name)) for name in ("workers", "array")}
    for name, differing in found.items():
        print(f"As {name}:", ", ".join(differing) or "nothing", "differs from the serial run.")
    return int(any(found.values()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
