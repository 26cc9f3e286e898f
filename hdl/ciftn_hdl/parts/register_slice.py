"""A register slice: it parts two streams, so that no path runs from one to the other."""

from amaranth.hdl import Mux, Signal, Value

from .pipeline import Pipeline


def register_slice(
    p: Pipeline, valid: Value, word: Value, ready: Value
) -> tuple[Value, Signal, Signal]:
    """From the stream of `valid` and `word`, to a sink with `ready`, at a beat a clock.

    Gives the source's ready, and the sink's valid and word. The source hears of a stall a clock
    late, so a spare register catches the beat that was already on its way.
    """
    offering, offered = p.signal(1, "offering", init=0), p.signal(len(word), "offered")
    has_spare, spare = p.signal(1, "has_spare", init=0), p.signal(len(word), "spare")
    moves = p.wire(ready | ~offering, "moves")
    p.update(offering.eq(has_spare | valid), offered.eq(Mux(has_spare, spare, word)), when=moves)
    p.update(has_spare.eq(~moves & (has_spare | valid)))
    p.update(spare.eq(word), when=~has_spare)
    return ~has_spare, offering, offered
