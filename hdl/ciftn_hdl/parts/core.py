"""What the cores share: their streams, and the packing of a beat."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Const, Module, Shape, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ciftn.beats import CoreModel
from ciftn.fixed.ports import Pin, Port

from .pipeline import Pipeline
from .probes import Model, Probes, watched


def _stream(port: Port) -> stream.Signature:
    return stream.Signature(
        data.StructLayout({"data": port.width, "last": 1} | ({"user": 1} if port.user else {}))
    )


def members_of(pins: Sequence[Pin]) -> dict[str, wiring.Member]:
    flows = {"in": In, "out": Out}
    return {pin.name: flows[pin.direction](Shape(pin.bits, pin.signed)) for pin in pins}


class Core(wiring.Component):
    """A core in the `sync` domain, with streams `i` and `o`.

    `payload.data` and `payload.last` are the Verilog core's `tdata` and `tlast`, and `payload.user`
    is its `tuser`, if it has one.
    """

    probes: Sequence[Probes] = ()
    """Once it is elaborated: what co-simulation compares inside it, even if its ports agree."""
    _MustUse__silence = True
    """A core that refuses its spec was never made, so Amaranth must not call it unused."""

    def __init__(self, model: CoreModel) -> None:
        self._MustUse__silence = False
        status = {s.name: Out(Shape(s.bits, s.signed)) for s in model.status}
        streams = {"i": In(_stream(model.input)), "o": Out(_stream(model.output))}
        super().__init__(streams | status | members_of(model.pins))

    def inside(self, p: Pipeline, name: str) -> None:
        """Build this core's blocks into another, in which its streams are wires."""
        for side, port in (("in", self.i), ("out", self.o)):
            for part in ("payload", "valid", "ready"):
                Value.cast(getattr(port, part)).name = f"{name}_{side}_{part}"
        self._MustUse__used = True  # or Amaranth would warn that it is never elaborated
        self.build(p)

    def build(self, p: Pipeline) -> None:
        """Add the core's blocks to `p`."""
        raise NotImplementedError

    def watched(self, p: Pipeline, words: Sequence[Value], model: Model) -> Pipeline:
        """`p`, ready for probes. `words` are those of a beat of this core's input."""
        return watched(p, [self.i.valid, self.i.ready], words, self.i.payload.last, model)

    def give(self, p: Pipeline, valid: Value, last: Value, data: Value, *user: Value) -> None:
        padded = Cat(data, Const(0, len(self.o.payload.data) - len(data)))
        p.m.d.comb += [self.o.valid.eq(valid), self.o.payload.eq(Cat(padded, last, *user))]

    def elaborate(self, platform: Any) -> Module:
        p = Pipeline(Module())
        self.build(p)
        self.ledger = p.ledger
        return p.m


def split(value: Value, width: int) -> list[Value]:
    return [value[start : start + width] for start in range(0, len(value), width)]


def top_bits(value: Value, bits: int, field: int) -> list[Value]:
    """The MSB-aligned word in each `field` bits of a beat."""
    return [word[field - bits :].as_signed() for word in split(value, field)]


def msb_aligned(words: Sequence[Value], field: int) -> Value:
    """A beat with each word at the top of `field` bits."""
    return Cat(Cat(Const(0, field - len(word)), word) for word in words)
