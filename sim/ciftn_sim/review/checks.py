"""Each figure of a review, with its limit and its verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ciftn import Design
from ciftn.link.spectra import MaskCheck

from ..junit import Verdict
from .hardware import Cosimulated, Placed
from .loss import TotalLoss

PASS, FAIL, MISSING, NO_LIMIT = "pass", "FAIL", "MISSING", "no limit"


@dataclass(frozen=True)
class Check:
    subject: str
    figure: str
    limit: str = ""
    verdict: str = NO_LIMIT

    @property
    def is_bad(self) -> bool:
        return self.verdict in (FAIL, MISSING)

    def __str__(self) -> str:
        return f"{self.subject}: {self.figure}" + f"; the limit is {self.limit}" * bool(self.limit)


def _judged(subject: str, figure: str, limit: str, *, is_met: bool) -> Check:
    return Check(subject, figure, limit, (PASS if is_met else FAIL) if limit else NO_LIMIT)


def _limit(wording: str, value: float | None) -> str:
    return "" if value is None else wording.format(value)


def of_loss(design: Design, loss: TotalLoss, max_db: float | None) -> Check:
    """The top of the interval must be within the limit."""
    subject = f"Total loss at {design.framing.counts} {loss.at_ber:g}"
    limit = _limit("at most {:g} dB", max_db)
    if not loss.total:
        return Check(subject, "a curve does not fall through that rate", limit, MISSING)
    is_met = max_db is None or loss.total.high <= max_db
    is_close = not is_met and max_db is not None and loss.total.low <= max_db
    figure = f"{loss.total}" + ", too close to tell; raise --errors" * is_close
    return _judged(subject, figure, limit, is_met=is_met)


def of_floor(design: Design) -> Check:
    return Check("Error floor", str(design.floor) if design.floor else "none found")


def of_mask(checked: MaskCheck | None) -> Check:
    subject = "Transmitter's spectrum"
    if not checked:
        return Check(subject, "drawn below; there is no mask for this pulse")
    figure = f"margin {checked.margin_db:.2f} dB, at {checked.frequency:.2f} / T"
    return _judged(subject, figure, checked.mask.name, is_met=checked.is_met)


def of_cosimulation(module: str, found: Cosimulated) -> Check:
    subject, checked = f"{module} against the model", found.checked
    figure = found.fault
    if checked:
        figure = f"{checked.cases} cases and {checked.beats_out:,} beats, on {checked.simulator}"
    return _judged(subject, figure, "no bit differs", is_met=bool(checked))


def of_own_tests(cases: Sequence[Verdict]) -> Check:
    failed = [case.name for case in cases if case.failure is not None]
    skipped = sum(case.is_skipped for case in cases)
    figure = f"{len(cases) - len(failed) - skipped} pass" + f", {skipped} skipped" * bool(skipped)
    figure += f"; failed: {', '.join(failed)}" * bool(failed)
    return _judged(f"Your tests, {cases[0].suite}", figure, "none fails", is_met=not failed)


def of_latency(entry: dict[str, Any], most: int | None) -> Iterator[Check]:
    """`entry` is the core's in the manifest. A core of packets has no one latency."""
    if (clocks := entry["latency_clocks"]) is not None:
        limit, is_met = _limit("at most {:,} clocks", most), most is None or clocks <= most
        yield _judged(f"{entry['module']} latency", f"{clocks:,} clocks", limit, is_met=is_met)


def of_placement(
    module: str, found: Placed, max_luts: int | None, min_mhz: float | None
) -> Iterator[Check]:
    area, clock, result = f"{module} area", f"{module} clock", found.synthesis
    area_limit, clock_limit = (
        _limit("at most {:,} LUTs", max_luts),
        _limit("at least {:g} MHz", min_mhz),
    )
    if not result:
        yield Check(area, found.fault, area_limit, MISSING)
        yield Check(clock, "it was not placed", clock_limit, MISSING)
        return
    figure = (
        f"{result.luts:,} LUTs, {result.flip_flops:,} flip-flops, {result.dsps} multipliers, "
        f"{result.rams} RAMs"
    )
    yield _judged(area, figure, area_limit, is_met=max_luts is None or result.luts <= max_luts)
    if result.fmax_mhz is None:
        verdict = MISSING if found.fault or clock_limit else NO_LIMIT
        yield Check(clock, found.fault or "no open tool places this device", clock_limit, verdict)
    else:
        figure = f"{result.fmax_mhz:g} MHz, which is {result.mbps:,g} Mb/s"
        yield _judged(clock, figure, clock_limit, is_met=result.fmax_mhz >= (min_mhz or 0))
