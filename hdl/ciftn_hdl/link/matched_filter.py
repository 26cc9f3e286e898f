"""The matched filter: shifts and adds, and only the outputs that are kept."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from amaranth.hdl import Cat, Mux, Value

from ciftn.link.matched_filter import FilterDesign

from ..parts.arithmetic import Term, add, narrow, total
from ..parts.core import split
from ..parts.pipeline import FAN_OUT, Pipeline
from ..parts.shared_sums import SAMPLES, Digit, adders_for


def is_wide(words: Sequence[Value]) -> bool:
    """If so, a beat enters the delay line a clock late, which leaves time to copy its enable."""
    return sum(map(len, words)) > 2 * FAN_OUT


def filter_block(p: Pipeline, name: str = "matched_filter") -> Pipeline:
    return p.block(name, "The delay lines, and the taps as shifts and adds.")


def matched_filter(
    p: Pipeline,
    design: FilterDesign,
    words: Sequence[Value],
    moves: Value,
    due: Value,
    starts: Sequence[int],
    beats_an_output: int,
) -> tuple[list[Value], int]:
    """Filter outputs (I, Q, I, Q, ...), and how many clocks after `due` they are ready.

    `p` is its `filter_block`.

    A beat of `words` enters the delay line when it `moves`. If `due` comes with it, an output is
    formed for each of `starts`: the age in the line of the sample under its first tap. `due`
    comes at most once in `beats_an_output` clocks.
    """
    bits = (max(starts) + 1) * design.input.bits
    rails = [Cat(reversed(words[rail::2])) for rail in range(2)]
    if beats_an_output == 1:
        lag = int(is_wide(words))
        lines = [_delay_line(p.rail(rail), rails[rail], moves, bits, lag) for rail in range(2)]
        i, q = (_outputs(p.rail(rail), design, lines[rail], starts, 1 + lag) for rail in range(2))
        return [each.value for both in zip(i, q, strict=True) for each in both], i[0].stage
    # Where a beat passes between outputs, one filter serves both rails, Q a clock after I.
    line_i = _delay_line(p.rail(0), rails[0], moves, bits, lag=0)
    late = p.delay(rails[1], 1, name="samples_q"), p.delay(moves, 1, reset=True)
    line_q = _delay_line(p.rail(1), *late, bits, lag=0)
    turn_of_q = p.delay(due, 2, reset=True)
    operands = p.signal(bits, "operands")
    # With only a beat between outputs the filter is never idle, and needs no enable.
    busy = p.register(due | p.delay(due, 1, reset=True), "busy") if beats_an_output > 2 else None
    p.update(operands.eq(Mux(turn_of_q, line_q, line_i)), when=busy)
    results = _outputs(p, design, operands, starts, 2)
    stage = results[0].stage + 1
    return [word for r in results for word in (r.at(p, stage).value, r.value)], stage


def _delay_line(p: Pipeline, newest: Value, moves: Value, bits: int, lag: int) -> Value:
    line = p.signal(bits, "delay_line")
    if lag:
        p.load(line, Cat(p.register(newest, "newest_samples"), line), moves, "line_moves")
    else:
        p.update(line.eq(Cat(newest, line)), when=moves)
    return line


def _outputs(
    p: Pipeline, design: FilterDesign, line: Value, starts: Sequence[int], stage: int
) -> list[Term]:
    """Of one rail, the earliest first."""
    samples = split(line, design.input.bits)[starts[0] :: -1]
    adders = adders_for(design.taps, design.sps, len(starts))

    @cache
    def word(source: int, place: int) -> Term:
        if source == SAMPLES:
            return Term.word(samples[place], stage, f"tap{place}")
        first, second = (term(operand, place) for operand in adders.shared[source - 1])
        limits = adders.limits(source, design.input.bits)
        return add(p, first, second, f"shared{source}_from{place}", limits)

    def term(digit: Digit, offset: int) -> Term:
        found = word(digit.source, digit.place + offset)
        return replace(found, shift=found.shift + digit.shift, negative=digit.negative)

    outputs = []
    for n, start in enumerate(starts):
        q = p.tagged(f"out{n}") if len(starts) > 1 else p
        terms = [term(digit, starts[0] - start) for digit in adders.digits]
        filtered = total(q, [Term.constant(design.bias, stage), *terms], "filtered")
        outputs.append(narrow(q, filtered, design.drop, design.output.bits, design.output_name))
    return outputs
