"""From the modulator's bursts to an endless stream of samples, at the transmitter's level.

    sample = floor(modulator's sample x tx_level / 2^15), or 0 between packets

The modulator stores a whole packet before it starts, and then has a sample at every clock. So a
packet that has started can always be played to its end.
"""

from dataclasses import dataclass

from amaranth.hdl import Mux, Value

from ciftn.fixed.formats import PORT_BITS
from ciftn.packet.sync.arithmetic import IQ
from ciftn.transceiver.loopback import GAIN_FRACTION_BITS, UNIT_GAIN

from ..packet.sync.arithmetic import on_each_rail
from ..parts.core import Core, top_bits
from ..parts.pipeline import Pipeline
from ..parts.staged import Stage, Staged, product


@dataclass(frozen=True)
class Cue:
    """When to play. It is stage 0."""

    step: Value
    """A sample may be played in this clock."""
    may_start: Value
    """It may be the first of a packet."""
    may_idle: Value
    """It may be a zero between packets."""


@dataclass(frozen=True)
class Played:
    valid: Staged
    sample: IQ
    ends_packet: Value
    """High for one clock for each packet."""


def play(p: Pipeline, modulator: Core, bits: int, cue: Cue, level: Value, swaps: Value) -> Played:
    """This drives the `ready` of the modulator, whose words have so many `bits`."""
    p = p.block("player", "Plays the modulator's packets at the set level, and zeros between.")
    source = modulator.o
    in_packet = p.signal(1, "playing_packet", init=0)
    p.m.d.comb += source.ready.eq(cue.step & (in_packet | cue.may_start))
    takes = p.wire(source.ready & source.valid, "takes_sample")
    p.update(in_packet.eq(~source.payload.last), when=takes)

    start = Staged(cue.step, 0)
    valid = start.then(p, takes | cue.step & cue.may_idle, "plays_sample", reset=True)
    ends_packet = p.register(takes & source.payload.last, "packet_is_played", reset=True)
    gain = p.register(Mux(level[GAIN_FRACTION_BITS], UNIT_GAIN, level), "tx_gain")

    def at_level(p: Pipeline, own: Value, other: Value) -> Staged:
        word = start.then(p, Mux(takes, Mux(swaps, other, own), 0), "unscaled_sample")
        scaled = product(p, word, Staged(gain, word.stage), "scaled_sample")
        floored = scaled.value.shift_right(GAIN_FRACTION_BITS - (PORT_BITS - bits))
        return Stage(p, scaled).wire(floored[:PORT_BITS].as_signed(), "played_sample")

    i, q = top_bits(source.payload.data, bits, PORT_BITS)
    return Played(valid, on_each_rail(p, at_level, IQ(i, q), IQ(q, i)), ends_packet)
