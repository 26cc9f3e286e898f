"""An uncoded link that counts its own bit errors. The model's file of this name predicts them.

PRBS ─► tx ─► loopback ─► rx ─► compare ◄─ the same PRBS
"""

from amaranth.hdl import Cat, Const, Value

from ciftn import Design
from ciftn.fixed.formats import PORT_BITS
from ciftn.packet.sync.arithmetic import IQ
from ciftn.transceiver.bit_test import BIT_SEED
from ciftn.transceiver.loopback import loopback_gain
from ciftn.transceiver.prbs import PRBS_32
from ciftn.transceiver.registers import WORD_BITS, RegisterMap

from ...link.rx import RxCore
from ...link.tx import TxCore
from ...parts.core import Core, split
from ...parts.pipeline import Pipeline
from ...parts.staged import Stage, Staged
from ...transceiver.core import restartable
from ...transceiver.loopback import loopback
from ...transceiver.packet_test import counter
from ...transceiver.prbs import state_after
from ...transceiver.registers import Bus, RegisterFile


def bit_test(p: Pipeline, design: Design, register_map: RegisterMap, bus: Bus) -> None:
    registers = RegisterFile(p, register_map, bus)
    restarts = p.register(registers.is_written("mode"), "restarts", reset=True)
    p = restartable(p, "link", "All that a restart resets.", restarts)
    tx, rx = TxCore(design), RxCore(design)
    _send(p, tx, registers["mode.send"], pairs=registers["test_bits"][1:])
    tx.inside(p.block("tx", "As the core of that name.").tagged("of_tx"), "tx")

    # The receiver's output is always taken, so it never makes its input wait.
    valid = Staged(p.register(tx.o.valid, "sample_comes", reset=True), 0, reset=True)
    last = Staged(p.register(tx.o.payload.last, "sample_is_last"), 0)
    words = split(p.register(tx.o.payload.data, "sent_sample"), PORT_BITS)
    sent = IQ(*(Staged(p.rail(n).wire(w.as_signed(), "sent"), 0) for n, w in enumerate(words)))
    heard = loopback(p, valid, sent, loopback_gain(design), registers["noise_level"])
    now = Stage(p, *heard)
    p.m.d.comb += [
        tx.o.ready.eq(1),
        rx.i.valid.eq(now[valid]),
        rx.i.payload.eq(Cat(now[heard.i], now[heard.q], now[last])),
        rx.o.ready.eq(1),
    ]
    rx.inside(p.block("rx", "As the core of that name."), "rx")
    _compare(p, rx, registers)


def _pairs(p: Pipeline, name: str, moves: Value) -> Value:
    state = p.signal(PRBS_32.length, name, init=BIT_SEED)
    p.update(state.eq(state_after(PRBS_32, state, 2)), when=moves)
    return state[:2]


def _send(p: Pipeline, tx: Core, sends: Value, pairs: Value) -> None:
    p = p.block("bit_sender", "Sends one burst of pseudo-random bits.")
    taken = p.wire(tx.i.valid & tx.i.ready, "pair_is_taken")
    number = p.signal(len(pairs), "pair_in_burst", init=1)
    has_ended = p.signal(1, "burst_has_ended", init=0)
    p.update(number.eq(number + 1), has_ended.eq(tx.i.payload.last), when=taken)
    p.m.d.comb += [
        tx.i.valid.eq(sends & ~has_ended),
        tx.i.payload.data.eq(_pairs(p, "sent_bits", taken)),
        tx.i.payload.last.eq(number == pairs),
    ]


def _compare(p: Pipeline, rx: Core, registers: RegisterFile) -> None:
    p = p.block("bit_checker", "Counts the bits, and those that are wrong.")
    decisions = Cat(soft[-1] for soft in split(rx.o.payload.data, 8))
    wrong = p.register(decisions ^ _pairs(p, "expected_bits", rx.o.valid), "wrong_bits")
    comes = p.register(rx.o.valid, "pair_comes", reset=True)
    errors = p.signal(WORD_BITS, "bit_errors", init=0)
    p.update(errors.eq(errors + (wrong[0] + wrong[1])), when=comes)
    is_done = p.signal(1, "last_pair_has_come", init=0)
    p.update(is_done.eq(p.register(rx.o.payload.last, "pair_is_last")), when=comes)
    registers.show("test_received", Cat(Const(0, 1), counter(p, "pairs_received", comes)))
    registers.show("test_errors", errors)
    registers.show("state.test_done", is_done)
