"""What the decoder keeps between the steps of its program. A place holds a whole column."""

from amaranth.hdl import Cat, Mux, Value

from ciftn.ldpc import latency
from ciftn.ldpc.schedule import Schedule

from ..parts.core import split
from ..parts.pipeline import Pipeline
from ..parts.storage import READ_STAGES, WRITE_STAGES, Ram
from .control import Column, Read, Update, Write


def _signed_words(value: Value, count: int) -> list[Value]:
    return [word.as_signed() for word in split(value, len(value) // count)]


class _ColumnMemory:
    """A place for each column, with a word for each node. A read takes so many `clocks`."""

    def __init__(self, p: Pipeline, plan: Schedule, name: str, bits: int, clocks: int) -> None:
        self._p = p
        self._plan = plan
        self._name = name
        self._clocks = clocks
        code = plan.code
        self._block = plan.latency.in_block_ram
        self._ram = Ram(p, f"{name}_ram", code.columns, code.nodes * bits, block=self._block)

    def words(self, column: Value) -> list[Value]:
        p, name, spare = self._p, f"stored_{self._name}s", self._clocks - READ_STAGES
        if self._block:
            stored = p.delay(p.wire(self._ram.read(column), name), spare)
        elif self._clocks:
            stored = p.wire(self._ram.read(p.delay(column, spare)), name)
        else:
            stored = self._ram.read_at_once(column)
        return _signed_words(stored, self._plan.code.nodes)

    def store(self, when: Value, column: Value, words: list[Value]) -> None:
        self._ram.write(when, column, Cat(words))


class PosteriorMemory:
    """Each column's posteriors, in the order of the last circulant that wrote them.

    It keeps only the bits that an extrinsic has. A posterior may wrap in those, but taking a
    message off it wraps it back.
    """

    def __init__(self, p: Pipeline, plan: Schedule, extrinsic_bits: int) -> None:
        self._p = p
        self._bits = extrinsic_bits
        self._read_clocks = plan.latency.posterior_read
        self._memory = _ColumnMemory(p, plan, "posterior", extrinsic_bits, self._read_clocks)

    def read(self, read: Read) -> Column:
        issued = read.at(self._p, 0)
        return Column(issued.later(self._p, self._read_clocks), self._memory.words(issued.column))

    def write(self, update: Update) -> None:
        assert latency.POSTERIOR_WRITE == WRITE_STAGES
        low_bits = [posterior[: self._bits] for posterior in update.posteriors]
        self._memory.store(update.write.valid, update.write.column, low_bits)


class MessageMemory:
    """Messages, from one iteration to the next.

    It is never cleared: in a frame's first iteration, its output is replaced by 0.
    """

    def __init__(self, p: Pipeline, name: str, places: int, words: int, bits: int) -> None:
        self._p = p
        self._name = name
        self._words = words
        self._ram = Ram(p, f"{name}_ram", places, words * bits, block=True)

    def asking(self, issued: Read, stage: int) -> Read:
        """`issued`, when it must give the address of the messages that are needed at `stage`."""
        return issued.at(self._p, stage - latency.MESSAGE_READ)

    def read(self, asking: Read, address: Value) -> list[Value]:
        p = self._p
        stored = p.register(self._ram.read(address), f"stored_{self._name}s")
        read = asking.later(p, READ_STAGES + 1)
        old = p.register(Mux(read.first_iteration, 0, stored), f"old_{self._name}s")
        read.later(p).expect(asking, latency.MESSAGE_READ)
        return _signed_words(old, self._words)

    def write(self, when: Value, address: Value, messages: list[Value]) -> None:
        self._ram.write(when, address, Cat(messages))


def keep_extrinsics(
    p: Pipeline, plan: Schedule, extrinsics: Column, issued: Write
) -> tuple[Write, list[Value]]:
    """Holds each column's extrinsics from its Read until its Write, and gives them with that.

    One place for each column is enough, as the schedule never reads one again before its Write.
    """
    clocks = latency.EXTRINSIC_READ
    memory = _ColumnMemory(p, plan, "extrinsic", len(extrinsics.words[0]), clocks)
    memory.store(extrinsics.read.valid, extrinsics.read.column, extrinsics.words)
    return issued.later(p, clocks), memory.words(issued.column)
