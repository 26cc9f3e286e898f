"""An AXI4-Lite slave for a map of registers.

It takes one read and one write at a time. A request is taken a clock after it is offered, and is
answered a clock after that. An address with no register, or a write to one that is no setting,
gets SLVERR. The low two bits of an address are ignored.
"""

from dataclasses import dataclass, fields
from typing import Any, Self

from amaranth.hdl import Cat, Const, Mux, ResetSignal, Shape, Signal, Value

from ciftn.transceiver.pins import BUS_PREFIX, OKAY, SLVERR
from ciftn.transceiver.registers import WORD_BITS, WORD_BYTES, Kind, Register, RegisterMap

from ..parts.arithmetic import select
from ..parts.core import split
from ..parts.pipeline import Pipeline

_BYTE_ADDRESS_BITS = (WORD_BYTES - 1).bit_length()


@dataclass(frozen=True)
class Bus:
    """AXI4-Lite's signals, by their own names."""

    awaddr: Signal
    awvalid: Signal
    awready: Signal
    wdata: Signal
    wstrb: Signal
    wvalid: Signal
    wready: Signal
    bresp: Signal
    bvalid: Signal
    bready: Signal
    araddr: Signal
    arvalid: Signal
    arready: Signal
    rdata: Signal
    rresp: Signal
    rvalid: Signal
    rready: Signal

    @classmethod
    def of(cls, component: Any) -> Self:
        return cls(*(getattr(component, BUS_PREFIX + each.name) for each in fields(cls)))


def _is_at(word: Value, register: Register) -> Value:
    return word == register.address // WORD_BYTES


class RegisterFile:
    """The rest of a core reads its settings from here, and `show`s it what else there is."""

    def __init__(self, p: Pipeline, registers: RegisterMap, bus: Bus) -> None:
        self._p = p = p.block("registers", "The settings and the measurements, on AXI4-Lite.")
        self._map = registers
        self._values = {register.name: self._storage(register) for register in registers}
        self._writes: dict[str, Value] = {}
        self._in_reset = p.signal(1, "bus_in_reset")
        p.m.d.comb += self._in_reset.eq(ResetSignal(allow_reset_less=True))
        self._write_channels(bus)
        self._read_channels(bus)

    def __getitem__(self, name: str) -> Value:
        """A setting, such as "tx_level", or one flag of one, such as "control.freeze"."""
        register, _, flag = name.partition(".")
        value = self._values[register]
        return value[self._map[register].bit(flag)] if flag else value

    def is_written(self, name: str) -> Value:
        """High in the clock before the setting takes its new value."""
        return self._writes[name]

    def show(self, name: str, value: Value) -> None:
        """Give a state, one flag of one, or a measurement, the value that is to be read."""
        if self._map[name.partition(".")[0]].kind is Kind.MEASUREMENT:
            self._p.update(self[name].eq(value), when=~self["control.freeze"])
        else:
            self._p.m.d.comb += self[name].eq(value)

    def _storage(self, register: Register) -> Value:
        shape = Shape(register.bits, register.signed)
        if register.kind is Kind.CONSTANT:
            return Const(register.value, shape)
        return self._p.signal(shape, f"register_{register.name}", init=register.value)

    def _handshake(self, name: str, offered: Value, valid: Signal, ready: Value) -> Value:
        """High in the clock that takes a request. This drives the `valid` of its response."""
        p = self._p
        takes = p.signal(1, f"takes_{name}", init=0)
        answers = p.signal(1, f"answers_{name}", init=0)
        p.update(takes.eq(offered & ~takes & ~answers))
        p.update(answers.eq(takes | answers & ~ready))
        p.m.d.comb += valid.eq(answers & ~self._in_reset)
        return takes

    def _respond(self, name: str, takes: Value, is_allowed: Value, response: Signal) -> None:
        is_refused = self._p.signal(1, f"{name}_is_refused", init=0)
        self._p.update(is_refused.eq(~is_allowed), when=takes)
        self._p.m.d.comb += response.eq(Mux(is_refused, SLVERR, OKAY))

    def _write_channels(self, bus: Bus) -> None:
        """The master holds its request until it is taken, so the address is decoded early."""
        p = self._p
        takes = self._handshake("write", bus.awvalid & bus.wvalid, bus.bvalid, bus.bready)
        p.m.d.comb += [bus.awready.eq(takes), bus.wready.eq(takes)]
        word = bus.awaddr[_BYTE_ADDRESS_BITS:]
        chosen = []
        for register in (each for each in self._map if each.kind is Kind.SETTING):
            chosen.append(p.register(_is_at(word, register), f"chooses_{register.name}"))
            writes = p.wire(takes & chosen[-1], f"writes_{register.name}")
            self._writes[register.name] = writes
            lanes = zip(split(self[register.name], 8), split(bus.wdata, 8), bus.wstrb, strict=False)
            for lane, byte, strobe in lanes:
                p.update(lane.eq(byte), when=writes & strobe)
        self._respond("write", takes, Cat(chosen).any(), bus.bresp)

    def _read_channels(self, bus: Bus) -> None:
        p = self._p
        takes = self._handshake("read", bus.arvalid, bus.rvalid, bus.rready)
        p.m.d.comb += bus.arready.eq(takes)
        words = {each.address // WORD_BYTES: self[each.name] for each in self._map}
        asked = bus.araddr[_BYTE_ADDRESS_BITS:]
        index = p.register(asked[: max(words).bit_length()], "read_index")
        exists = Const(sum(1 << word for word in words), 1 << len(index))
        is_there = exists.bit_select(asked[: len(index)], 1) & (asked[len(index) :] == 0)
        is_there = p.register(is_there, "read_is_of_a_register")
        self._respond("read", takes, is_there, bus.rresp)

        options = [_as_word(words.get(word, Const(0))) for word in range(max(words) + 1)]
        answer = p.signal(WORD_BITS, "read_word", init=0)
        p.update(answer.eq(Mux(is_there, select(options, list(index)), 0)), when=takes)
        p.m.d.comb += bus.rdata.eq(answer)


def _as_word(value: Value) -> Value:
    extension = value[-1] if value.shape().signed else Const(0, 1)
    return Cat(value, extension.replicate(WORD_BITS - len(value)))
