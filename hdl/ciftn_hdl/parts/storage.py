"""Memories, inferred and never instantiated."""

from collections.abc import Sequence

from amaranth.hdl import Value
from amaranth.lib import memory

from .pipeline import Pipeline

READ_STAGES = 1
"""From an address to its word, in any of these memories."""
WRITE_STAGES = 1
"""From a write until its place may be read."""

_MOST_BITS_IN_LUTS = 512
"""A delay line that is no larger takes fewer LUTs than a block RAM is worth."""

# Yosys reads all three attributes.
_NO_COLLISION_CHECK = {"ramstyle": "no_rw_check"}
"""Quartus's: add no logic for a place that is read in the clock that writes it."""
_BLOCK_RAM = {"ram_style": "block"}
"""Vivado's."""
_BLOCK_ROM = {"rom_style": "block"}
"""Vivado's."""


class Ram:
    """A memory with a write port and a read port, which may be connected in either order.

    With None for its enable, a port works at every stage. What a place gives in the clock that
    writes it must not matter. A `block` RAM takes no LUTs, but its output is slow, and needs a
    register next.
    """

    def __init__(
        self, p: Pipeline, name: str, depth: int, width: int, *, block: bool = False
    ) -> None:
        attrs = _NO_COLLISION_CHECK | (_BLOCK_RAM if block else {})
        self._p = p
        self._store = memory.Memory(shape=width, depth=depth, init=[], attrs=attrs)
        p.module.submodules[p.name(name)] = self._store

    def write(self, when: Value | None, address: Value, word: Value) -> None:
        port = self._store.write_port()
        writes = self._p.moves(when)
        self._p.module.d.comb += [
            port.en.eq(1 if writes is None else writes),
            port.addr.eq(address),
            port.data.eq(word),
        ]

    def read(self, address: Value, when: Value | None = None) -> Value:
        """The word at `address`, READ_STAGES later."""
        return _read(self._p, self._store, address, when)

    def read_at_once(self, address: Value) -> Value:
        """The word at `address`, with no clock. A block RAM cannot do that."""
        port = self._store.read_port(domain="comb")
        self._p.module.d.comb += port.addr.eq(address)
        return port.data


def ram(
    p: Pipeline,
    name: str,
    depth: int,
    write: tuple[Value | None, Value, Value],
    read_at: Value,
    *,
    read_when: Value | None = None,
    block: bool = False,
) -> Value:
    """A `Ram`'s word at `read_at`, a stage later. `write` is an enable, an address and a word."""
    write_when, write_at, word = write
    store = Ram(p, name, depth, len(word), block=block)
    store.write(write_when, write_at, word)
    return store.read(read_at, read_when)


def delay_line(p: Pipeline, value: Value, stages: int, count: Value, name: str) -> Value:
    """`value` as it was so many stages ago. `count` goes up by one at each stage, and wraps."""
    read_and_register = READ_STAGES + 1
    if stages <= read_and_register:
        return p.delay(value, stages, name=name)
    place = count[: (stages - 1).bit_length()]
    depth = 1 << len(place)
    assert depth >= stages, "the count is too short for this delay"
    read_at = p.wire(place - (stages - read_and_register), f"{name}_place", len(place))
    is_large = depth * len(value) > _MOST_BITS_IN_LUTS
    return p.register(
        ram(p, f"{name}_line", depth, (None, place, value), read_at, block=is_large), name
    )


def rom(p: Pipeline, name: str, words: Sequence[int], width: int, read_at: Value) -> Value:
    """The word at `read_at`, a stage later, from a block RAM."""
    store = memory.Memory(shape=width, depth=len(words), init=words, attrs=_BLOCK_ROM)
    p.module.submodules[p.name(name)] = store
    return _read(p, store, read_at, None)


def _read(p: Pipeline, store: memory.Memory, address: Value, when: Value | None) -> Value:
    port = store.read_port()
    p.module.d.comb += port.addr.eq(address)
    reads = p.moves(when)
    if reads is not None:
        p.module.d.comb += port.en.eq(reads)
    return port.data
