"""What the detector datapaths share."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth.hdl import Value

from ciftn.link.detectors.base import DetectorDesign

from ...parts.arithmetic import TABLE_INPUTS, Term, Weighted, tables, total
from ...parts.core import split
from ...parts.pipeline import Flow, Pipeline
from ...parts.probes import probe


def pair_sums(
    p: Pipeline, detector: DetectorDesign, flow: Flow, words: Sequence[Value]
) -> list[Value]:
    """The sum of the codes of each pair, I then Q, one stage later.

    Where the matched filter has formed the sums, `words` are those.
    """
    sums, count = [], 2 * detector.lanes
    each = len(words) // count
    for n in range(count):
        pair, rail = divmod(n, 2)
        of_pair = words[rail::2][pair * each : (pair + 1) * each]
        first, *others = (word.as_signed() for word in of_pair)
        sums.append(p.rail(n, count).register(sum(others, first), "pair_sum"))
    probe(p, "pair_sum", [flow.valid], sums, lag=1)
    return sums


def negative(detector: DetectorDesign, code: Value) -> Value:
    """The sign of a pair sum. Two codes' halves add up to a whole step, so that -1 is then zero."""
    return code[-1] & ~code.all() if detector.symbols > 1 else code[-1]


def sum_terms(
    detector: DetectorDesign, sums: Value, stage: int, name: str = "waiting_sum"
) -> list[Term]:
    """Packed `pair_sums` in the metric's steps. They still lack the detector's `half_steps`."""
    words = split(sums, len(sums) // (2 * detector.lanes))
    return [replace(Term.word(word, stage, name), shift=detector.input_shift) for word in words]


def cancelled(
    p: Pipeline,
    sums: Sequence[Term],
    lane: int,
    rails: Sequence[list[Weighted]],
    shared: list[Weighted],
    constant: int,
    name: str,
) -> list[Term]:
    """A lane's two sums, plus `constant` and the weights of each rail's and the `shared` bits."""
    shared, stage = [(bit, weights) for bit, weights in shared if any(weights)], sums[0].stage
    common = []
    spare_inputs = -len(rails[0]) % TABLE_INPUTS  # of a rail's last table
    if len(shared) > spare_inputs:
        both = p.tagged(f"lane{lane}") if len(sums) > 2 else p
        edges = tables(both, shared, stage, "edge_isi", constant=constant)
        common, shared, constant = [total(both, edges, "edge_sum")], [], 0
    totals = []
    for n, own in enumerate(rails, start=2 * lane):
        q = p.rail(n, len(sums))
        isi = tables(q, own + shared, stage, "isi", constant=constant)
        totals.append(total(q, [sums[n], *common, *isi], name))
    return totals
