"""`measure_ber`: the curves of one spec."""

import time
from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from pathlib import Path

from ciftn import Design, Spec

from .cluster import ClusterError
from .engine import run_sweep
from .result import BerResult
from .saved import resume, save
from .sweep import Curve, Sweep
from .tally import Tally
from .workers import workers

_SAVE_SECONDS = 1.0


def measure_ber(
    spec: Spec,
    ebn0_db: Iterable[float],
    *,
    arith: Sequence[str] | None = None,
    scheme: str = "ci-ftn",
    chain: str = "detector",
    errors: int = 1000,
    max_bits: int = 10**8,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: str | PathLike[str] | None = None,
    restart: bool = False,
    progress: Callable[[BerResult], None] = lambda result: None,
) -> BerResult:
    """Measure a curve for each of `arith`, all on the same bits and noise.

    By default those are float and fixed; a `scheme` other than CI-FTN has float alone.
    A point runs until every curve has `errors` errors, or for `max_bits` bits. The counts depend
    on neither `jobs` nor `scheduler`, which is a Dask cluster's address. With a `folder`, the run
    is saved there as it goes, and carries on from what is there unless `restart` is set.
    """
    spec = Design(spec).spec
    if arith is None:
        arith = ("float", "fixed") if scheme == "ci-ftn" else ("float",)
    curves = tuple(Curve(name, spec, name) for name in arith)
    sweep = Sweep(curves, tuple(ebn0_db), chain, errors, max_bits, seed, scheme)
    tally = Tally(sweep) if folder is None or restart else resume(sweep, Path(folder))
    result, due = BerResult(tally), 0.0

    def on_round() -> None:
        nonlocal due
        if folder is not None and time.monotonic() >= due:
            save(tally, Path(folder))
            due = time.monotonic() + _SAVE_SECONDS
        progress(result)

    with workers(jobs, scheduler) as pool:
        try:
            run_sweep(tally, pool, on_round)
        except ClusterError as error:
            if folder is None or not tally.rounds.any():
                raise
            raise ClusterError(
                f"{error}. The counts so far are saved in {folder}; run it again to carry on"
            ) from None
        finally:
            if folder is not None and tally.rounds.any():
                save(tally, Path(folder))
    return result
