"""The matched filter for slow samples: they wait in RAM, and a few multipliers take turns.

    y = bias + sum over the steps s, and the multipliers u, of weight[s U + u] operand[s U + u]

There are U multipliers on each rail. Operand n is the sample of age n. If the taps are symmetric,
it is that sample plus its mirror image, so that half as many products will do.

A place in the RAM holds a sample and the U - 1 before it, so one read gives a whole step's samples.
The mirror images are read from a second copy. The output is the unfolded filter's, bit for bit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth.hdl import Cat, Mux, Value, signed

from ciftn.link.matched_filter import FilterDesign

from ..parts.arithmetic import Term, add, lookup, narrow, total
from ..parts.core import split
from ..parts.pipeline import Pipeline
from ..parts.storage import READ_STAGES, ram

_WRITTEN, _ADDRESSED = 1, 2
"""Clocks from an output's last sample until that is written, and until its first step is read."""
_READ = _ADDRESSED + READ_STAGES


@dataclass(frozen=True)
class _Folding:
    weights: Sequence[int]
    """By the operand's age. Zeros fill the last step."""
    multipliers: int
    is_mirrored: bool
    doubling: int
    """1 if the weights are twice the taps. The middle sample is its own mirror image, and so counts
    twice, which its weight must then make up for."""

    @property
    def steps(self) -> int:
        return len(self.weights) // self.multipliers


def _folding(taps: Sequence[int], clocks: int) -> _Folding:
    """With the fewest multipliers that form an output in so many clocks."""
    weights, is_mirrored = list(reversed(taps)), taps == taps[::-1]
    half, has_middle = divmod(len(taps), 2)
    doubling = int(is_mirrored and has_middle)
    if is_mirrored:
        weights = [tap << doubling for tap in taps[:half]] + [taps[half]] * has_middle
    multipliers = -(-len(weights) // clocks)
    weights += [0] * (-len(weights) % multipliers)
    return _Folding(weights, multipliers, is_mirrored, doubling)


def folded_filter(
    p: Pipeline,
    design: FilterDesign,
    words: Sequence[Value],
    moves: Value,
    due: Value,
    clocks_per_sample: int,
) -> tuple[list[Value], int]:
    """An output's I and Q, and how many clocks after `due` they are ready.

    The sample `words` is taken when it `moves`. If `due` comes with it, it is an output's last.
    """
    folding = _folding(design.taps, clocks_per_sample * design.sps)
    begins = p.delay(due, _WRITTEN, reset=True)
    operands = _operands(p, design, folding, Cat(words), moves, begins)
    weights = _weights(p, folding, begins, operands[0][0].stage)
    outputs = []
    for rail, of_rail in enumerate(operands):
        q = p.rail(rail)
        pairs = enumerate(zip(of_rail, weights, strict=True))
        products = [_product(q, *both, f"product{n}") for n, both in pairs]
        step_sum = total(q, products, "step_sum")
        is_first = p.delay(due, step_sum.stage, reset=True)
        filtered = q.signal(signed(design.accumulator.bits + folding.doubling), "filtered")
        start = design.bias << folding.doubling
        q.update(filtered.eq(Mux(is_first, start, filtered) + step_sum.value))
        whole = Term.word(filtered[folding.doubling :], step_sum.stage + folding.steps)
        outputs.append(narrow(q, whole, design.drop, design.output.bits, design.output_name))
    return [output.value for output in outputs], outputs[0].stage


def _operands(
    p: Pipeline, design: FilterDesign, folding: _Folding, sample: Value, moves: Value, begins: Value
) -> list[list[Term]]:
    """For each rail and each multiplier. Those of step s come s clocks after their stage."""
    count, oldest = folding.multipliers, len(design.taps) - 1
    depth = 1 << (oldest + design.sps + count).bit_length()
    newest = p.signal(count * len(sample), "newest_samples")
    p.update(newest.eq(Cat(sample, newest)), when=moves)
    writes, write_at = (
        p.delay(moves, _WRITTEN, reset=True),
        p.signal(range(depth), "write_at", init=0),
    )
    p.update(write_at.eq(write_at + 1), when=writes)

    def read(name: str, first_age: int, ages_a_step: int) -> list[list[Term]]:
        read_at = p.signal(range(depth), f"{name}_at")
        p.update(read_at.eq(Mux(begins, write_at - first_age, read_at - ages_a_step)))
        stored = ram(p, f"{name}_ring", depth, (writes, write_at, newest), read_at)
        codes = split(p.wire(stored, f"{name}_samples"), design.input.bits)
        return [[Term.word(code, _READ) for code in codes[rail::2]] for rail in range(2)]

    newer = read("newer", 0, count)
    older = read("older", oldest - (count - 1), -count) if folding.is_mirrored else None

    def operand(rail: int, n: int) -> Term:
        q, name = p.rail(rail), f"operand{n}"
        if older:
            return add(q, newer[rail][n], older[rail][count - 1 - n], name)
        return Term.word(q.register(newer[rail][n].value, name), _READ + 1)

    return [[operand(rail, n) for n in range(count)] for rail in range(2)]


def _weights(p: Pipeline, folding: _Folding, begins: Value, stage: int) -> list[Term]:
    """For each multiplier, in step with operands that are at `stage`."""
    step = p.signal(range(max(folding.steps, 2)), "filter_step")
    restarts = p.delay(begins, stage - _WRITTEN - 2, reset=True)
    p.update(step.eq(Mux(restarts, 0, step + 1)))
    weights = []
    for first in range(folding.multipliers):
        own = list(folding.weights[first :: folding.multipliers])
        entries = own + [0] * ((1 << len(step)) - len(own))
        weight = p.register(
            lookup(step, entries), f"weight{first}", note=f"By step: {str(own)[1:-1]}"
        )
        weights.append(Term(weight, min(entries), max(entries), stage))
    return weights


def _product(p: Pipeline, operand: Term, weight: Term, name: str) -> Term:
    ends = [a * b for a in (operand.low, operand.high) for b in (weight.low, weight.high)]
    product = p.register(operand.value * weight.value, name)
    return Term(product, min(ends), max(ends), operand.stage + 1)
