"""The matched filter: shifts and adds, and only the outputs that are kept."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth.hdl import Cat, Mux, Value

from ciftn.link.matched_filter import FilterDesign

from ..parts.arithmetic import Term, add, narrow, total
from ..parts.core import split
from ..parts.pipeline import Pipeline


def signed_digits(number: int) -> list[tuple[int, bool]]:
    """The fewest powers of two that add up to a number: (exponent, whether it is subtracted)."""
    digits, exponent = [], 0
    while number:
        if number & 1:
            digit = 2 - (number & 3)
            digits.append((exponent, digit < 0))
            number -= digit
        number, exponent = number >> 1, exponent + 1
    return digits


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
    length, bits = max(starts) + 1, design.input.bits
    rails = [Cat(reversed(words[rail::2])) for rail in range(2)]
    # Where a beat passes between outputs, one filter serves both rails, Q a clock after I.
    shared = beats_an_output > 1
    line_i = _delay_line(p.rail(0), rails[0], moves, length * bits)
    late = p.delay(rails[1], shared, name="samples_q"), p.delay(moves, shared, reset=True)
    line_q = _delay_line(p.rail(1), *late, length * bits)
    if shared:
        turn_of_q = p.delay(due, 2)
        operands = p.signal(len(line_i), "operands")
        # With only a beat between outputs the filter is never idle, and needs no enable.
        busy = p.register(due | p.delay(due, 1), "busy") if beats_an_output > 2 else None
        p.update(operands.eq(Mux(turn_of_q, line_q, line_i)), when=busy)
        results = [
            _output(p.tagged(f"out{n}") if len(starts) > 1 else p, design, operands, start, 2)
            for n, start in enumerate(starts)
        ]
        stage = results[0].stage + 1
        return [word for r in results for word in (r.at(p, stage).value, r.value)], stage
    results = [
        _output(p.rail(2 * n + rail, 2 * len(starts)), design, line, start, 1)
        for n, start in enumerate(starts)
        for rail, line in enumerate((line_i, line_q))
    ]
    return [result.value for result in results], results[0].stage


def _delay_line(p: Pipeline, newest: Value, moves: Value, bits: int) -> Value:
    line = p.signal(bits, "delay_line")
    p.update(line.eq(Cat(newest, line)), when=moves)
    return line


def _output(p: Pipeline, design: FilterDesign, line: Value, start: int, stage: int) -> Term:
    """A tap that equals its mirror image is applied once, to the sum of their two samples."""
    samples = split(line, design.input.bits)[start::-1]
    terms = [Term.constant(design.bias, stage)]
    for n, tap in enumerate(design.taps):
        mirror = len(design.taps) - 1 - n
        is_paired = mirror != n and design.taps[mirror] == tap
        if not tap or (is_paired and mirror < n):
            continue
        folded = Term.word(samples[n], stage, f"tap{n}")
        if is_paired:
            folded = add(p, folded, Term.word(samples[mirror], stage), f"folded{n}")
        terms += [replace(folded, shift=e, negative=minus) for e, minus in signed_digits(tap)]
    return narrow(p, total(p, terms, "filtered"), design.drop, design.output.bits, "symbol")
