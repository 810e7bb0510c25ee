"""Where work runs: worker processes here, a running Dask scheduler, or a batch queue."""

import importlib
import logging
import re
import shutil
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, ClassVar

from pydantic import Field

from mse.errors import InputError
from mse.parts.registry import register
from mse.parts.settings import Count, InputPath, NonNegative, Part, Positive, Settings, Whole

LOOPBACK = "127.0.0.1"


class Tls(Settings):
    """Files for Dask's TLS. Without them, whoever can reach a scheduler can run code on it."""

    ca_file: InputPath
    """The certificate authority's certificate."""
    cert: InputPath
    """The certificate that the client, the scheduler and the workers present."""
    key: InputPath
    """Its private key."""

    def security(self) -> Any:
        """Dask's form of these settings."""
        from distributed import Security

        for path in self.paths():
            if not path.is_file():
                raise InputError(f"cluster.tls: {path} is not a file. Check the path.")
        files = {
            f"tls_{role}_{kind}": str(path.absolute())
            for role in ("client", "scheduler", "worker")
            for kind, path in (("cert", self.cert), ("key", self.key))
        }
        return Security(require_encryption=True, tls_ca_file=str(self.ca_file.absolute()), **files)


class Cluster(Part):
    """A way to get a Dask client."""

    role: ClassVar[str] = "cluster"
    default: ClassVar[str] = "local"

    workers: Annotated[int, Field(ge=1, le=100_000)] = 1
    """The worker processes, at most; `--workers` sets it. Blocks are sized to keep them busy."""
    shared_disk: bool = True
    """Whether workers that can see the results folder write to it. Others hand their parts back."""

    def worthwhile(self, seconds: float) -> bool:
        """Whether work that would take this long here should go to the cluster."""
        return True

    def job_script(self) -> str:
        """What would be submitted to a queue."""
        return ""

    @abstractmethod
    @contextmanager
    def connect(self) -> Iterator[Any]:
        """A `distributed.Client`, closed afterwards with whatever was started for it."""


@register("local")
class Local(Cluster):
    """Worker processes on this machine, listening on loopback only. One worker is this process."""

    min_seconds: NonNegative = 6.0
    """Work that would take less is done in this process, since workers take seconds to start."""

    def worthwhile(self, seconds: float) -> bool:
        return self.workers > 1 and seconds >= self.min_seconds

    @contextmanager
    def connect(self) -> Iterator[Any]:
        from distributed import Client, LocalCluster

        try:
            cluster = LocalCluster(
                n_workers=self.workers,
                threads_per_worker=1,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
        except RuntimeError:
            raise InputError(
                "cluster: the workers did not start. They import your script again, so put the "
                "call that starts them under `if __name__ == '__main__':`."
            ) from None
        with cluster, Client(cluster, set_as_default=False) as client:
            yield client


@register("scheduler")
class Scheduler(Cluster):
    """A Dask scheduler that is already running. `cluster=tcp://host:port` is short for it."""

    address: str
    """Its address, such as tcp://host:8786 or tls://host:8786."""
    tls: Tls | None = None
    """Certificates, for a tls:// address."""
    timeout: Positive = 10.0
    """The seconds to wait for it to answer."""

    @contextmanager
    def connect(self) -> Iterator[Any]:
        from distributed import Client

        security = self.tls and self.tls.security()
        try:
            client = Client(
                self.address, security=security, timeout=self.timeout, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"cluster.address: no Dask scheduler answers at {self.address} ({error}). Start "
                "one, or correct the address and cluster.tls."
            ) from None
        with client:
            yield client


class Queue(Cluster):
    """Workers as jobs in a batch queue, through dask-jobqueue. Their number follows the work."""

    job_class: ClassVar[str]

    host: str | None = None
    """This machine's address that the jobs can reach. Give it or `interface`."""
    interface: str | None = None
    """The network interface, such as ib0, that the scheduler and the workers use."""
    cores: Count = 1
    """The worker processes in one job."""
    memory: str = "2GB"
    """The memory of one job."""
    walltime: Annotated[str, Field(pattern=r"^\d+:\d\d:\d\d$")] = "01:00:00"
    """The time limit of one job, as hh:mm:ss. Workers retire at nine tenths of it."""
    queue: str | None = None
    """The queue or partition."""
    account: str | None = None
    """The account or project to charge."""
    min_workers: Whole = 0
    """The workers that are kept when there is little to do."""
    directives: tuple[str, ...] = ()
    """Further options for the queue, one a line of the job script's header."""
    tls: Tls | None = None
    """Certificates that encrypt and authenticate every connection."""

    def job_script(self) -> str:
        address = f"{'tls' if self.tls else 'tcp'}://SCHEDULER:PORT"
        return str(
            self._job_class()(scheduler=address, name="mse", **self._job_options()).job_script()
        )

    @contextmanager
    def connect(self) -> Iterator[Any]:
        job_class = self._job_class()
        from dask_jobqueue import JobQueueCluster
        from distributed import Client

        if not (self.host or self.interface):
            raise InputError(
                "cluster.interface: say which network the jobs reach this machine on, such as "
                "ib0 or eth0, or give cluster.host."
            )
        submit = (job_class.submit_command or "").split()[:1]
        if submit and not shutil.which(submit[0]):
            raise InputError(f"cluster={self.label}: {submit[0]} is not here. Run on a login node.")
        options = self._job_options()
        scheduler = {"dashboard_address": f"{LOOPBACK}:0"}
        scheduler |= {"host": self.host} if self.host else {"interface": options["interface"]}
        with (
            JobQueueCluster(
                job_cls=job_class, scheduler_options=scheduler, silence_logs="critical", **options
            ) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            # A job that is given up must queue again, so an idle worker is kept for a minute.
            cluster.adapt(minimum=self.min_workers, maximum=self.workers, wait_count=60)
            yield client

    def _job_class(self) -> Any:
        module, _, name = self.job_class.rpartition(".")
        try:
            return getattr(importlib.import_module(f"dask_jobqueue.{module}"), name)
        except ImportError:
            raise InputError(
                f"cluster={self.label} needs dask-jobqueue. Run: pip install dask-jobqueue"
            ) from None

    def _job_options(self) -> dict[str, Any]:
        if self.host and self.interface:
            raise InputError("cluster: give host or interface, not both.")
        # A study file must not be able to put commands of its own into the job script.
        for text in (
            self.queue,
            self.account,
            self.interface,
            self.host,
            self.memory,
            *self.directives,
        ):
            if text and not re.fullmatch(
                r"[\w .,:=/@%+\-]+" if text in self.directives else r"[\w.,:@\-]+", text
            ):
                raise InputError(
                    f"cluster: '{text}' has characters that no queue option needs. Remove them."
                )
        hours, minutes, seconds = map(int, self.walltime.split(":"))
        limit = 3600 * hours + 60 * minutes + seconds
        worker = [
            "--lifetime",
            f"{0.87 * limit:.0f}s",
            "--lifetime-stagger",
            f"{0.03 * limit:.0f}s",
        ]
        if self.host == LOOPBACK:
            worker += ["--host", LOOPBACK]
        options = {
            "cores": self.cores,
            "processes": self.cores,
            "memory": self.memory,
            "interface": self.interface,
            "job_extra_directives": list(self.directives),
            "worker_extra_args": [*worker, "--dashboard-address", f"{LOOPBACK}:0"],
            "security": self.tls and self.tls.security(),
        }
        return options | self._queue_options()

    def _queue_options(self) -> dict[str, Any]:
        return {"walltime": self.walltime, "queue": self.queue, "account": self.account}


@register("slurm")
class Slurm(Queue):
    """Jobs under SLURM."""

    job_class: ClassVar[str] = "slurm.SLURMJob"


@register("pbs")
class Pbs(Queue):
    """Jobs under PBS or Torque."""

    job_class: ClassVar[str] = "pbs.PBSJob"


@register("sge")
class Sge(Queue):
    """Jobs under Sun Grid Engine."""

    job_class: ClassVar[str] = "sge.SGEJob"

    def _queue_options(self) -> dict[str, Any]:
        return {"walltime": self.walltime, "queue": self.queue, "project": self.account}


@register("lsf")
class Lsf(Queue):
    """Jobs under IBM LSF."""

    job_class: ClassVar[str] = "lsf.LSFJob"

    def _queue_options(self) -> dict[str, Any]:
        walltime = self.walltime.rpartition(":")[0]  # LSF takes hours and minutes.
        return {
            "walltime": walltime,
            "queue": self.queue,
            "project": self.account,
            "use_stdin": True,
        }
