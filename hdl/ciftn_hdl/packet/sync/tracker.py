"""The tracker: the forward path and its loops.

A stage is a pair, and the timing loop's state is at stage 0. Each other loop's state is at the
stage of the block that it steers. A pair's soft bits come after all those, and its errors later
still. The gain schedule then delays each error to make up the model's delay, or says that
it cannot.
"""

from dataclasses import dataclass

from amaranth.hdl import Mux, Signal

from ciftn.packet.modem import ModemDesign
from ciftn.packet.sync import downconverter, equaliser, interpolator
from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.peak_detector import WAIT_TICKS
from ciftn.packet.sync.tracker import REACH_TICKS

from ...parts.pipeline import Pipeline
from ...parts.probes import Probes
from ...parts.staged import Stage, Staged
from .agc import GAIN_LEAD, apply_gain
from .arithmetic import on_each_rail
from .carrier_loop import CarrierLoop
from .derotator import ANGLE_LEAD, derotate
from .downconverter import Converted
from .equaliser import equalise
from .front_end import FrontEnd
from .gain_loop import GainLoop
from .gears import GainSchedule
from .header import HeaderReader
from .interpolator import History, interpolate
from .leakage_loop import LeakageLoop
from .preamble_search import Found
from .reference import references
from .residual import residuals
from .roles import Roles, roles
from .snr_meter import Snr, measure_snr
from .tap_update import TapUpdate
from .timing_loop import TimingLoop


@dataclass(frozen=True)
class Tracked:
    loads: Signal
    """High at the pair before a packet's first."""
    soft: IQ
    roles: Roles
    snr: Snr
    gain_steps: Staged
    offset: Staged
    """The mixer's, for this packet."""
    frequency: Staged
    probes: Probes


def _follow(
    p: Pipeline, modem: ModemDesign, front: FrontEnd, found: Found, converted: Converted
) -> tuple[History, Signal]:
    """How far behind the search the tracker reads; and the flag that loads it, which waits so long.

    That is the model's lag, and what the blocks before the tracker take in hardware.
    """
    least = max(converted.lag_ticks + REACH_TICKS, modem.lag_ticks)
    lag_ticks = least + least % 2
    loading_ticks = 2  # the state is there a pair after it is loaded
    wait_ticks = lag_ticks - downconverter.LAG_TICKS - found.latency_ticks - loading_ticks
    assert wait_ticks < WAIT_TICKS - 64, "the search's estimates do not hold for so long"
    pairs_to_wait = p.signal(range(wait_ticks // 2), "pairs_to_wait", init=0)
    counted_down = pairs_to_wait - (pairs_to_wait != 0)
    p.update(pairs_to_wait.eq(Mux(found.accepts, wait_ticks // 2 - 1, counted_down)))
    loads = p.register(pairs_to_wait == 1, "loads", reset=True)
    return History(converted.ticks, front.ticks.number, lag_ticks, converted.lag_ticks), loads


def _upright(p: Pipeline, soft: IQ, is_inverted: Staged) -> IQ:
    """The pair with the preamble's known sign, or the header's flip, taken off."""

    def turn_over(q: Pipeline, x: Staged) -> Staged:
        now = Stage(q, x, is_inverted)
        return now.wire(Mux(now[is_inverted], -now[x], now[x]), "upright")

    return on_each_rail(p, turn_over, soft)


def _zero_until_loaded(p: Pipeline, x: IQ, gears: GainSchedule) -> IQ:
    """Until the loops are first loaded, they hold what the RAMs gave before their first reads.

    The equaliser multiplies the pairs from before then by taps of 0. That is harmless on a chip,
    but a simulator with four states would take the products as unknown, and so the whole packet.
    """
    has_loaded = p.signal(1, "has_loaded", init=0)
    p.update(has_loaded.eq(1), when=gears.loads(x.i.stage))

    def gate(q: Pipeline, rail: Staged) -> Staged:
        return Stage(q, rail).wire(Mux(has_loaded, rail.value, 0), "to_equalise")

    return on_each_rail(p, gate, x)


def _sign(p: Pipeline, x: Staged) -> Staged:
    return Stage(p, x).wire(x.value[-1], "reference_sign")


def track(
    p: Pipeline,
    modem: ModemDesign,
    front: FrontEnd,
    found: Found,
    converted: Converted,
    header: HeaderReader,
) -> Tracked:
    """`p` is the tracker's own block. The loops lean on `header` for the header's bits."""
    tables = modem.tables
    history, loads = _follow(p, modem, front, found, converted)
    gears = GainSchedule(p, loads)
    role = roles(p, loads)

    timing = TimingLoop(p)
    when = timing.whole_ticks, timing.interpolator_phase
    interpolated = interpolate(
        p,
        front.slots(p.tagged("interpolator"), interpolator.TAPS),
        tables.interpolator_taps,
        history,
        *when,
    )
    gain = GainLoop(p, interpolated.i.stage - GAIN_LEAD)
    levelled = apply_gain(p, interpolated, gain.steps, tables.agc_mantissas)
    carrier = CarrierLoop(p, levelled.i.stage - ANGLE_LEAD)
    turned = derotate(p, levelled, carrier.derotator_angle, tables.phasors)
    leakage = LeakageLoop(p, turned)
    slots = front.slots(p.tagged("equaliser"), len(equaliser.DELAYS))
    training = TapUpdate(p, slots, leakage.cleaned.i.stage)
    soft = equalise(p, slots, _zero_until_loaded(p, leakage.cleaned, gears), training.taps)

    upright = _upright(p, soft, role.is_inverted)
    reference = references(p, soft, role, header.combine(upright, role), tables.isi)
    signs = on_each_rail(p, _sign, reference)
    residual = residuals(p, soft, signs, tables.expected_soft)
    timing.close(found.is_odd, gears, reference, soft)
    gain.close(found.gain_steps, gears, residual, signs, role.is_known)
    carrier.close(gears, role, reference, soft, upright)
    leakage.close(gears, residual)
    training.close(gears, residual, signs, role.is_known, tables.echo_threshold)
    snr = measure_snr(p, leakage.cleaned, role)
    offset = Staged(p.signal(found.offset.shape(), "packets_offset"), carrier.frequency.stage)
    gears.drive(p, offset, first=found.offset, following=offset.value)

    probes = Probes("pair", [front.ticks.is_pair], delay=(history.lag_ticks - modem.lag_ticks) // 2)
    probes.add("peak_detector", starts=Staged(loads, -1), starts_odd=Staged(found.is_odd, -1))
    probes.add("level_meter", first_gain=Staged(found.gain_steps, -1))
    probes.add("timing_loop", time=timing.time, rate=timing.rate)
    probes.add("gain_loop", gain=gain.gain)
    probes.add(
        "carrier_loop", phase=carrier.phase, frequency=carrier.frequency, drift=carrier.drift
    )
    probes.add("interpolator", interpolated=interpolated)
    probes.add("agc", levelled=levelled)
    probes.add("derotator", turned=turned)
    probes.add("leakage_loop", leakage=leakage.state, cleaned=leakage.cleaned)
    probes.add("equaliser", soft=soft)
    probes.add("reference", reference=reference)
    probes.add("residual", residual=residual)
    probes.add("snr_meter", power=snr.power, noise=snr.noise)
    return Tracked(loads, soft, role, snr, gain.steps, offset, carrier.frequency, probes)
