"""The BER engine: run the rounds of a sweep side by side, and count them in order."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from ciftn.arrays import Array
from ciftn.options import whole_number

from .tally import Tally
from .trial import run_round


def job_count(jobs: int | None) -> int:
    """`jobs`, checked; by default, the cores that this process may use."""
    if jobs is not None:
        return whole_number("jobs", jobs, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_sweep(
    tally: Tally, jobs: int | None = None, on_round: Callable[[Tally], None] = lambda tally: None
) -> Tally:
    """Carry `tally` on until every point has stopped."""
    workers = job_count(jobs)
    pool = ThreadPoolExecutor(workers)
    pending: deque[Future[Array]] = deque()
    index = int(tally.rounds.max())
    try:
        while points := tally.running():
            # A point may stop before these rounds are counted; their work on it is then dropped.
            while len(pending) <= workers and index < tally.trial.max_rounds:
                pending.append(pool.submit(run_round, tally.sweep, index, points))
                index += 1
            tally.add(pending.popleft().result())
            on_round(tally)
    finally:
        pool.shutdown(cancel_futures=True)
    return tally
