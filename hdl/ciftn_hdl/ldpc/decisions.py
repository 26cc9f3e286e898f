"""The hard decisions: the signs of the posteriors, turned back to the order of their bits."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from amaranth.hdl import Cat, Value

from ciftn.ldpc import latency
from ciftn.ldpc.folding import Folded

from ..parts.pipeline import Pipeline
from ..parts.storage import READ_STAGES, WRITE_STAGES, Ram
from .control import Update, Write
from .rotator import rotated


@dataclass(frozen=True)
class Decisions:
    """In a clock that `stores`, `signs` become the decisions on the column of `write`."""

    stores: Value
    signs: Value
    write: Write


def decide(p: Pipeline, update: Update, iterating: Value) -> Decisions:
    """None are stored from when the frame stops `iterating` until the next one is loaded."""
    p = p.block("decisions", "Turns the signs of a column's posteriors back to their bits' order.")
    # A sign comes last out of its adder, and the rotator's wires cross all the nodes.
    signs = p.register(Cat(posterior[-1] for posterior in update.posteriors), "posterior_signs")
    turning = update.write.later(p)
    in_order = p.wire(Cat(rotated(p, list(signs), turning.rotation, "signs")), "ordered_signs")
    storing = turning.later(p, latency.ROTATOR)
    storing.expect(update.write, latency.DECISIONS - WRITE_STAGES)
    stores = p.wire(storing.decides & (iterating | storing.load), "stores_decisions")
    return Decisions(stores, in_order, storing)


def in_registers(
    p: Pipeline, code: Folded, decisions: Decisions, bits: Iterable[int], name: str
) -> Value:
    """The latest decisions on these bits of the codeword."""
    homes = [code.home(bit) for bit in bits]
    kept: dict[tuple[int, int], Value] = {}
    for column in sorted({column for column, _ in homes}):
        nodes = [node for its_column, node in homes if its_column == column]
        register = p.signal(len(nodes), f"{name}_column{column}")
        is_stored = decisions.stores & (decisions.write.column == column)
        p.update(register.eq(Cat(decisions.signs[node] for node in nodes)), when=is_stored)
        kept |= {(column, node): bit for node, bit in zip(nodes, register, strict=True)}
    return p.wire(Cat(kept[home] for home in homes), name)


def an_iteration_late(
    p: Pipeline, code: Folded, update: Update, decisions: Decisions
) -> tuple[Decisions, Value]:
    """For a long code: `decisions`, but with the signs that the iteration before ended with.

    Those are kept in a RAM. A column's are replaced only at its last Write of an iteration, so
    every Write finds the old ones. They are also given alone, a clock early, for the syndrome.
    """
    p = p.block("snapshot", "Keeps the decisions with which the last iteration ended.")
    ram = Ram(p, "snapshot_ram", code.columns, code.nodes, block=True)
    ram.write(decisions.stores, decisions.write.column, decisions.signs)
    old = p.register(ram.read(update.write.column), "old_signs")
    update.write.later(p, READ_STAGES + 2).expect(decisions.write, 0)
    return replace(decisions, signs=p.delay(old, 1)), old
