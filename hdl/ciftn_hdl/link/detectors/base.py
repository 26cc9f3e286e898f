"""What the detector datapaths share."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth.hdl import Value

from ciftn.link.detectors.base import DetectorDesign

from ...parts.arithmetic import Term, Weighted, tables, total
from ...parts.core import split
from ...parts.pipeline import Pipeline


def pair_sums(p: Pipeline, words: Sequence[Value]) -> list[Value]:
    """The sum of the two codes of each pair, I then Q, one stage later."""
    sums = []
    for n in range(count := len(words) // 2):
        first, second = words[n // 2 * 4 + n % 2], words[n // 2 * 4 + n % 2 + 2]
        sums.append(p.rail(n, count).register(first.as_signed() + second.as_signed(), "pair_sum"))
    return sums


def sum_terms(
    detector: DetectorDesign, sums: Value, stage: int, name: str = "waiting_sum"
) -> list[Term]:
    """Packed `pair_sums` in the metric's steps. They still lack `half_steps`."""
    words = split(sums, detector.input.bits + 1)
    return [replace(Term.word(word, stage, name), shift=detector.input_shift) for word in words]


def half_steps(detector: DetectorDesign) -> int:
    """Each input code stands for code + 1/2. This is the two halves of a pair, as a metric."""
    return 1 << detector.input_shift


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
    if len(shared) > -len(rails[0]) % 4:  # too many for the spare inputs of a rail's last table
        both = p.tagged(f"lane{lane}") if len(sums) > 2 else p
        edges = tables(both, shared, stage, "edge_isi", constant=constant)
        common, shared, constant = [total(both, edges, "edge_sum")], [], 0
    totals = []
    for n, own in enumerate(rails, start=2 * lane):
        q = p.rail(n, len(sums))
        isi = tables(q, own + shared, stage, "isi", constant=constant)
        totals.append(total(q, [sums[n], *common, *isi], name))
    return totals
