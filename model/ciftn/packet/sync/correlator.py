"""The preamble's correlator. It needs to know neither the level nor the carrier's offset.

Each tick x is reduced to its octant, which is its phase to the nearest 45 degrees. For a *lag* of
so many pairs, it is then multiplied by the conjugate of the tick that long before it:

    p[n] = PHASORS[octant[n] - octant[n - 2 x lag]]

That takes out the carrier's phase. Its offset f, in cycles a pair, leaves only a fixed turn of
lag x f cycles. In the preamble the products have known signs, and are added up with those:

    c[n] = the sum over the preamble's pairs of sign x p[the tick of that pair]

At the preamble's last pair |c| has a peak, and its angle is that turn.

The preamble is one word of 16 pairs, sent 16 times, each time upright or inverted. So the signs
repeat, and the sum splits into a short pattern and a plain sum of 16 terms.

- At lags 1, 2 and 4, the pattern runs along the word, and the plain sum is over the words. These
  find the pair within the word, but hardly tell one word from the next.
- At lag 16, the pattern runs over the words, and the plain sum is along a word. This finds the
  word, but not the pair. An echo adds to its peak, where it takes from the others'.

Each rail of c is s9. On noise, |c| has an rms of 17 to 19 at every lag.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Array, inline
from ..format import INVERTED, WORD, WORD_PAIRS, WORDS, bits_of
from .arithmetic import IQ, magnitude

WORD_TICKS = 2 * WORD_PAIRS
OCTANTS = 8
PHASORS = ((1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1))
"""The cosine and the sine of each multiple of 45 degrees, rounded."""
SUM_TERMS = 16
"""Of the plain sum: the pairs of a word, or the words."""
OUTPUT_BITS = 9


class Lag(NamedTuple):
    pairs: int
    signs: Array
    """The pattern, from the newest product back."""
    ticks_between_signs: int
    ticks_between_terms: int


def _along_the_word(pairs: int) -> Lag:
    """Products that straddle two words have no fixed sign, and are left out."""
    bits = bits_of(WORD, WORD_PAIRS).astype(np.int8)
    signs = 1 - 2 * (bits[pairs:] ^ bits[:-pairs])
    return Lag(pairs, signs[::-1].copy(), 2, WORD_TICKS)


def _over_the_words() -> Lag:
    signs = 1 - 2 * (INVERTED[1:] ^ INVERTED[:-1]).astype(np.int8)
    return Lag(WORD_PAIRS, signs[::-1].copy(), WORD_TICKS, 2)


LAGS = (_along_the_word(1), _along_the_word(2), _along_the_word(4), _over_the_words())
HISTORY_TICKS = WORDS * WORD_TICKS
"""c depends on fewer ticks before its own than this."""


@inline
def octant(x: IQ) -> int:
    """From 0 to 7, anticlockwise from the I axis. A mirror image inverts the number's bits."""
    in_quadrant = 1 if magnitude(x.q) > magnitude(x.i) else 0
    upper_half = in_quadrant ^ (3 if x.i < 0 else 0)
    return upper_half ^ (7 if x.q < 0 else 0)


@inline
def _products(octants: Array, pairs: int, rail: int, first_in_stream: int) -> Array:
    """One rail of p. It is 0 before the stream starts."""
    products = np.zeros(len(octants), np.int8)
    first = max(first_in_stream, 2 * pairs)
    now, earlier, out = octants[first:], octants[first - 2 * pairs :], products[first:]
    for n in range(len(out)):
        # The sine is the cosine of two octants less. Comparing vectorises, where a table does not.
        turn = np.int8(now[n] - earlier[n] - 2 * rail + 1) & np.int8(OCTANTS - 1)
        out[n] = np.int8(turn < 3) - np.int8((turn > 3) & (turn < 7))
    return products


@inline
def _pattern(products: Array, lag: Lag) -> Array:
    sums = np.zeros_like(products)
    for k, sign in enumerate(lag.signs):
        later = sums[k * lag.ticks_between_signs :]
        if sign > 0:
            for n in range(len(later)):
                later[n] += products[n]
        else:
            for n in range(len(later)):
                later[n] -= products[n]
    return sums


@inline
def _plain_sum(terms: Array, apart: int, out: Array) -> None:
    """The last len(out) sums. Four terms fit a byte, so it adds four sums of four."""
    fours = np.empty(len(out) + 12 * apart, np.int8)
    x = terms[len(terms) - len(fours) - 3 * apart :]
    a, b, c, d = x, x[apart:], x[2 * apart :], x[3 * apart :]
    for n in range(len(fours)):
        fours[n] = a[n] + b[n] + c[n] + d[n]
    a, b, c, d = fours, fours[4 * apart :], fours[8 * apart :], fours[12 * apart :]
    for n in range(len(out)):
        out[n] = a[n] + b[n] + c[n] + d[n]


@inline
def correlate(octants: Array, first_in_stream: int, lag: Lag, rail: int, out: Array) -> None:
    """One rail of c, for all of `octants` but the first `HISTORY_TICKS`.

    Those before `first_in_stream` are 0, and stand for the time before the stream.
    """
    products = _products(octants, lag.pairs, rail, first_in_stream)
    _plain_sum(_pattern(products, lag), lag.ticks_between_terms, out)
