"""Memories, inferred and never instantiated."""

from collections.abc import Sequence

from amaranth.hdl import Value
from amaranth.lib import memory

from .pipeline import Pipeline


def ram(
    p: Pipeline,
    name: str,
    depth: int,
    write: tuple[Value, Value, Value],
    read_at: Value,
    *,
    block: bool = False,
) -> Value:
    """The word at `read_at`, a clock later. `write` is an enable, an address and a word.

    What a place gives in the clock that writes it must not matter. A `block` RAM takes no LUTs, but
    its output is slow, and needs a register next.
    """
    attrs = {"no_rw_check": 1} | ({"ram_style": "block"} if block else {})
    enable, address, word = write
    store = memory.Memory(shape=len(word), depth=depth, init=[], attrs=attrs)
    p.m.submodules[p.name(name)] = store
    port = store.write_port()
    p.m.d.comb += [port.en.eq(enable), port.addr.eq(address), port.data.eq(word)]
    return _read(p, store, read_at)


def rom(p: Pipeline, name: str, words: Sequence[int], width: int, read_at: Value) -> Value:
    """The word at `read_at`, a clock later, from a block RAM."""
    store = memory.Memory(shape=width, depth=len(words), init=words, attrs={"ram_style": "block"})
    p.m.submodules[p.name(name)] = store
    return _read(p, store, read_at)


def _read(p: Pipeline, store: memory.Memory, address: Value) -> Value:
    port = store.read_port()
    p.m.d.comb += port.addr.eq(address)
    if p.enable is not None:
        p.m.d.comb += port.en.eq(p.enable)
    return port.data
