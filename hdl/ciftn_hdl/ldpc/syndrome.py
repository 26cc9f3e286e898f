"""The syndrome, which says whether the decisions are a codeword. See the model's `stopping`."""

from operator import xor
from typing import NamedTuple

from amaranth.hdl import Cat, Mux, Value

from ciftn.ldpc import latency
from ciftn.ldpc.schedule import Schedule
from ciftn.parts.code import Code

from ..parts.arithmetic import in_a_tree
from ..parts.core import split
from ..parts.pipeline import Pipeline
from ..parts.staged import Staged
from .control import Write, still_iterating
from .rotator import rotated


class Verdict(NamedTuple):
    is_due: Value
    """High for one clock after each judged layer."""
    is_codeword: Value
    ends_iteration: Value


def verdict_on(
    p: Pipeline, plan: Schedule, is_codeword: Value, issued: Write, iterating: Value
) -> Verdict:
    """A layer that was cut off in the frame before has no verdict."""
    clocks = plan.latency.write_to_verdict - 1
    coming = issued.later(p, clocks)
    is_of_this_frame = still_iterating(p, "verdicts_live", iterating, clocks)
    is_due = p.register(coming.judged & is_of_this_frame, "verdict_due", reset=True)
    return Verdict(is_due, is_codeword, coming.later(p).ends_iteration)


def all_at_once(p: Pipeline, code: Code, codeword: Value) -> Value:
    """Whether H times `codeword` is zero, SYNDROME clocks later."""
    p = p.block("syndrome", "Tests the decisions against every check.")
    decisions = Staged(codeword, 0)
    columns = split(codeword, code.z)
    failing = []
    for n, layer in enumerate(code.layers):
        checks = in_a_tree(xor, (columns[column].rotate_right(shift) for column, shift in layer))
        syndrome = decisions.then(p, checks, f"syndrome_layer{n}")
        failing.append(syndrome.then(p, syndrome.value.any(), f"failing_layer{n}"))
    is_zero = failing[0].then(p, ~Cat(layer.value for layer in failing).any(), "syndrome_is_zero")
    assert is_zero.stage == latency.SYNDROME
    return is_zero.value


def by_circulants(p: Pipeline, signs: Value, write: Write) -> tuple[Value, Write]:
    """Whether every layer held since the last judged one, and the Write of which that is said.

    `signs` are the decisions on the column of `write`. Its rotation is the reverse of the
    circulant's shift. So the signs go in backwards, and the checks then come out backwards.
    """
    p = p.block("syndrome", "Tests the decisions against the checks of one circulant at a time.")
    in_checks_order = Cat(rotated(p, list(signs[::-1]), write.rotation, "checked"))
    adding = write.later(p, latency.ROTATOR)
    syndrome = p.signal(len(signs), "layers_syndrome")
    p.update(syndrome.eq(Mux(adding.opens, 0, syndrome) ^ in_checks_order))
    added = adding.later(p)
    layer_fails = p.register(added.closes & syndrome.any(), "layer_fails")
    tested = added.later(p)
    failed_before = p.signal(1, "a_layer_failed", init=0)
    fails = p.wire(failed_before | layer_fails, "syndrome_fails")
    p.update(failed_before.eq(fails & ~tested.judged))
    return p.register(~fails, "syndrome_is_zero"), tested.later(p)
