"""The preamble's correlator: octants, their products at each lag, a pattern, and a plain sum.

Its RAMs are not reset. What they held at a reset is kept out of the sums, which are recursive.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Mux, Value, signed

from ciftn.fixed.formats import signed_bits
from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.correlator import LAGS, OUTPUT_BITS, PHASORS, SUM_TERMS, WORD_TICKS, Lag

from ...parts.arithmetic import lookup
from ...parts.core import split
from ...parts.pipeline import Pipeline
from ...parts.staged import Stage, Staged
from ...parts.storage import delay_line
from .arithmetic import magnitude
from .front_end import Ticks, from_tick

_PRODUCT_BITS = 2
_PRODUCT_BY_CODE = (0, 1, 0, -1)
"""The code of -2 never comes."""


def _octant(p: Pipeline, x: IQ) -> Staged:
    now = Stage(p, *x)
    i, q = now[x.i], now[x.q]
    is_steep = magnitude(q) > magnitude(i)
    octant = Cat(is_steep ^ i[-1] ^ q[-1], i[-1] ^ q[-1], q[-1])
    return now.register(octant, "octant", reset=True)


def _product(p: Pipeline, octant: Staged, lag: Lag, ticks: Ticks) -> IQ:
    """It is 0 before the stream starts."""
    now = Stage(p, octant)
    earlier = now[octant.neighbour(-2 * lag.pairs)]
    turn = now.register((now[octant] - earlier)[: len(earlier)], "turn")
    now = Stage(p, turn)
    has_begun = from_tick(p, ticks, 0, now.number, "has_begun")
    rails = []
    for rail, table in enumerate(zip(*PHASORS, strict=True)):
        value = Mux(has_begun, lookup(now[turn], table), 0)[:_PRODUCT_BITS]
        rails.append(Stage(p.rail(rail), turn).register(value, "product", reset=True))
    return IQ(*rails)


def _words_apart(p: Pipeline, product: IQ, count: int, ticks: Ticks) -> list[IQ]:
    """The product, and as it was at each word before. One wide RAM passes each on to the next."""
    now = Stage(p, *product)
    newest = Cat(now[product.i], now[product.q])
    older = p.signal(len(newest) * (count - 1), "older_products")
    passed_on = Cat(newest, older)[: len(older)]
    p.module.d.comb += older.eq(delay_line(p, passed_on, WORD_TICKS, ticks.number, "word_before"))
    rails = [Staged(part, now.number) for part in split(Cat(newest, older), _PRODUCT_BITS)]
    return [IQ(*rails[n : n + 2]) for n in range(0, len(rails), 2)]


def _pattern(p: Pipeline, products: Sequence[Staged], signs: Sequence[int]) -> Staged:
    """A table adds two products with their signs, and a tree adds up the tables."""
    now = Stage(p, *products)
    terms = []
    for first in range(0, len(products), 2):
        two = products[first : first + 2]
        first_sign, second_sign = [*signs, 0][first : first + 2]
        sums = [
            first_sign * a + second_sign * b for b in _PRODUCT_BY_CODE for a in _PRODUCT_BY_CODE
        ]
        address = Cat(now[each] for each in two)
        table = lookup(address, sums[: 1 << len(address)])
        terms.append(now.register(table, f"two_products{first}", reset=True))
    while len(terms) > 1:
        now = Stage(p, *terms)
        groups = (terms[n : n + 2] for n in range(0, len(terms), 2))
        totals = [sum((now[each] for each in group[1:]), now[group[0]]) for group in groups]
        name = f"pattern_in{len(totals)}_part"
        terms = [now.register(total, f"{name}{n}", reset=True) for n, total in enumerate(totals)]
    shape = signed(signed_bits(-len(signs), len(signs)))
    return Stage(p, terms[0]).wire(terms[0].value, "pattern", shape, reset=True)


def _earlier(
    p: Pipeline, values: Sequence[Value], delay: int, stage: int, ticks: Ticks, name: str
) -> list[Value]:
    """Signed values of one width, `delay` ticks ago. They are 0 until they were first written."""
    line = delay_line(p, Cat(values), delay, ticks.number, name)
    is_written = from_tick(p, ticks, delay, stage, f"{name}_is_written")
    known = p.wire(Mux(is_written, line, 0), f"{name}_or_zero")
    return [part.as_signed() for part in split(known, len(values[0]))]


def _plain_sums(p: Pipeline, terms: Sequence[Staged], apart: int, ticks: Ticks) -> list[Staged]:
    """c[n] = c[n - apart] + term[n] - term[n - 16 x apart], for each term. They share RAMs."""
    now = Stage(p, *terms)
    newest = [now[term] for term in terms]
    oldest = _earlier(p, newest, SUM_TERMS * apart, now.number, ticks, "leaving")
    pairs = enumerate(zip(newest, oldest, strict=True))
    changes = [now.register(new - old, f"change{n}") for n, (new, old) in pairs]

    now = Stage(p, *changes)
    sums = [p.signal(signed(OUTPUT_BITS), f"correlation{n}") for n in range(len(terms))]
    # The sum's own register is one tick of its wait, and is a stage later.
    before = _earlier(p, sums, apart - 1, now.number + 1, ticks, "sums_before")
    each = zip(sums, before, changes, strict=True)
    return [now.update(total, old + now[change]) for total, old, change in each]


def _along_the_word(p: Pipeline, octant: Staged, lag: Lag, ticks: Ticks) -> list[Staged]:
    patterns = []
    for rail, product in enumerate(_product(p, octant, lag, ticks)):
        older = [product.neighbour(-k * lag.ticks_between_signs) for k in range(len(lag.signs))]
        patterns.append(_pattern(p.rail(rail), older, lag.signs.tolist()))
    return patterns


def _over_the_words(p: Pipeline, octant: Staged, lag: Lag, ticks: Ticks) -> list[Staged]:
    """The pattern is 0 until the RAM has products for all of it."""
    older = _words_apart(p, _product(p, octant, lag, ticks), len(lag.signs), ticks)
    patterns = [
        _pattern(p.rail(rail), [each[rail] for each in older], lag.signs.tolist())
        for rail in range(2)
    ]
    now = Stage(p, *patterns)
    is_full = from_tick(p, ticks, (len(lag.signs) - 1) * WORD_TICKS, now.number, "pattern_is_full")
    zero = Const(0, patterns[0].value.shape())
    return [
        now.register(Mux(is_full, now[pattern], zero), f"full_pattern_{rail}")
        for rail, pattern in zip("iq", patterns, strict=True)
    ]


def correlate(p: Pipeline, centred: IQ, ticks: Ticks) -> list[IQ]:
    """The model's c at each lag, with its real part as I."""
    p = p.block("correlator", "Correlates each tick's turn since earlier ones with the preamble's.")
    octant = _octant(p, centred)
    *short_lags, word_lag = LAGS
    patterns = []
    for lag in short_lags:
        patterns += _along_the_word(p.tagged(f"lag{lag.pairs}"), octant, lag, ticks)
    sums = _plain_sums(p.tagged("short"), patterns, WORD_TICKS, ticks)

    p = p.tagged(f"lag{word_lag.pairs}")
    patterns = _over_the_words(p, octant, word_lag, ticks)
    sums += _plain_sums(p, patterns, word_lag.ticks_between_terms, ticks)
    return [IQ(*sums[n : n + 2]) for n in range(0, len(sums), 2)]
