"""The residual: each soft bit, less a table's word for the signs of the references around it."""

from amaranth.hdl import Cat, signed

from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.residual import BITS, REACH
from ciftn.support.arrays import Array

from ...parts.arithmetic import lookup
from ...parts.pipeline import Pipeline
from ...parts.staged import Stage, Staged
from .arithmetic import on_each_rail


def residuals(p: Pipeline, soft: IQ, signs: IQ, table: Array) -> IQ:
    """`signs` are those of the references, with 1 for negative."""
    p = p.block("residual", "Takes off each pair all that its bits and their neighbours explain.")

    def one_rail(q: Pipeline, x: Staged, sign: Staged) -> Staged:
        around = [sign.neighbour(offset) for offset in range(REACH, -REACH - 1, -1)]
        now = Stage(q, *around)
        pattern = q.wire(Cat(now[each] for each in around), "signs_around")
        expected = now.register(lookup(pattern, table.tolist()), "expected")
        now = Stage(q, x, expected)
        return now.update(q.signal(signed(BITS), "residual"), now[x] - now[expected])

    return on_each_rail(p, one_rail, soft, signs)
