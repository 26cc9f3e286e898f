"""The AGC's multiplier: from a gain in steps of a logarithm to a factor, and times each rail."""

from amaranth.hdl import Cat, Mux, signed

from ciftn.packet.sync.agc import OCTAVES, OUTPUT_BITS, SHIFT
from ciftn.packet.sync.arithmetic import IQ, OCTAVE_BITS
from ciftn.support.arrays import Array

from ...parts.arithmetic import lookup, saturated
from ...parts.pipeline import Pipeline
from ...parts.staged import Stage, Staged, product
from .arithmetic import on_each_rail

GAIN_LEAD = 2
"""The gain is best given so many stages before the signal."""


def _factor(p: Pipeline, gain_steps: Staged, mantissas: Array) -> Staged:
    now = Stage(p, gain_steps)
    asked = now[gain_steps].shift_right(OCTAVE_BITS)
    top = OCTAVES - 1
    within_range = Mux(asked < 0, 0, Mux(asked > top, top, asked[: top.bit_length()]))
    octave = now.register(within_range, "gain_octave")
    fraction = now[gain_steps][:OCTAVE_BITS]
    mantissa = now.register(lookup(fraction, mantissas.tolist())[:-1], "gain_mantissa")

    now = Stage(p, octave, mantissa)
    unsigned = (now[mantissa] << now[octave])[: len(mantissa.value) + top]
    return now.register(Cat(unsigned, 0).as_signed(), "gain_factor")


def apply_gain(p: Pipeline, x: IQ, gain_steps: Staged, mantissas: Array) -> IQ:
    p = p.block("agc", "Scales each pair to the level that the decoder expects.")
    factor = _factor(p, gain_steps, mantissas)

    def scale(q: Pipeline, rail: Staged) -> Staged:
        scaled = product(q, rail, factor, "scaled")
        limited = saturated(q, scaled.value.shift_right(SHIFT), OUTPUT_BITS, "levelled")
        return Stage(q, scaled).wire(limited, "levelled", signed(OUTPUT_BITS))

    return on_each_rail(p, scale, x)
