"""Where rounds run: threads here, or the workers of a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from ciftn import InputError
from ciftn.options import whole_number

_CONNECT_SECONDS, _WORKER_SECONDS = 5, 60


@dataclass(frozen=True)
class Workers:
    submit: Callable[..., Any]
    """submit(function, *arguments) gives a future."""
    window: Callable[[], int]
    """How many rounds to have under way."""


@contextmanager
def workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """`jobs` threads, by default one a core; or the cluster whose scheduler is at an address."""
    if jobs is None:
        affinity = getattr(os, "sched_getaffinity", None)
        jobs = len(affinity(0)) if affinity else os.cpu_count() or 1
    threads = whole_number("jobs", jobs, 1, 1024)
    if scheduler is not None:
        with _cluster(scheduler) as cluster:
            yield cluster
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield Workers(pool.submit, lambda: threads + 1)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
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
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"the scheduler at {address} has no workers; start some") from None
        # A round depends on its arguments alone, so Dask can rerun those of a worker that is lost.
        yield Workers(
            partial(client.submit, pure=False), lambda: 2 * sum(client.nthreads().values()) + 1
        )
