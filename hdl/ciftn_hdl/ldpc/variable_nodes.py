"""The variable nodes: one half on the way to the check nodes, and one on the way back.

    extrinsic = posterior - old message
    posterior = extrinsic + new message

A message is stored as a word with a carry below it, and stands for word + carry. Negating one then
takes no adder, as -m is ~m + 1. Neither does the half step in each of a bit's two ISI messages.
"""

from amaranth.hdl import Cat, Const, Mux, Value, signed

from ciftn.ldpc import latency
from ciftn.ldpc.decoder import DecoderDesign

from ..parts.adders import Operands, differences, sums
from ..parts.core import split
from ..parts.pipeline import Pipeline
from .check_nodes import CheckNode, check_message
from .control import Column, Update, Write, node


def stored_message_bits(design: DecoderDesign) -> int:
    return design.message.bits + 1


def _message(word: Value, carry: Value) -> Value:
    return Cat(carry, word).as_signed()


def _with_messages(llrs: list[Value], messages: list[Value]) -> list[Operands]:
    pairs = zip(llrs, messages, strict=True)
    return [Operands(llr, message[1:], carry=message[0]) for llr, message in pairs]


def extrinsics_of(p: Pipeline, posteriors: Column, old_messages: list[Value]) -> Column:
    p = p.block("extrinsics", "Takes a circulant's old messages off its column's posteriors.")
    row = _with_messages(posteriors.words, old_messages)
    less_messages = differences(p, row, len(posteriors.words[0]), "less_message")
    extrinsics: list[Value] = [
        node(p, r).register(each, "extrinsic") for r, each in enumerate(less_messages)
    ]
    read = posteriors.read.later(p)
    read.expect(posteriors.read, latency.EXTRINSICS)
    return Column(read, extrinsics)


def posteriors_of(
    p: Pipeline,
    design: DecoderDesign,
    write: Write,
    extrinsics: list[Value],
    checks: list[CheckNode],
    isi_sums: list[Value],
    llrs: Value,
) -> Update:
    """Every input is at the stage of `write`, which chooses the source of the new messages.

    A load uses the same adder: its message is the input LLR, and its extrinsic is 0. `llrs` and
    `isi_sums` are 0 unless they are chosen, so they need only be ORed in.
    """
    p = p.block("posteriors", "Forms the new messages, and adds them to make the new posteriors.")
    posterior_bits = design.formats["posterior"].bits
    from_checks = p.wire(~write.isi & ~write.load, "message_is_from_checks")
    messages: list[Value] = []
    kept: list[Value] = []
    for r, llr in enumerate(split(llrs, design.llr.bits)):
        q = node(p, r)
        magnitude, negative = check_message(q, checks[r], write.slot, extrinsics[r])
        ones_complement = Cat(magnitude, Const(0, 1)) ^ negative.replicate(len(magnitude) + 1)
        chosen = _message(ones_complement, carry=negative)
        chosen = Mux(from_checks, chosen, 0) | _message(llr, carry=Const(0, 1))
        if isi_sums:
            chosen |= _message(isi_sums[r], carry=write.isi)

        message = q.signal(signed(stored_message_bits(design)), "message")
        q.update(message.eq(chosen))
        messages.append(message)
        kept.append(q.register(Mux(write.load, 0, extrinsics[r]), "kept_extrinsic"))
    totals = sums(p, _with_messages(kept, messages), posterior_bits, "plus_message")
    posteriors: list[Value] = [node(p, r).wire(each, "posterior") for r, each in enumerate(totals)]
    done = write.later(p)
    done.expect(write, latency.POSTERIORS)
    return Update(done, messages, posteriors)
