"""A Dask cluster, each of whose workers must hold the very code that is here."""

import inspect
import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from ciftn import InputError
from ciftn.parts.plugins import loaded_modules
from ciftn.support.cache import source_digest

from . import guard

_GUARD = inspect.getsource(guard)
_LOGS = ("distributed", "distributed.client")
_CONNECT_SECONDS = 5
_FIRST_WORKER_SECONDS, _LOST_WORKER_SECONDS = 60, 20


class ClusterError(InputError):
    """The cluster cannot go on. What it had counted is sound."""


def fingerprint() -> str:
    """Of the source of the model, the hardware and this package."""
    return "".join(map(source_digest, ("ciftn", "ciftn_hdl", "ciftn_sim")))


def _guarded(work: bytes) -> Callable[[], tuple[str, Any]]:
    """A call of `guard` on this work. It is made of built-ins and text, so it holds no bytecode.

    That goes for a worker that joins later too, and for the scheduler, which needs no ciftn.
    """
    given = {"source": _GUARD, "arguments": (guard.python_version(), fingerprint(), work)}
    return partial(eval, "exec(source, globals()) or guard(*arguments)", given)


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    @contextmanager
    def _talking(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except KilledWorker:
            raise ClusterError(f"the workers of {self._address} keep dying on this run") from None
        except (OSError, CancelledError, ClosedClientError):
            raise ClusterError(f"the scheduler at {self._address} has gone") from None

    def _accept(self, complaint: str, result: Any) -> Any:
        if complaint:
            raise ClusterError(
                f"a worker of {self._address} {complaint}; install this same Python and ciftn on "
                "every worker, and restart them"
            )
        return result

    def _threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError
        return int(sum(self._client.nthreads().values()))

    def check_workers(self) -> None:
        with self._talking():
            try:
                self._client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
            except TimeoutError:
                raise ClusterError(
                    f"the scheduler at {self._address} has no workers; start some"
                ) from None
            answers = self._client.run(_guarded(pickle.dumps((int, ()))), on_error="ignore")
        for answer in answers.values():
            self._accept(*answer)

    def _pickled(self, call: Any) -> bytes:
        import cloudpickle  # Dask's own; unlike pickle, it can send a script's functions

        for module in loaded_modules():  # a worker could not import a plug-in's file
            cloudpickle.register_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(call))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(f"a detector cannot be sent to the cluster: {error}") from error

    def window(self) -> int:
        with self._talking():
            return 2 * self._threads() + 1

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "_Future":
        # Work depends on its arguments alone, so Dask can rerun that of a worker that is lost.
        with self._talking():
            work = self._pickled((function, arguments))
            return _Future(self, self._client.submit(_guarded(work), pure=False))

    def result(self, future: Any) -> Any:
        with self._talking():
            staffed = time.monotonic()
            while time.monotonic() - staffed < _LOST_WORKER_SECONDS:
                with suppress(TimeoutError):
                    return self._accept(*future.result(timeout=0.5))
                if self._threads():
                    staffed = time.monotonic()
        raise ClusterError(
            f"the last worker of {self._address} has gone, and no other came for "
            f"{_LOST_WORKER_SECONDS} s"
        )


class _Future:
    def __init__(self, cluster: Cluster, future: Any) -> None:
        self._cluster, self._future = cluster, future

    def result(self) -> Any:
        return self._cluster.result(self._future)

    def cancel(self) -> None:
        self._future.release()  # which, unlike Dask's cancel, waits for no answer


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs the cluster extra; in a clone, run `make setup-all`, "
            "or else `pip install '.[cluster]'`"
        ) from None
    if not address.strip():
        raise InputError("the scheduler's address is empty; give one such as tcp://127.0.0.1:8786")
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    # Dask logs a traceback for each thing that goes wrong; we say it in one line.
    levels = {log: log.level for log in map(logging.getLogger, _LOGS)}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        cluster = Cluster(client, address)
        cluster.check_workers()
        yield cluster
    finally:
        with suppress(OSError):
            client.close(timeout=_CONNECT_SECONDS)
        for log, level in levels.items():
            log.setLevel(level)
