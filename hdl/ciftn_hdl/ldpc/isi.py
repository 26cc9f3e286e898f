"""The nodes of the ISI layers. The model's `isi` gives the arithmetic.

A layer's columns come in order, unshifted, with no gap. So a bit's neighbours are in its own
column, or in one that comes a few clocks ahead of it or behind.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth.hdl import Cat, Const, Mux, Value, signed

from ciftn.ldpc.decoder import DecoderDesign
from ciftn.ldpc.schedule import Schedule

from ..parts.adders import plain_sums
from ..parts.arithmetic import is_below, lookup, select
from ..parts.core import split
from ..parts.pipeline import Pipeline
from .control import Column, Read, node
from .inbox import Inbox
from .memories import MessageMemory


@dataclass(frozen=True)
class Borders:
    """The LLRs of the bits on each side of the frame, as far as the last tap reaches."""

    llrs_before: list[Value]
    llrs_after: list[Value]


def borders(
    p: Pipeline,
    design: DecoderDesign,
    inbox: Inbox,
    ends_burst: Value,
    last_bits: Value,
    taken: Value,
) -> Borders:
    """The previous frame's decisions as certain, and the next one's inputs. Beyond a burst, 0.

    `last_bits` are the decisions on those that a frame sends last, when it is `taken`.
    """
    p = p.block("borders", "Keeps the bits on each side of a frame, whose ISI reaches into it.")
    reach = design.isi_reach
    ending = p.signal(reach, "last_frames_bits")
    follows = p.signal(1, "follows_a_frame", init=0)
    p.update(ending.eq(last_bits), follows.eq(~ends_burst), when=taken)
    certain = int(design.rule.certain)
    shape = signed(certain.bit_length() + 1)
    before = [Mux(bit, Const(-certain, shape), Const(certain, shape)) for bit in ending]

    # A clock after the frame's last column, the inbox shows the first of the next.
    popped_before = p.delay(inbox.popped, 1, reset=True)
    after = p.signal(reach * design.llr.bits, "next_frames_llrs")
    p.update(after.eq(Mux(ends_burst, 0, Cat(inbox.next_frames_llrs))), when=popped_before)
    return Borders(
        llrs_before=[Mux(follows, llr, 0) for llr in before],
        llrs_after=[llr.as_signed() for llr in split(after, design.llr.bits)],
    )


def isi_nodes(
    p: Pipeline,
    design: DecoderDesign,
    plan: Schedule,
    issued: Read,
    extrinsics: Column,
    borders: Borders,
    is_wanted: Value,
) -> list[Value]:
    """Each bit's from_earlier + from_later, `isi_nodes` clocks after its extrinsic.

    They are 0 unless `is_wanted` was high a clock before.
    """
    p = p.block("isi_nodes", "Each bit tells its neighbours in time what its ISI means for them.")
    nodes = plan.code.nodes
    # The ISI layers come first in the program, so theirs are the first addresses.
    places = len(plan.code.sent) * design.isi_taps
    address_bits = (places - 1).bit_length()
    bits = _message_bits(design)
    memory = MessageMemory(p, "isi_message", places, 2 * nodes, bits)
    asking = memory.asking(issued, extrinsics.read.stage)
    old = memory.read(asking, asking.message_address[:address_bits])

    to_later, to_earlier = _tell(p, design, extrinsics, old[:nodes], old[nodes:])
    exchange = _Exchange(p, design, plan, to_later.read)
    from_earlier = exchange.heard(to_later.words, borders.llrs_before, -1, "from_earlier")
    from_later = exchange.heard(to_earlier.words, borders.llrs_after, +1, "from_later")
    read = exchange.read.later(p)
    memory.write(read.valid_isi, read.message_address[:address_bits], from_earlier + from_later)

    read.later(p).expect(extrinsics.read, plan.latency.isi_nodes)
    totals = plain_sums(p, from_earlier, from_later, bits + 1, "both_sides")
    wanted = [Mux(is_wanted, total, 0) for total in totals]
    return [node(p, r).register(total, "isi_sum") for r, total in enumerate(wanted)]


def _message_bits(design: DecoderDesign) -> int:
    return max(design.largest_isi_messages).bit_length() + 1


def _by_tap(options: Sequence[Value], tap: Value) -> Value:
    return select(options, list(tap))


def _is_clipped(design: DecoderDesign, tap: Value, llr: Value) -> Value:
    half = llr[1:].as_signed()
    limits = design.largest_isi_messages
    return _by_tap([is_below(half, ~limit) | ~is_below(half, limit + 1) for limit in limits], tap)


def isi_message(
    design: DecoderDesign, tap: Value, llr: Value, is_clipped: Value | None = None
) -> Value:
    """sign(coupling) clip(llr / 2, -|coupling|, |coupling|), where -m is ~m. No register.

    If it is known whether the LLR `is_clipped`, only its sign and its low bits need be right.
    """
    if is_clipped is None:
        is_clipped = _is_clipped(design, tap, llr)
    bits = _message_bits(design)
    sign = llr[-1]
    largest = _by_tap([Const(limit, bits - 1) for limit in design.largest_isi_messages], tap)
    clipped = Cat(Mux(is_clipped, largest ^ sign.replicate(bits - 1), llr[1:bits]), sign)
    opposes = _by_tap([Const(coupling < 0, 1) for coupling in design.rule.couplings], tap)
    return (clipped ^ opposes.replicate(bits)).as_signed()


def _tell(
    p: Pipeline,
    design: DecoderDesign,
    extrinsics: Column,
    old_from_earlier: list[Value],
    old_from_later: list[Value],
) -> tuple[Column, Column]:
    """What each bit tells its later neighbour, and its earlier one.

    An extrinsic of more than three times the largest message gives that message, whatever is added
    to it. So the adders need only its sign and its low bits.
    """
    low_bits = (3 * max(design.largest_isi_messages) + 2).bit_length()
    summed = extrinsics.read.later(p)
    compared = summed.later(p)
    is_far, is_negative, near = [], [], []
    for r, extrinsic in enumerate(extrinsics.words):
        top = extrinsic[low_bits:]
        is_far.append(node(p, r).register(top.any() & ~top.all(), "extrinsic_is_far"))
        is_negative.append(node(p, r).register(extrinsic[-1], "extrinsic_is_negative"))
        near.append(extrinsic[: low_bits + 1])

    def told(name: str, old: list[Value]) -> Column:
        messages: list[Value] = []
        for r, total in enumerate(plain_sums(p, near, old, low_bits + 2, name)):
            q = node(p, r)
            held = q.register(total, f"{name}_llr")
            clips = is_far[r] | _is_clipped(design, summed.tap, held)
            is_clipped = q.register(clips, f"{name}_is_clipped")
            sign = Mux(is_far[r], is_negative[r], held[-1])
            llr = q.register(Cat(held[:-1], sign), f"{name}_signed_llr")
            messages.append(q.register(isi_message(design, compared.tap, llr, is_clipped), name))
        return Column(compared.later(p), messages)

    return told("to_later", old_from_earlier), told("to_earlier", old_from_later)


class _Exchange:
    """Hands each message to the neighbour that it is for.

    A column waits here until the last of its bits' neighbours has come. Which column and node a
    neighbour has depends on the tap, and on which part of a whole column this one is.
    """

    def __init__(self, p: Pipeline, design: DecoderDesign, plan: Schedule, coming: Read) -> None:
        self._p = p
        self._design = design
        self._code = code = plan.code
        self._wait = plan.latency.isi_wait
        self._early = early = coming.later(p, self._wait - 1)
        self.read = early.later(p)
        """Of the column that has waited."""
        self._is_at_border = {
            -1: p.register(early.column < code.sent[0] + code.fold, "in_first_column"),
            +1: p.register(early.column > code.sent[-1] - code.fold, "in_last_column"),
        }

    def _part(self, step: int) -> Value:
        """The part that is `step` bits on from this column, a clock before it has waited."""
        fold, part = self._code.fold, self._early.part
        return lookup(part, [(each + step) % fold for each in range(1 << len(part))])[:-1]

    def _from_next_door(self, llrs: list[Value], side: int, name: str) -> dict[int, Value]:
        """By node: the messages of the frame on that side, from the part with the neighbours."""
        p, fold, tap = self._p, self._code.fold, self._early.tap
        part = _by_tap([self._part(side * each) for each in self._design.isi_distances], tap)
        bits = range(len(llrs)) if side > 0 else range(self._code.z - len(llrs), self._code.z)
        by_bit = dict(zip(bits, llrs, strict=True))
        messages = {}
        for r in sorted({bit // fold for bit in bits}):
            unused = next(llr for bit, llr in by_bit.items() if bit // fold == r)
            options = [by_bit.get(fold * r + each, unused) for each in range(fold)]
            message = isi_message(self._design, tap, select(options, list(part)))
            messages[r] = node(p, r).register(message, f"{name}_frame")
        return messages

    def heard(self, told: list[Value], llrs: list[Value], side: int, name: str) -> list[Value]:
        """For each bit, what its neighbour on this side has `told`. `llrs` are beyond the frame."""
        p, code = self._p, self._code
        next_door = self._from_next_door(llrs, side, name)

        def from_neighbour(part: int, r: int, step: int) -> Value:
            column, its_node = code.home(code.bit(part, r) + step)
            inside = p.delay(told[its_node], self._wait - (column - part))
            if 0 <= column < code.fold:
                return inside
            return Mux(self._is_at_border[side], next_door[its_node], inside)

        by_tap = []
        for distance in self._design.isi_distances:
            # The parts fall into two groups, by whether the step wraps round to another node.
            step = side * distance
            last_part = code.fold - 1
            options = [
                [from_neighbour(part, r, step) for r in range(code.nodes)]
                for part in (0, last_part)
            ]
            if step % code.fold:
                wraps = p.register(self._part(step) < step % code.fold, f"{name}_wraps{distance}")
                by_tap.append([Mux(wraps, b, a) for a, b in zip(*options, strict=True)])
            else:
                by_tap.append(options[0])
        each_node = enumerate(zip(*by_tap, strict=True))
        return [node(p, r).register(_by_tap(each, self.read.tap), name) for r, each in each_node]
