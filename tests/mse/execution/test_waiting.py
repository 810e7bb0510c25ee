"""Queues that refuse, keep us waiting or lose our jobs, and schedulers that go. All are mocks or
in this process, on loopback."""

import os
import shlex
import signal
import threading
from contextlib import contextmanager, nullcontext
from functools import partial
from types import SimpleNamespace

import pandas as pd
import pytest
from distributed import Client, KilledWorker, LocalCluster

from experiments import Study
from experiments import run as run_study
from mse.errors import InputError
from mse.execution import crash_marks, executors, tasks
from mse.execution.clusters import Lsf, Pbs, Sge, Slurm
from mse.execution.queue_watch import Jobs, QueueSystem, WatchedCluster
from mse.results import Results
from support.made_up import COD_POINTS
from support.studies import run

SMALL = ("years=2", "replicates=4", "block_size=2")
SLURM = (*SMALL, "cluster=slurm", "cluster.host=127.0.0.1")


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(executors, "_FIRST_LOOK", 0.05)
    monkeypatch.setattr(executors, "_FIRST_WORD", 0.0)


@pytest.fixture
def mock(tmp_path, monkeypatch):
    """Writes shell scripts, which are then the only programs to be found."""
    (folder := tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(folder))
    monkeypatch.chdir(tmp_path)

    def write(**scripts):
        for name, text in scripts.items():
            (folder / name).write_text(f"#!/bin/sh\n{text}\n")
            (folder / name).chmod(0o755)

    return write


@pytest.mark.parametrize("queue", ["slurm", "lsf"])
def test_a_refusal_is_shown_in_the_queues_words(mock, tmp_path, capsys, queue):
    refuse = "echo 'Invalid account or partition' >&2; exit 1"
    mock(sbatch=refuse, bsub=refuse, lsid="echo 'IBM Spectrum LSF 10.1.0.0'")
    assert run(tmp_path / "out", *SMALL, f"cluster={queue}", "cluster.host=127.0.0.1") == 2
    assert "and said:\nInvalid account or partition\n" in capsys.readouterr().err


def test_jobs_that_die_at_their_start_show_their_log(mock, tmp_path, capsys):
    mock(sbatch="echo 'python: not found' > slurm-41.out; echo 41", squeue=":", scancel=":")
    assert run(tmp_path / "out", *SLURM) == 1
    error = capsys.readouterr().err
    assert "job 41 ended before any worker" in error
    assert "slurm-41.out, ends:\npython: not found" in error


def test_a_waiting_run_says_why_and_sigterm_cancels_its_jobs(mock, tmp_path, monkeypatch, capsys):
    mock(sbatch="echo 41", squeue="echo 'PENDING (Priority)'", scancel='echo "$1" >> cancelled')
    said = []

    def listen(text, **_):
        said.append(text)
        assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
        os.kill(os.getpid(), signal.SIGTERM)

    monkeypatch.setattr(executors, "print", listen, raising=False)
    monkeypatch.setattr(executors, "_FIRST_WORD", 2.0)
    assert run(tmp_path / "out", *SLURM) == 1
    assert "start job 41. The queue says of 41: PENDING (Priority)." in said[0]
    assert (tmp_path / "cancelled").read_text() == "41\n"
    assert "The same command goes on" in capsys.readouterr().err
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@contextmanager
def threads(workers):
    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        yield cluster


def test_the_loss_of_the_scheduler_is_one_line(tmp_path, monkeypatch, capsys):
    with threads(0) as cluster:

        def listen(text, **_):
            assert text == f"Waiting for a worker to join {cluster.scheduler_address}."
            threading.Thread(target=cluster.close).start()

        monkeypatch.setattr(executors, "print", listen, raising=False)
        assert run(tmp_path, *SMALL, f"cluster={cluster.scheduler_address}") == 1
    error = capsys.readouterr().err
    assert "the Dask scheduler has gone" in error
    assert "Traceback" not in error


def test_a_client_or_an_address_from_python():
    study = Study(
        assessment="shortcut",
        rule={"ftarget": 0.2},
        years=2,
        replicates=4,
        reference_points=COD_POINTS,
    )
    serial = run_study(study).series()
    with threads(1) as cluster, Client(cluster, set_as_default=False) as client:
        for given in (client, cluster.scheduler_address):
            done = cluster.scheduler.n_tasks
            pd.testing.assert_frame_equal(run_study(study.replace(cluster=given)).series(), serial)
            assert cluster.scheduler.n_tasks > done
        assert client.status == "running"
    with pytest.raises(InputError, match="client is closed"):
        study.replace(cluster=client)


def test_only_the_cell_that_kills_its_worker_fails(tmp_path, monkeypatch):
    """Dask's verdict is imitated: it falls on cell 1 always, and once on each block of others."""
    blamed, stage, cell_parts = set(), tasks.stage, tasks.cell_parts

    def parts(cell, replicates, results):
        if cell == 1 or (cell, replicates) not in blamed:
            blamed.add((cell, replicates))
            return {"killed": b""}
        return cell_parts(cell, replicates, results)

    def staged(files, *where):
        if "killed" in files:
            raise KilledWorker("task", SimpleNamespace(address="here"), 3)
        return stage(files, *where)

    monkeypatch.setattr(tasks, "cell_parts", parts)
    monkeypatch.setattr(tasks, "stage", staged)
    with threads(1) as cluster:
        more = ("-m", "rule.ftarget=0.1,0.2,0.3", f"cluster={cluster.scheduler_address}")
        assert run(tmp_path, *SMALL, *more) == 1
    cells = Results(tmp_path).manifest.cells
    assert [cell.complete for cell in cells] == [True, False, True]
    assert "even when it runs alone" in cells[1].error


CRASHING = """
import os, mse

@mse.harvest_rule()
def ending(situation, f=0.3):
    if f == 0.2:
        with open(__file__ + ".deaths", "a") as deaths:
            deaths.write("x")
        os._exit(9)
    return situation.outlook.catch(f)
"""


def test_a_crashing_cell_ends_the_only_worker_of_a_users_cluster_twice(tmp_path):
    (tmp_path / "own.py").write_text(CRASHING)
    study = (f"plugins={tmp_path / 'own.py'}", "rule=ending", "years=2", "block_size=7")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        more = ("-m", "rule.f=0.1,0.2,0.3", f"cluster={cluster.scheduler_address}")
        assert run(tmp_path / "out", *study, *more) == 1
    cells = Results(tmp_path / "out").manifest.cells
    assert [cell.complete for cell in cells] == [True, False, True]
    assert "even when it runs alone" in cells[1].error
    assert (tmp_path / "own.py.deaths").read_text() == "xx"


def test_a_block_is_held_if_another_of_its_cell_was_on_a_worker_that_has_gone(monkeypatch):
    monkeypatch.setattr(crash_marks, "on_worker", lambda: b"ran")
    with threads(1) as cluster, Client(cluster, set_as_default=False) as client:
        (alive,) = client.nthreads()
        for address, outcome in ((alive, b"ran"), ("tcp://127.0.0.1:1", crash_marks.NotRun.HELD)):
            client.set_metadata(["marks", "cell", "0"], address)
            assert (
                client.submit(crash_marks.marked, "marks", "cell", "7", pure=False).result()
                == outcome
            )


def test_a_worker_that_a_local_cluster_has_dropped_is_started_again():
    with threads(1) as cluster, Client(cluster, set_as_default=False) as client:
        cluster.sync(cluster.workers.pop(0).close)
        assert list(executors.Distributed(client, (), 1).map(abs, [(-1,)])) == [1]


@pytest.mark.parametrize(
    ("queue", "directive", "time"),
    [
        (Slurm, "--constraint=[rack1|rack2]&ib", "-t 1-02:30:00"),
        (Pbs, "-S /bin/bash", "walltime=26:30:00"),
        (Sge, "-l h=!(a*|b*)", "h_rt=26:30:00"),
        (Lsf, '-R "span[hosts=1] select[mem>4000]"', "-W 26:30"),
    ],
)
def test_ordinary_queue_options(queue, directive, time):
    script = queue(walltime="1-02:30:00", directives=[directive], cores=8).job_script()
    for text in (directive, time, "--lifetime 82998s", "--memory-limit 1.86GiB"):
        assert text in script


@pytest.mark.parametrize(
    ("queue", "directive"),
    [
        (Slurm, "-N 1\necho"),
        (Slurm, "-J $(echo)"),
        (Slurm, "--wrap=echo"),
        (Pbs, "-S /bin/echo"),
        (Sge, "-jsv echo"),
        (Lsf, '-E "echo"'),
    ],
)
def test_a_directive_cannot_hold_a_command(queue, directive):
    with pytest.raises(InputError, match=r"characters|run a command"):
        queue(directives=[directive]).job_script()


PBS_WAITING = "Job Id: 41.a\n    job_state = Q\n    comment = Not Running: Insuffic\n\tient ncpus\n"


@pytest.mark.parametrize(
    ("queue", "answer", "ended", "shown"),
    [
        (Slurm, "PENDING (Resources)", False, "PENDING (Resources)"),
        (Slurm, "NODE_FAIL (None)", True, "NODE_FAIL"),
        (Slurm, "slurm_load_jobs error: Invalid job id specified", True, ""),
        (Pbs, PBS_WAITING, False, "job_state = Q; comment = Not Running: Insufficient ncpus."),
        (Pbs, "Job Id: 41.a\n    job_state = H", False, "job_state = H"),
        (Pbs, "Job Id: 41.a\n    job_state = C", True, ""),
        (Pbs, "qstat: 41.a Job has finished, use -x or -H to obtain historical job", True, ""),
        (Pbs, "qstat: Unknown Job Id 41.a", True, ""),
        (Sge, "job_number: 41\nscheduling info:   all queues are full", False, "queues are full"),
        (Sge, "job_number: 41\nerror reason    1:  can't chdir to /a", True, "can't chdir to /a"),
        (Sge, "Following jobs do not exist:\n41", True, ""),
        (Lsf, "PEND", False, "41: PEND."),
        (Lsf, "PSUSP", False, "41: PSUSP."),
        (Lsf, "EXIT", True, "41: EXIT."),
        (Lsf, "Job <41> is not found", True, ""),
    ],
)
def test_what_each_queue_says_of_a_job_is_understood(mock, queue, answer, ended, shown):
    mock(**{queue.status_command[0]: f"printf %s {shlex.quote(answer)}"})
    system = QueueSystem("it", queue.status_command, queue.ended, queue.telling)
    watcher = SimpleNamespace(_system=system, _jobs=Jobs(), _logs=lambda job: "")
    watcher._status_of = partial(WatchedCluster._status_of, watcher)
    with pytest.raises(ConnectionError, match="ended before") if ended else nullcontext():
        WatchedCluster._ask(watcher, ["41"])
    assert shown in watcher._state


@pytest.mark.parametrize(
    ("walltime", "seconds"), [(90, 5400), ("30:00", 1800), ("2-12", 216_000), ("1-0:30", 88_200)]
)
def test_slurms_short_wall_times_are_for_slurm_alone(walltime, seconds):
    script = Slurm(walltime=walltime).job_script()
    assert f"-t {walltime}\n" in script
    assert f"--lifetime {0.87 * seconds:.0f}s" in script
    with pytest.raises(InputError, match="as hh:mm:ss"):
        Lsf(walltime=walltime)


def test_a_job_whose_workers_could_not_start_is_refused():
    with pytest.raises(InputError, match="leaves each worker 125 MB"):
        Slurm(cores=8, memory="1GB").job_script()
