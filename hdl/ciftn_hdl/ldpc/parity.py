"""The encoder's arithmetic: the model's s = A u and p = inverse(B) s, on a beat at a time.

Bit t of a codeword meets check (t - shift) mod Z of each circulant in its column. Each layer's s is
kept in a register that turns by a beat's bits at every step. A lane therefore always meets the same
place of that register, (lane - shift) mod Z, and no shifter is needed. The parity is read from such
fixed places too. Only the column that a lane is in changes.
"""

from dataclasses import dataclass
from operator import or_, xor

from amaranth.hdl import Cat, Const, Mux, Value

from ciftn import InputError
from ciftn.ldpc.parity import MOST_TERMS, parity_sums
from ciftn.parts.code import Circulant, Code

from ..parts.arithmetic import in_a_tree
from ..parts.pipeline import Pipeline
from ..parts.staged import Staged


def hardware_sums(code: Code) -> list[list[Circulant]]:
    """The model's `parity_sums`. A code that has none is refused."""
    if sums := parity_sums(code):
        return sums
    raise InputError(
        f"this code can be simulated, but has no Verilog: its last {len(code.base)} columns must "
        f"be the parity, with an inverse of at most {MOST_TERMS} circulants, and none was found. "
        "Make those columns triangular or dual-diagonal"
    )


@dataclass(frozen=True)
class Columns:
    """Which of them a beat's lanes are in. A beat meets two at most."""

    of_first_lane: Staged
    """A bit for each column, of which one at most is high."""
    in_next: Staged
    """A bit for each lane that is in the column after that."""

    def lanes_in(self, p: Pipeline, column: int, stage: int) -> Value:
        first, in_next = self.of_first_lane.at(p, stage), self.in_next.at(p, stage)
        follows = first[column - 1] if column else Const(0)
        return Mux(first[column], ~in_next, 0) | Mux(follows, in_next, 0)


def columns_of(p: Pipeline, code: Code, beat_bits: int, step: Value, ends_frame: Value) -> Columns:
    """For the beat of each `step`, a clock after it."""
    column = p.signal(code.columns, "column_of_first_lane", init=1)
    bits_left = p.signal(range(code.z + 1), "bits_left_in_column", init=code.z)
    leaves_column = p.wire(bits_left <= beat_bits, "leaves_column")
    following = bits_left + Mux(leaves_column, code.z - beat_bits, -beat_bits)
    with p.m.If(step):
        p.m.d.sync += bits_left.eq(Mux(ends_frame, code.z, following))
        p.m.d.sync += column.eq(Mux(ends_frame, 1, Mux(leaves_column, column << 1, column)))
    in_next = Cat(bits_left <= lane for lane in range(beat_bits))
    return Columns(Staged(column, 0), Staged(in_next, 0).then(p, in_next, "lanes_in_next_column"))


def _layers_sums(
    p: Pipeline, code: Code, piece: Staged, columns: Columns, valid: Staged, starts_frame: Staged
) -> list[Staged]:
    """Each layer's s so far. After step i, place n holds check (n + (i + 1) beat_bits) mod Z."""
    by_column = [
        piece.then(p, piece.value & columns.lanes_in(p, n, piece.stage), f"bits_of_column{n}")
        for n in range(code.information_columns)
    ]
    stage, beat_bits = by_column[0].stage, len(piece.value)
    sums = []
    for n, layer in enumerate(code.layers):
        terms = [
            Cat(by_column[column].value, Const(0, code.z - beat_bits)).rotate_right(shift)
            for column, shift in layer
            if column < code.information_columns
        ]
        total = p.signal(code.z, f"information_sum{n}")
        added = in_a_tree(xor, [Mux(starts_frame.at(p, stage), 0, total), *terms])
        p.update(total.eq(added.rotate_right(beat_bits)), when=valid.at(p, stage))
        sums.append(by_column[0].held_in(total))
    return sums


def append_parity(
    p: Pipeline, code: Code, piece: Staged, columns: Columns, valid: Staged, starts_frame: Staged
) -> Staged:
    """A codeword's beats, from pieces that hold its information bits and are zero after those."""
    sums = _layers_sums(p, code, piece, columns, valid, starts_frame)
    beat_bits = len(piece.value)
    parts = []
    for column, terms in enumerate(hardware_sums(code), start=code.information_columns):
        turned = (sums[layer].value.rotate_right(shift - beat_bits) for layer, shift in terms)
        parity = in_a_tree(xor, (each[:beat_bits] for each in turned))
        part = sums[0].then(p, parity, f"parity_column{column}")
        parts.append(part.value & columns.lanes_in(p, column, part.stage))
    return part.then(p, in_a_tree(or_, [piece.at(p, part.stage), *parts]), "coded")
