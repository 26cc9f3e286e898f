"""`measure_ber`: the curves of one spec."""

from collections.abc import Callable, Iterable, Sequence

from ciftn import Design, Spec

from .engine import run_sweep
from .result import BerResult
from .sweep import Curve, Sweep
from .tally import Tally


def measure_ber(
    spec: Spec,
    ebn0_db: Iterable[float],
    *,
    arith: Sequence[str] = ("float", "fixed"),
    chain: str = "detector",
    errors: int = 1000,
    max_bits: int = 10**8,
    seed: int = 1,
    jobs: int | None = None,
    progress: Callable[[BerResult], None] = lambda result: None,
) -> BerResult:
    """Measure a curve for each of `arith`, all on the same bits and noise.

    A point runs until every curve has `errors` errors, or for `max_bits` bits.
    """
    spec = Design(spec).spec
    curves = tuple(Curve(name, spec, name) for name in arith)
    tally = Tally(Sweep(curves, tuple(ebn0_db), chain, errors, max_bits, seed))
    result = BerResult(tally)
    run_sweep(tally, jobs, lambda _: progress(result))
    return result
