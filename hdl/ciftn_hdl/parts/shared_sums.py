"""The adders of a filter with constant taps, with each sum that recurs formed only once.

A tap is a few signed powers of two, so an output is a sum of shifted samples:

    y[k] = sum of (+ or -) 2^shift x[k step + place]

Wherever two of those terms stand in the same relation as two others, as x[3] + 2 x[5] does to
8 x[7] + 16 x[9], one *shared sum* s[n] = x[n] + 2 x[n + 2] can replace both pairs. That saves an
adder whenever the same s[n] is wanted twice: by one output, or by two of those that are formed side
by side. The relation that saves most is taken first, until none saves any. This is Hartley's
elimination of common subexpressions.

For a symmetric filter with few outputs, it is better to begin by adding each sample to the one
under its tap's mirror image. Both ways are tried.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

SAMPLES = 0
"""The source that is the input. Shared sums are the sources 1, 2, ..."""
_REACH = 16
"""Terms that are more places apart are not paired. That would be slow, and would save little."""


class Digit(NamedTuple):
    """The term (+ or -) 2^shift source[place]."""

    place: int
    source: int
    shift: int
    negative: bool


class SharedSum(NamedTuple):
    """s[n] = first + second, with n added to both their places."""

    first: Digit
    second: Digit


class Adders(NamedTuple):
    shared: tuple[SharedSum, ...]
    """Source n is `shared[n - 1]`."""
    digits: tuple[Digit, ...]
    """Their sum is the first output. Each later one has them `step` places on."""

    def weights(self, source: int) -> Counter[int]:
        """What a source has of each sample, by place."""
        if source == SAMPLES:
            return Counter({0: 1})
        weights = Counter[int]()
        for digit in self.shared[source - 1]:
            gain = (-1 if digit.negative else 1) << digit.shift
            for place, weight in self.weights(digit.source).items():
                weights[digit.place + place] += gain * weight
        return weights

    def limits(self, source: int, bits: int) -> tuple[int, int]:
        """The least and the most of a source, for samples of so many bits.

        Its two operands may hold the same sample, so they need not reach their own limits at once.
        """
        codes = -(1 << bits - 1), (1 << bits - 1) - 1
        ends = [sorted(weight * code for code in codes) for weight in self.weights(source).values()]
        return sum(low for low, _ in ends), sum(high for _, high in ends)


def signed_digits(number: int) -> Iterator[tuple[int, bool]]:
    """The fewest powers of two that add up to a number: (exponent, whether it is subtracted)."""
    exponent = 0
    while number:
        if number & 1:
            digit = 2 - (number & 3)
            yield exponent, digit < 0
            number -= digit
        number, exponent = number >> 1, exponent + 1


Pair = tuple[Digit, Digit]


def _relation(pair: Pair) -> SharedSum:
    first, second = pair
    shift = min(first.shift, second.shift)
    distance, is_difference = second.place - first.place, first.negative != second.negative
    return SharedSum(
        Digit(0, first.source, first.shift - shift, False),
        Digit(distance, second.source, second.shift - shift, is_difference),
    )


class _Search:
    def __init__(self, offsets: range) -> None:
        self._offsets = offsets
        """The place of each output's first sample."""
        self.digits: set[Digit] = set()
        self.shared: list[SharedSum] = []
        self._pairs: defaultdict[SharedSum, list[Pair]] = defaultdict(list)
        """Those that have each relation. Some of their digits may be gone."""
        self._queue: list[tuple[tuple[int, int], SharedSum]] = []
        """The relations, by what they saved when they were last looked at."""

    def add(self, digits: Sequence[Digit]) -> None:
        relations = set()
        for digit in digits:
            near = (other for other in self.digits if abs(other.place - digit.place) <= _REACH)
            for other in sorted(near):
                pair = min(digit, other), max(digit, other)
                relations.add(relation := _relation(pair))
                self._pairs[relation].append(pair)
            self.digits.add(digit)
        for relation in relations:
            if len(self._pairs[relation]) > 1:
                heapq.heappush(self._queue, (self._rank(relation), relation))

    def _replaceable(self, relation: SharedSum) -> list[Pair]:
        """No two of them have a digit in common."""
        used, pairs = set[Digit](), []
        for pair in self._pairs[relation]:
            if self.digits.issuperset(pair) and used.isdisjoint(pair):
                used.update(pair)
                pairs.append(pair)
        return pairs

    def _rank(self, relation: SharedSum) -> tuple[int, int]:
        """The adders that it adds, which is negative. Between equals, the narrower is first."""
        places = [first.place for first, _ in self._replaceable(relation)]
        formed = {place + offset for place in places for offset in self._offsets}
        saved = len(places) * len(self._offsets) - len(formed)
        return -saved, relation.first.shift + relation.second.shift

    def share_all(self) -> Adders:
        while self._queue:
            ranked, relation = heapq.heappop(self._queue)
            rank = self._rank(relation)
            if rank[0] < 0 and rank != ranked:
                heapq.heappush(self._queue, (rank, relation))
            elif rank[0] < 0:
                self._share(relation)
        return Adders(tuple(self.shared), tuple(sorted(self.digits)))

    def _share(self, relation: SharedSum) -> None:
        self.shared.append(relation)
        pairs, source = self._replaceable(relation), len(self.shared)
        self.digits.difference_update(*pairs)
        self.add([Digit(a.place, source, min(a.shift, b.shift), a.negative) for a, b in pairs])


def _searched(taps: tuple[int, ...], offsets: range, *, mirrored: bool) -> Adders:
    search, digits = _Search(offsets), list[Digit]()
    for place, tap in enumerate(taps):
        source, to_mirror = SAMPLES, len(taps) - 1 - 2 * place
        if mirrored and tap and to_mirror and taps[place + to_mirror] == tap:
            if to_mirror < 0:
                continue
            ends = (Digit(end, SAMPLES, 0, False) for end in (0, to_mirror))
            search.shared.append(SharedSum(*ends))
            source = len(search.shared)
        digits += [Digit(place, source, *digit) for digit in signed_digits(tap)]
    search.add(digits)
    return search.share_all()


def _count(adders: Adders, offsets: range) -> int:
    """Of the adders of all the outputs, with one for each output's constant."""
    places = defaultdict[int, set[int]](set)
    for digit in adders.digits:
        places[digit.source].update(digit.place + offset for offset in offsets)
    for source in range(len(adders.shared), SAMPLES, -1):
        for operand in adders.shared[source - 1]:
            places[operand.source].update(operand.place + place for place in places[source])
    shared = sum(len(places[source]) for source in places if source != SAMPLES)
    return shared + len(adders.digits) * len(offsets)


@lru_cache(maxsize=256)
def adders_for(taps: tuple[int, ...], step: int, outputs: int) -> Adders:
    """For so many outputs side by side, each `step` samples after the one before."""
    offsets = range(0, step * outputs, step)
    ways = [_searched(taps, offsets, mirrored=True)]
    if outputs > 1:
        ways.append(_searched(taps, offsets, mirrored=False))
    return min(ways, key=lambda adders: _count(adders, offsets))
