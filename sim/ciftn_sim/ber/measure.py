"""`measure_ber`: the curves of one spec."""

import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ciftn import Design, DetectorForms, Impairments, InputError, Link, Spec
from ciftn.channel.impairments import as_impairments
from ciftn.errors import InputWarning
from ciftn.support.arrays import Complexes, Floats
from ciftn.support.checks import choice, number, path_of
from ciftn.support.output import holding

from ..options import CHAINS, ebn0_points
from .cluster import ClusterError
from .engine import run_sweep
from .packets import IDEAL
from .points import points_to_add, usual_points
from .rare import estimate, require_rare
from .result import BerResult
from .saved import claim, resume, save, write_run
from .sweep import Curve, Sweep
from .tally import Tally
from .workers import Workers, workers

Detect = Callable[[Complexes, Floats, float], ArrayLike]
Progress = Callable[[BerResult], None]
MorePoints = Callable[[BerResult], set[float]]

_SAVE_SECONDS = 1.0
_FORM_OF = {"float": "floating", "fixed": "bit_true", "rtl": "core"}


def usual_target(spec: Spec, method: str) -> float:
    """The BER at which gap and loss are read; with packets, the share that is lost."""
    if method == "rare":
        return 1e-9
    return spec.parts.framing.usual_error_rate


def _points(ebn0_db: Any) -> tuple[float, ...]:
    if isinstance(ebn0_db, str):
        return ebn0_points(ebn0_db)
    try:
        return (float(ebn0_db),) if isinstance(ebn0_db, Real) else tuple(ebn0_db)
    except TypeError:
        raise InputError("ebn0_db must be a number, or a list of numbers") from None


def _curves(
    design: Design,
    scheme: str,
    arith: str | Sequence[str] | None,
    impairments: Impairments,
    detectors: Mapping[str, DetectorForms | Detect] | None,
) -> list[Curve]:
    if not isinstance(detectors or {}, Mapping):
        raise InputError('detectors must be a dictionary, such as {"mine": function}')
    if detectors and design.framing.synchronises:
        raise InputError("framing = packet takes no detector of your own")
    if arith is None and scheme != "ci-ftn":
        arith = ["float"]
    elif arith is None and detectors and not design.has_receiver:
        arith = []
    elif arith is None:
        arith = ["float", "fixed"] if design.has_form("bit_true") else ["float"]
    elif isinstance(arith, str):
        arith = arith.replace(",", " ").split()
    elif not isinstance(arith, Iterable):
        raise InputError('arith must be a name or a list of names, such as ["float", "fixed"]')
    curves = [Curve(name, design.spec, name, impairments) for name in arith]
    for curve in curves if scheme == "ci-ftn" else ():
        design.require_form(_FORM_OF[choice("arith", curve.arith, _FORM_OF)])
    for label, detector in (detectors or {}).items():
        spec = Design(design.spec.replace(detector=_forms_of(label, detector))).spec
        curves.append(Curve(label, spec, "float", impairments))
    return curves


def _forms_of(label: str, detector: DetectorForms | Detect) -> DetectorForms:
    if not isinstance(label, str) or not label.strip():
        raise InputError(f"the detector {label!r} needs some text for its name")
    if isinstance(detector, DetectorForms):
        return detector
    floating = partial(_given_only_the_isi, detector) if callable(detector) else detector
    return DetectorForms("own", floating, label=label)


def _given_only_the_isi(function: Detect, y: Complexes, link: Link, sigma: float) -> ArrayLike:
    return function(y, link.g, sigma)


def _count(tally: Tally, pool: Workers, folder: Path | None, progress: Progress) -> BerResult:
    """Run the tally to its end. With a `folder`, it is saved as it goes, and however it stops."""
    result, due, rounds_before = BerResult(tally), 0.0, tally.rounds.sum()

    def on_round() -> None:
        nonlocal due
        if folder is not None and time.monotonic() >= due:
            save(tally, folder)
            due = time.monotonic() + _SAVE_SECONDS
        progress(result)

    try:
        run_sweep(tally, pool, on_round)
    except ClusterError as error:
        if folder is None or not tally.rounds.any():
            raise
        raise ClusterError(
            f"{error}. The counts so far are saved in {folder}; run it again to carry on"
        ) from None
    finally:
        if folder is not None and tally.rounds.sum() > rounds_before:
            save(tally, folder)
    return result


def _counted(
    tally: Tally, pool: Workers, folder: Path | None, progress: Progress, more: MorePoints
) -> BerResult:
    result = _count(tally, pool, folder, progress)
    while added_db := more(result):
        tally = tally.with_points(added_db)
        result = _count(tally, pool, folder, progress)
    return result


def _estimated(plan: "Plan", pool: Workers, folder: Path | None, progress: Progress) -> BerResult:
    result = estimate(sweep := plan.sweep, pool, progress, plan.batches)
    while added_db := plan.more(result):  # a descent passes through every point, so all run again
        sweep = sweep.with_points(added_db)
        result = estimate(sweep, pool, progress, plan.batches)
    if folder is not None:
        write_run(sweep, folder, **result.to_data())
    return result


def _as_it_is(tally: Tally, folder: Path) -> BerResult:
    """A run that cannot go on. Its file is left alone."""
    if tally.running():
        warnings.warn(
            f"the run in {folder} cannot go on, as an earlier release counted it with "
            f"{tally.closed_by}; for more counts, choose another folder, or use --restart",
            InputWarning,
            stacklevel=4,
        )
    return BerResult(tally)


def measure_ber(
    spec: Spec | Design,
    ebn0_db: float | Iterable[float] | None = None,
    *,
    arith: str | Sequence[str] | None = None,
    scheme: str = "ci-ftn",
    chain: str = "detector",
    errors: int = 1000,
    max_bits: int | None = 10**8,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: str | PathLike[str] | None = None,
    restart: bool = False,
    progress: Progress = lambda result: None,
    method: str = "count",
    impairments: Impairments | None = None,
    detectors: Mapping[str, DetectorForms | Detect] | None = None,
    packet_bytes: int | tuple[int, int] | None = None,
    burst_bits: int | None = None,
    at_ber: float | None = None,
    stop_below: float | None = None,
) -> BerResult:
    """Measure a curve for each of `arith`. If they are counted, all have the same bits and noise.

    By default those are float and fixed; a `scheme` other than CI-FTN has float alone.
    A point runs until every curve has `errors` errors, or for `max_bits` bits. The counts depend
    on neither `jobs` nor `scheduler`, which is a Dask cluster's address. With a `folder`, the run
    is saved there as it goes, and carries on from what is there unless `restart` is set.

    With `at_ber`, points are added where a curve crosses that BER between two that are far apart.
    With no `ebn0_db`, the points are the link's usual ones, and as many more as reach `at_ber`.
    Each burst has `burst_bits` bits (about 25,000), whatever `max_bits` is. Once a point has ended
    with every curve below `stop_below`, the later points are dropped.

    `method="rare"` estimates BERs that are too low to count. `impairments` imply the waveform
    chain. Each of `detectors` adds a curve of that name: it is called as detector(y, g, sigma) on
    one burst's complex matched-filter samples, with the ISI taps and sqrt(N0 / 2), and returns a
    value for each bit, negative for bit 1. Each thread calls its own deep copy. A `DetectorForms`
    will do too, and its floating-point form is run.

    With packets, `errors` counts lost ones, and a curve "ideal" has perfect synchronisation. Each
    has `packet_bytes` bytes (1000), or any number in such a range, and its own random offsets.
    """
    path = None if folder is None else path_of("folder", folder)
    plan = plan_of(
        spec,
        ebn0_db,
        is_saved=bool(path),
        arith=arith,
        scheme=scheme,
        chain=chain,
        errors=errors,
        max_bits=max_bits,
        seed=seed,
        method=method,
        impairments=impairments,
        detectors=detectors,
        packet_bytes=packet_bytes,
        burst_bits=burst_bits,
        at_ber=at_ber,
        stop_below=stop_below,
    )
    with holding(path) if path else nullcontext():
        return plan.run(partial(workers, jobs, scheduler), path, restart=restart, progress=progress)


@dataclass(frozen=True)
class Plan:
    """A run whose arguments have been checked."""

    sweep: Sweep
    more: MorePoints = lambda result: set()
    batches: int = 1
    """Of an estimate's descents, at least."""

    def run(
        self,
        pool_of: Callable[[], AbstractContextManager[Workers]],
        folder: Path | None,
        *,
        restart: bool,
        progress: Progress,
        may_extend: bool = False,
    ) -> BerResult:
        sweep, goes_on = self.sweep, folder is not None and not restart
        if folder and goes_on:
            claim(folder, sweep.method)
        if sweep.method == "rare":
            with pool_of() as pool:
                return _estimated(self, pool, folder, progress)
        tally = resume(sweep, folder, may_extend=may_extend) if folder and goes_on else Tally(sweep)
        if folder and tally.closed_by:
            return _as_it_is(tally, folder)
        with pool_of() as pool:
            return _counted(tally, pool, folder, progress, self.more)


def plan_of(
    spec: Spec | Design,
    ebn0_db: Any,
    *,
    is_saved: bool,
    arith: str | Sequence[str] | None = None,
    impairments: Impairments | None = None,
    detectors: Mapping[str, DetectorForms | Detect] | None = None,
    packet_bytes: int | tuple[int, int] | None = None,
    at_ber: float | None = None,
    **settings: Any,
) -> Plan:
    """From the arguments of `measure_ber`. `settings` go to the `Sweep` as they are."""
    design, impairments = Design(spec), as_impairments(impairments)
    curves = _curves(design, settings.get("scheme", "ci-ftn"), arith, impairments, detectors)
    if is_saved and not all(isinstance(each, DetectorForms) for each in (detectors or {}).values()):
        raise InputError(
            "a run with a bare function for a detector cannot be resumed; make it a DetectorForms, "
            "or leave out folder, and keep the result with write_report"
        )
    choice("chain", settings.get("chain", "detector"), CHAINS)
    if impairments.given() or design.framing.synchronises:
        settings["chain"] = "waveform"
    if design.framing.synchronises:
        curves.append(Curve(IDEAL, design.spec, "fixed"))
    elif packet_bytes is not None:
        raise InputError("packet-bytes needs framing = packet")
    method = settings.get("method", "count")
    if settings.get("max_bits", 0) is None:
        settings["max_bits"] = _usual_bits(design, method, at_ber, has_points=ebn0_db is not None)
    points = usual_points(design, method, impairments) if ebn0_db is None else _points(ebn0_db)
    sweep = Sweep(tuple(curves), points, **settings)
    if packet_bytes is not None:
        sweep = replace(sweep, packet_bytes=_sizes(packet_bytes))
    if method == "rare":
        require_rare(sweep)
    return Plan(sweep, _more_points(sweep, at_ber, may_go_beyond=ebn0_db is None))


def _usual_bits(design: Design, method: str, at_ber: float | None, *, has_points: bool) -> int:
    """With the usual points, they are enough for those to reach the target."""
    usual = design.framing.usual_max_bits
    if has_points or design.framing.synchronises:
        return usual
    return max(
        usual, int(min(round(100 / (at_ber or usual_target(design.spec, method)), -6), 1e10))
    )


def _sizes(packet_bytes: Any) -> tuple[int, int]:
    """The least and the most."""
    match packet_bytes:
        case (least, most):
            return least, most
    return packet_bytes, packet_bytes


def _more_points(sweep: Sweep, at_ber: float | None, *, may_go_beyond: bool) -> MorePoints:
    if at_ber is None and not may_go_beyond:
        return lambda result: set()
    target = usual_target(sweep.spec, sweep.method) if at_ber is None else at_ber
    target = number("at-ber", target, 1e-15, 0.4)
    return partial(points_to_add, target=target, may_go_beyond=may_go_beyond)
