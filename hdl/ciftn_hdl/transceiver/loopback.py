"""The channel inside the chip. The model's file of this name has its equations."""

from amaranth.hdl import Value

from ciftn.fixed.formats import PORT_BITS
from ciftn.packet.sync.arithmetic import IQ
from ciftn.transceiver.loopback import (
    GAIN_FRACTION_BITS,
    NOISE_FRACTION_BITS,
    NOISE_SEED,
    NOISE_TERMS,
)
from ciftn.transceiver.prbs import PRBS_128

from ..packet.sync.arithmetic import on_each_rail
from ..parts.arithmetic import saturated
from ..parts.core import split
from ..parts.pipeline import Pipeline
from ..parts.staged import Stage, Staged, product, sum_of
from .prbs import state_after


def loopback(p: Pipeline, valid: Staged, sent: IQ, gain: int, noise_level: Value) -> IQ:
    """The noise moves on with each `valid` sample, so it does not depend on when those come."""
    p = p.block("loopback", "Adds noise of a set level to what is sent.")
    state = p.signal(PRBS_128.length, "noise_state", init=NOISE_SEED)
    rail_bits = 8 * NOISE_TERMS
    p.update(state.eq(state_after(PRBS_128, state, 2 * rail_bits)), when=valid.value)
    random_bits = IQ(*(Staged(bits, valid.stage) for bits in split(state, rail_bits)[:2]))

    def received(p: Pipeline, sample: Staged, bits: Staged) -> Staged:
        noise = _noise(p, bits)
        loud = product(p, noise, Staged(noise_level, noise.stage), "noise_at_level")
        now = Stage(p, sample, loud)
        signal = _times(now[sample], gain).shift_right(GAIN_FRACTION_BITS)
        total = now.register(signal + now[loud].shift_right(NOISE_FRACTION_BITS), "noisy")
        limited = saturated(p, total.value, PORT_BITS, "noisy")[:PORT_BITS].as_signed()
        return total.then(p, limited, "looped_sample")

    return on_each_rail(p, received, sent, random_bits)


def _noise(p: Pipeline, bits: Staged) -> Staged:
    """A signed byte has a mean of -1/2, so each two of them get a carry."""
    a, b, c, d = (byte.as_signed() for byte in split(bits.value, 8))
    first = bits.then(p, (a + b + 1)[:9].as_signed(), "noise_part1")
    second = bits.then(p, (c + d + 1)[:9].as_signed(), "noise_part2")
    return sum_of(p, first, second, "noise")


def _times(value: Value, constant: int) -> Value:
    """By shifts and adds. For the usual gains, which are powers of two, that is no logic."""
    shifts = [n for n in range(constant.bit_length()) if constant >> n & 1]
    return sum((value.shift_left(n) for n in shifts[1:]), value.shift_left(shifts[0]))
