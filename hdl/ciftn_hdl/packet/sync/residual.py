"""The residual: each soft bit, less a table's word for the signs of the references around it."""

from dataclasses import dataclass

from amaranth.hdl import Cat, Mux, Value, signed

from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.residual import BITS, REACH
from ciftn.support.arrays import Array

from ...parts.arithmetic import lookup
from ...parts.pipeline import Pipeline
from ...parts.staged import Stage, Staged
from .arithmetic import on_each_rail


@dataclass(frozen=True)
class Residual:
    value: IQ
    on_diagonals: IQ
    """The residual times conj(1 + j) where the pair's bits are known, and otherwise 0."""


def times_conjugate(on_diagonals: IQ, is_negative: IQ) -> IQ:
    """The residual times conj(a), for an a of these signs. That only turns it by quarter turns."""
    signs_differ = is_negative.i ^ is_negative.q

    def with_sign(value: Value, negates: Value) -> Value:
        return Mux(negates, -value, value)

    real = with_sign(Mux(signs_differ, on_diagonals.q, on_diagonals.i), is_negative.q)
    imaginary = with_sign(Mux(signs_differ, on_diagonals.i, on_diagonals.q), is_negative.i)
    return IQ(real, imaginary)


def residuals(p: Pipeline, soft: IQ, signs: IQ, is_known: Staged, table: Array) -> Residual:
    """`signs` are those of the references, with 1 for negative."""
    p = p.block("residual", "Takes off each pair all that its bits and their neighbours explain.")

    def one_rail(q: Pipeline, x: Staged, sign: Staged) -> Staged:
        around = [sign.neighbour(offset) for offset in range(REACH, -REACH - 1, -1)]
        now = Stage(q, *around)
        pattern = q.wire(Cat(now[each] for each in around), "signs_around")
        expected = now.register(lookup(pattern, table.tolist()), "expected")
        now = Stage(q, x, expected)
        return now.update(q.signal(signed(BITS), "residual"), now[x] - now[expected])

    value = on_each_rail(p, one_rail, soft, signs)
    now = Stage(p, *value, is_known)
    i, q = now[value.i], now[value.q]
    along = now.register(Mux(now[is_known], i + q, 0), "along_diagonal")
    across = now.register(Mux(now[is_known], q - i, 0), "across_diagonal")
    return Residual(value, IQ(along, across))
