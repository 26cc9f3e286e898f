"""The decoder's arithmetic: a row of nodes, which take at most one circulant a clock.

    Read ─► posterior RAM ─► rotator ─► extrinsics ─┬─► check nodes ───┐
                 ▲                          ▲       ├─► ISI nodes ─────┼─► posteriors ─┬─► Update
                 │                     message RAM  └─► extrinsic RAM ─┘       ▲       │
                 │                          ▲                ▲ Write      input LLRs   │
                 └──────────────────────────┴──────────────────────────────────────────┘

Nothing here waits or checks. The schedule issues each Write just as its nodes are finished.
"""

from amaranth.hdl import Value

from ciftn.ldpc import latency
from ciftn.ldpc.decoder import DecoderDesign
from ciftn.ldpc.schedule import Schedule

from ..parts.pipeline import Pipeline
from .check_nodes import check_nodes
from .control import Read, Update, Write
from .isi import Borders, isi_nodes
from .memories import MessageMemory, PosteriorMemory, keep_extrinsics
from .rotator import rotator
from .variable_nodes import extrinsics_of, posteriors_of, stored_message_bits


def datapath(
    p: Pipeline,
    design: DecoderDesign,
    plan: Schedule,
    read: Read,
    write: Write,
    llrs: Value,
    borders: Borders | None,
) -> Update:
    """`llrs` are a column of input, for a Write that loads. `borders` are for any ISI layers."""
    p = p.block("datapath", "The memories, and the nodes that update one circulant at a time.")
    circulants, nodes = len(plan.reads), plan.code.nodes
    posteriors = PosteriorMemory(p, plan, design.extrinsic_bits)
    messages = MessageMemory(p, "message", circulants, nodes, stored_message_bits(design))

    rotated = rotator(p, posteriors.read(read))
    asking = messages.asking(read, rotated.read.stage)
    extrinsics = extrinsics_of(p, rotated, messages.read(asking, asking.message_address))

    checks = check_nodes(p, design, extrinsics)
    isi_sums = []
    if borders:
        is_wanted = write.later(p, latency.EXTRINSIC_READ - 1).isi
        isi_sums = isi_nodes(p, design, plan, read, extrinsics, borders, is_wanted)

    write, kept_extrinsics = keep_extrinsics(p, plan, extrinsics, write)
    update = posteriors_of(p, design, write, kept_extrinsics, checks, isi_sums, llrs)
    posteriors.write(update)
    done = update.write
    messages.write(done.valid & ~done.load, done.message_address, update.messages)
    return update
