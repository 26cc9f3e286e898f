"""Each loop's file has a table of its bandwidths. Here they are measured, on the real tracker.

A clean packet is tracked twice. The second time, one loop's state is pushed off just before a gear
starts. The difference between the two runs is that loop's response, which gives its two gains.
"""

import re
from functools import cache

import numpy as np
import pytest

from ciftn import Modulator
from ciftn.packet.demodulator import FloatDemodulator
from ciftn.packet.format import PAYLOAD_START, PREAMBLE_PAIRS
from ciftn.packet.sync import carrier_loop, dc_loop, gain_loop, leakage_loop, timing_loop
from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.downconverter import Downconverter
from ciftn.packet.sync.gears import CARRIER_DELAY, FIRST_PAIR, GEARS, LOOP_DELAY, RESIDUAL_DELAY
from ciftn.packet.sync.header import FIRST_TRUSTED_PAIR
from ciftn.packet.sync.preamble_search import Preamble
from ciftn.packet.sync.tracker import REACH_TICKS, Tracker, trace_record
from model.packet.test_demodulator import DESIGN, through

PACKETS, PAIRS = 24, 4400
MODEM = DESIGN.modem


@cache
def received(seed):
    """A packet's ticks, and its preamble."""
    payload = np.random.default_rng(seed).bytes(1000)
    modulate = Modulator(DESIGN)
    modulate.sequence = 4099 * seed % 65536
    signal = through(modulate(payload), ebn0_db=200, delay=seed / 7, phase_deg=37 * seed % 360)
    receiver = FloatDemodulator(MODEM)
    samples = receiver._as_samples(np.pad(signal, (0, 4000)))
    (preamble,) = receiver._searched(samples)
    ticks = receiver._filtered(receiver._converted(samples, [preamble]))
    return np.pad(ticks, ((REACH_TICKS, 0), (0, 0))), preamble


def trace(seed, push_at, push, stop):
    ticks, preamble = received(seed)
    payload = np.empty((PAIRS, 2), np.float32)
    tracker = Tracker(MODEM.exact_tables, preamble, MODEM.first_gain(preamble.level), payload)
    tracker.trace = np.zeros(PAIRS, trace_record(np.float64))
    tracker.run(ticks, -REACH_TICKS, push_at)
    if push:
        tracker.loops = push(tracker.loops)
    tracker.run(ticks, -REACH_TICKS, stop)
    return tracker.trace


def push_phase(loops):  # by 10 degrees
    return loops._replace(carrier=loops.carrier._replace(phase=loops.carrier.phase + 2**33 / 36))


def push_time(loops):  # by a quarter of a tick
    return loops._replace(timing=loops.timing._replace(time=loops.timing.time + 2**30))


def push_leakage(loops):  # by a tenth of a bit
    return loops._replace(leakage=IQ(loops.leakage.i + 5 * 2**11, loops.leakage.q))


def push_gain(loops):  # by 0.75 dB
    return loops._replace(gain=loops.gain + 2**11)


LOOPS = {
    # How to push it; its state and its integrator in the trace; its proportional gain in a gear;
    # and its delay. All of these pass the equaliser, which looks two pairs ahead.
    carrier_loop: (push_phase, "phase", "frequency", "phase", CARRIER_DELAY + 2),
    timing_loop: (push_time, "time", "rate", "time", LOOP_DELAY + 2),
    leakage_loop: (push_leakage, "leakage", None, "leakage", RESIDUAL_DELAY + 2),
    gain_loop: (push_gain, "gain", None, "gain", LOOP_DELAY + 2),
}


def slope(cause, effect):
    return float(cause @ effect / (cause @ cause))


def gains(loop, gear):
    """The proportional and integral gains, as shares of the error that are taken out a pair."""
    push, state, integrator, _, delay = LOOPS[loop]
    first = gear.start
    last = min(first + 200, *(each.start for each in GEARS if each.start > first), PAIRS)
    if loop is gain_loop and first >= PREAMBLE_PAIRS:  # it learns only from known bits
        first = max(first, FIRST_TRUSTED_PAIR + delay)
        last = min(first + 100, last, PAYLOAD_START + delay)
    push_at = first - delay - 1
    runs = [(trace(n, push_at, push, last), trace(n, push_at, None, last)) for n in range(PACKETS)]

    def response(field):
        return sum(pushed[field] - plain[field] for pushed, plain in runs).reshape(PAIRS, -1)[:, 0]

    error, pairs = response(state), np.arange(first + 1, last - 1)
    if not integrator:
        return slope(error[pairs - delay], error[pairs] - error[pairs + 1]), 0.0, delay
    # The step is a register too, so these loops take a pair longer.
    rate, cause = response(integrator), error[pairs - delay - 1]
    proportional = slope(cause, error[pairs] + rate[pairs - 1] - error[pairs + 1])
    return proportional, slope(cause, rate[pairs - 1] - rate[pairs]), delay + 1


def noise_bandwidth(proportional, integral, delay):
    """Half the energy of the closed loop's response to an impulse."""
    errors, state, rate, energy = [0.0] * delay, 0.0, 0.0, 0.0
    for n in range(20_000):
        errors.append((n == 0) - state)
        state += proportional * errors[n] + rate
        rate += integral * errors[n]
        energy += state**2
    return energy / 2


def gears_of(*fields):
    """Those in which one of these gains changes, and the first of them is on."""
    for before, gear in zip([None, *GEARS], GEARS, strict=False):
        changes = not before or any(getattr(gear, n) != getattr(before, n) for n in fields)
        if changes and getattr(gear, fields[0]) is not None:
            yield gear


def measured(loop):
    _, _, integrator, field, _ = LOOPS[loop]
    for gear in gears_of(field, *filter(None, [integrator])):
        proportional, integral, delay = gains(loop, gear)
        if integrator and getattr(gear, integrator) is None:
            integral = 0
        damping = proportional / 2 / integral**0.5 if integral else 0
        yield gear.start, noise_bandwidth(proportional, integral, delay), damping


def stated(loop):
    rows = re.findall(r"^ +(\d+) +([\d.]+)(?: +([\d.]+|-))?$", loop.__doc__, re.MULTILINE)
    return [(int(start), float(b), 0 if d in "-" else float(d)) for start, b, d in rows]


@pytest.mark.parametrize("loop", LOOPS, ids=lambda loop: loop.__name__.rpartition(".")[2])
def test_the_loop_has_the_bandwidths_and_the_damping_that_it_states(loop):
    assert stated(loop) == [pytest.approx(row, rel=0.1) for row in measured(loop)]


def test_the_dc_loop_has_the_bandwidths_that_it_states():
    converter = Downconverter(MODEM.exact_tables.phasors, 4, np.float64)
    converter.retune(Preamble(0, 0, IQ(10_000, 0), 0))
    converter.trace = []
    converter.process(np.zeros((4 * PAIRS, 2), np.float32))
    dc = np.r_[np.ones(FIRST_PAIR), converter.trace[0]["dc"][::4, 0]]
    starts = [max(gear.start, FIRST_PAIR + 1) for gear in gears_of("dc")]
    bandwidths = [noise_bandwidth(1 - dc[n + 1] / dc[n], 0, 0) for n in starts]
    assert [row[1] for row in stated(dc_loop)] == pytest.approx(bandwidths, rel=0.1)


def test_a_steady_drift_leaves_no_error_of_phase():
    sent = Modulator(DESIGN)(bytes(2000))
    (packet,) = FloatDemodulator(MODEM)(through(sent, ebn0_db=200, drift=1e-6 / 16))
    i, q = packet.soft[-3000:].T
    # A phase error of x moves the fourth power's angle by 4x.
    assert abs(np.angle(-np.mean((i + 1j * q) ** 4))) / 4 < 0.03
