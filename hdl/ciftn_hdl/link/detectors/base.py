"""What the detector datapaths share."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth.hdl import Signal, Value, signed

from ciftn.link.detectors.base import DetectorDesign

from ...parts.arithmetic import Term, Weighted, tables, total
from ...parts.core import split
from ...parts.pipeline import Pipeline


def pair_sums(p: Pipeline, words: Sequence[Value]) -> list[Value]:
    """The sum of the two codes of each pair, I then Q, one stage later."""
    sums = []
    for start in range(0, len(words), 4):
        for rail in range(2):
            first, second = words[start + rail], words[start + 2 + rail]
            held = Signal(signed(len(first) + 1), name="pair_sum", reset_less=True)
            p.m.d.sync += held.eq(first.as_signed() + second.as_signed())
            sums.append(held)
    return sums


def sum_terms(detector: DetectorDesign, sums: Value, stage: int) -> list[Term]:
    """Packed `pair_sums` in the metric's steps. They still lack `half_steps`."""
    words = split(sums, detector.input.bits + 1)
    return [replace(Term.word(word, stage), shift=detector.input_shift) for word in words]


def half_steps(detector: DetectorDesign) -> int:
    """Each input code stands for code + 1/2. This is the two halves of a pair, as a metric."""
    return 1 << detector.input_shift


def rail_tables(
    p: Pipeline, rails: Sequence[list[Weighted]], shared: list[Weighted], constant: int, stage: int
) -> list[list[Term]]:
    """`tables` for each rail, of its own bits and of `shared` ones, which both rails add."""
    shared = [(bit, weights) for bit, weights in shared if any(weights)]
    if len(shared) <= -len(rails[0]) % 4:  # they fit in the spare inputs of a rail's last table
        return [tables(p, own + shared, stage, "isi", constant=constant) for own in rails]
    common = total(p, tables(p, shared, stage, "edge", constant=constant), "edge_sum")
    return [[common, *tables(p, own, stage, "isi")] for own in rails]
