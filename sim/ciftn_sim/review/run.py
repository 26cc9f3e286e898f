"""`review_design`: generate, co-simulate, measure and place a design, and judge each figure."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ciftn import Design, Impairments, InputError, Spec
from ciftn.channel.impairments import as_impairments
from ciftn.support.checks import choice, number, path_of, whole_number
from ciftn.support.output import claim_folder, holding, write_output
from ciftn.support.tools import side_by_side
from ciftn_hdl import write_bundle
from ciftn_hdl.bundle.folder import Bundle
from ciftn_hdl.bundle.measure import mask_check
from ciftn_hdl.bundle.record import record
from ciftn_hdl.cores import cores_of
from ciftn_hdl.synth.devices import DEFAULT_DEVICE, device_named

from ..analysis.study import Progress
from ..ber.workers import workers
from ..ranges.measure import Ranges, ranges_on
from ..ranges.signals import simulated, usual_ebn0_db
from . import checks
from .hardware import Cosimulated, OwnTests, Placed, cosimulated, own_tests, placed
from .loss import FIXED, LossStudy, TotalLoss, method_for
from .page import DATA, PAGE, TESTS, review_files
from .result import Review

Place = str | PathLike[str]


@dataclass
class _Limits:
    max_loss_db: float | None
    min_mhz: float | None
    max_luts: int | None
    max_latency: int | None

    def __post_init__(self) -> None:
        if self.max_loss_db is not None:
            self.max_loss_db = number("max-loss", self.max_loss_db, 0, 100)
        if self.min_mhz is not None:
            self.min_mhz = number("min-mhz", self.min_mhz, 0, 10_000)
        if self.max_luts is not None:
            self.max_luts = whole_number("max-luts", self.max_luts, 0, 10**9)
        if self.max_latency is not None:
            self.max_latency = whole_number("max-latency", self.max_latency, 0, 10**9)


def _own(tests: Place | None, top: str | None, sources: Sequence[Place]) -> OwnTests | None:
    if not (tests or top or sources):
        return None
    if not (tests and top) or isinstance(sources, str | PathLike):
        raise InputError(
            "give both tests and top, the module that they test, and any sources as a list"
        )
    own = OwnTests(path_of("tests", tests), top, [path_of("source", each) for each in sources])
    for file in (own.file, *own.sources):
        if not file.is_file():
            raise InputError(f"there is no file {file}")
    return own


def _entries(bundle: Bundle, cores: Sequence[str]) -> dict[str, dict[str, Any]]:
    listed = json.loads((bundle.folder / "manifest.json").read_text())["cores"]
    return {
        core: listed[core]
        | {"sha256": hashlib.sha256(bundle.source(core).read_bytes()).hexdigest()}
        for core in cores
    }


def _ranges(design: Design, impairments: Impairments, loss: TotalLoss, seed: int) -> Ranges:
    """Where the clean chain has the target BER."""
    reached = loss.curves.ebn0_db_at(loss.at_ber, FIXED)
    ebn0_db = round(reached.value, 1) if reached else usual_ebn0_db(design)
    signal = simulated(design, impairments, ebn0_db, seed)
    return ranges_on(design, signal, lambda share: None, advise=False)


def _cosimulated(
    bundle: Bundle, cores: Sequence[str], seed: int, failures: Path, progress: Progress
) -> dict[str, Cosimulated]:
    def show(module: str, share: float) -> None:
        progress(f"Co-simulating {module}", share)

    return {core: cosimulated(bundle, core, seed, failures, show) for core in cores}


def _once_placed(
    bundle: Bundle, placing: dict[str, Future[Placed]], device: str, progress: Progress
) -> dict[str, Placed]:
    """Wait for each core, and put the figures in the bundle's datasheet."""
    built = {}
    for n, (core, future) in enumerate(placing.items()):
        progress(f"Placing on {device}", n / len(placing))
        built[core] = future.result()
    if results := [each.synthesis for each in built.values() if each.synthesis]:
        record(bundle, results)
    return built


def _judged(review: Review, limits: _Limits) -> Iterator[checks.Check]:
    yield checks.of_loss(review.design, review.loss, limits.max_loss_db)
    yield checks.of_floor(review.design)
    yield checks.of_mask(review.mask)
    for core, entry in review.cores.items():
        yield checks.of_cosimulation(entry["module"], review.cosimulated[core])
        yield from checks.of_latency(entry, limits.max_latency)
        if core in review.placed:
            yield from checks.of_placement(
                entry["module"], review.placed[core], limits.max_luts, limits.min_mhz
            )
    if review.own_tests:
        yield checks.of_own_tests(review.own_tests)


def review_design(
    spec: Spec | Design,
    folder: Place,
    *,
    max_loss_db: float | None = None,
    at_ber: float | None = None,
    impairments: Impairments | None = None,
    errors: int = 1000,
    device: str = DEFAULT_DEVICE,
    min_mhz: float | None = None,
    max_luts: int | None = None,
    max_latency: int | None = None,
    synthesis: bool = True,
    mask: Place | None = None,
    cores: Sequence[str] | None = None,
    tests: Place | None = None,
    top: str | None = None,
    sources: Sequence[Place] = (),
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda stage, share: None,
    command: str = "ciftn_sim.review_design",
) -> Review:
    """Write review.html, review.json, junit.xml and the bundle that they are about to `folder`.

    A limit that is missed raises nothing: read the result's `passed`. The limits on the clock, the
    LUTs and the latency hold for each of `cores`, which are all by default. `tests` is a file of
    your own cocotb tests for the module `top`, which is a core or is in `sources`. `command` is
    shown on the page. What has not changed since an earlier review in `folder` is not run again.
    """
    design, folder = Design(spec), path_of("folder", folder)
    impairments = as_impairments(impairments)
    design.require_form("core")
    limits, own = _Limits(max_loss_db, min_mhz, max_luts, max_latency), _own(tests, top, sources)
    if not synthesis and (min_mhz, max_luts) != (None, None):
        raise InputError("min-mhz and max-luts need synthesis; leave out --no-synth")
    at_ber = design.framing.usual_error_rate if at_ber is None else at_ber
    method_for(design, impairments, at_ber)
    cores = [choice("core", each, cores_of(design)) for each in cores or cores_of(design)]
    seed, errors = whole_number("seed", seed, 0, 2**63), whole_number("errors", errors, 100, 10**9)
    device, masked = device_named(device).name, mask_check(design, mask)
    with holding(folder), workers(jobs, scheduler) as pool:
        claim_folder(folder, DATA, '"generator": "ciftn ', dict.fromkeys([PAGE, TESTS, "ber.csv"]))
        write_output(folder, "review", {})  # or a run that is stopped would leave an old verdict
        progress("Generating", 0)
        bundle = Bundle(write_bundle(design, folder / "bundle", mask=mask), design)
        with side_by_side(1) as submit:  # the cores are placed in turn, beside the rest
            placing = {core: submit(placed, bundle, core, device) for core in cores if synthesis}
            compared = _cosimulated(bundle, cores, seed, folder / "cosim", progress)
            tested = own_tests(bundle, own, seed) if own else []
            study = LossStudy(design, impairments, seed, errors, pool, folder, progress)
            loss = study.measure(at_ber, limits.max_loss_db)
            ranges = _ranges(design, impairments, loss, seed)
            built = _once_placed(bundle, placing, device, progress)
        entries = _entries(bundle, cores)
        found = Review(
            design, impairments, [], loss, ranges, masked, entries, compared, built, tested
        )
        review = replace(found, checks=list(_judged(found, limits)))
        write_output(folder, "review", review_files(review, command, seed))
    return review
