"""The layers that undo ISI. A tie's 16 columns come in order, unturned, with no gap."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from amaranth.hdl import Cat, Const, Mux, Value, signed

from ciftn.ldpc.decoder import DecoderDesign
from ciftn.ldpc.matrices import COLUMNS, Z

from ..parts.arithmetic import is_below, select
from ..parts.core import split
from ..parts.pipeline import Pipeline
from ..parts.storage import ram

if TYPE_CHECKING:
    from .lanes import Reading


def _by_tap(options: Sequence[Value], tap: Value) -> Value:
    """`tap` counts from 0 here."""
    return select([*options, *[options[-1]] * ((1 << len(tap)) - len(options))], list(tap))


def _tie(p: Pipeline, ties: Sequence[int], tap: Value, value: Value, name: str) -> Value:
    """The model's `_tie`, a clock later."""
    half, sizes = value[1:].as_signed(), [max(tie, ~tie) for tie in ties]
    shape = signed(max(sizes).bit_length() + 1)
    inside = _by_tap([is_below(half, size + 1) & ~is_below(half, ~size) for size in sizes], tap)
    largest = _by_tap([Const(size, shape) for size in sizes], tap)
    clipped = Mux(
        inside, half[: shape.width], largest.as_unsigned() ^ half[-1].replicate(shape.width)
    )
    turned = _by_tap([Const(tie < 0, 1) for tie in ties], tap)
    return p.register((clipped ^ turned.replicate(shape.width)).as_signed(), name)


def tie_sums(
    p: Pipeline,
    design: DecoderDesign,
    read: "Reading",
    inward: Sequence[Value],
    borders: tuple[Sequence[Value], Sequence[Value]],
) -> list[Value]:
    """Each lane's two new messages added up, nine clocks after `read`. `inward` came after four."""
    p = p.block("ties", "Each bit tells its neighbours in time what its ISI means for them.")
    ties = [int(tie) for tie in design.rule.ties]
    width, reach = max(max(tie, ~tie) for tie in ties).bit_length() + 1, 2 * len(ties)
    tap = p.wire(read.tap - 1, "tie_tap", (len(ties) - 1).bit_length())
    place = p.wire(Cat(read.column, tap), "tie_place")
    tying = p.wire(read.valid & (read.tap != 0), "tying")

    new = p.signal(2 * Z * width, "new_ties")
    storing = p.delay(tying, 8, reset=True), p.delay(place, 8), new
    old = ram(p, "tie", COLUMNS * len(ties), storing, p.delay(place, 2), block=True)
    old = p.register(Mux(p.delay(read.first_iteration, 3), 0, old), "old_ties")
    old_words = [word.as_signed() for word in split(old, width)]

    def told(q: Pipeline, r: int, side: int, name: str) -> Value:
        value = q.register((inward[r] + old_words[2 * r + side])[: len(inward[r])], f"{name}_llr")
        return _tie(q, ties, p.delay(tap, 5), value, name)

    lanes = [p.tagged(f"lane{r}") for r in range(Z)]
    rightward = [told(q, r, 0, "rightward") for r, q in enumerate(lanes)]
    leftward = [told(q, r, 1, "leftward") for r, q in enumerate(lanes)]
    # Seven clocks after its read, a column has the next one behind it, and the last one ahead.
    first, final = (
        p.delay(p.wire(read.column == c, f"tie_column{c}"), 7) for c in (0, COLUMNS - 1)
    )
    before, after = (
        [_tie(p, ties, p.delay(tap, 6), llr, f"{name}{n}") for n, llr in enumerate(border)]
        for name, border in zip(("from_last_frame", "from_next_frame"), borders, strict=True)
    )
    from_left = [
        *(
            Mux(first, edge, p.delay(x, 2))
            for edge, x in zip(before, rightward[-reach:], strict=True)
        ),
        *(p.delay(x, 1) for x in rightward),
    ]
    from_right = [
        *(p.delay(x, 1) for x in leftward),
        *(Mux(final, edge, x) for edge, x in zip(after, leftward[:reach], strict=True)),
    ]
    pairs, distances = [], range(2, reach + 1, 2)
    for r, q in enumerate(lanes):
        left = _by_tap([from_left[reach + r - d] for d in distances], p.delay(tap, 7))
        right = _by_tap([from_right[r + d] for d in distances], p.delay(tap, 7))
        pairs.append((q.register(left, "from_left"), q.register(right, "from_right")))
    p.m.d.comb += new.eq(Cat(Cat(pair) for pair in pairs))
    return [
        q.register(left + right, "tie_sum") for q, (left, right) in zip(lanes, pairs, strict=True)
    ]
