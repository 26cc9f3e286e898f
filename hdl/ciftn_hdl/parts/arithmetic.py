"""Pipelined arithmetic with no multipliers. Each partial sum is as wide as its range needs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from amaranth.hdl import Cat, Const, Mux, Value, signed

from ciftn.fixed.formats import signed_bits

from .pipeline import Pipeline

TABLE_INPUTS = 4
"""Those of a LUT."""


@dataclass(frozen=True)
class Term:
    """The number (+ or -) value x 2^shift, ready at a pipeline stage."""

    value: Value
    """Signed, from `low` to `high`."""
    low: int
    high: int
    stage: int
    shift: int = 0
    negative: bool = False
    name: str = ""
    """For its delays, if `value` is no signal."""

    @classmethod
    def word(cls, value: Value, stage: int, name: str = "") -> "Term":
        """A two's complement word that may hold any code."""
        half = 1 << (len(value) - 1)
        word = value if value.shape().signed else value.as_signed()
        return cls(word, -half, half - 1, stage, name=name)

    @classmethod
    def constant(cls, number: int, stage: int) -> "Term":
        return cls(Const(number, signed(signed_bits(number, number))), number, number, stage)

    def __neg__(self) -> "Term":
        return replace(self, negative=not self.negative)

    def at(self, p: Pipeline, stage: int) -> "Term":
        later = p.delay(self.value, stage - self.stage, name=self.name)
        return replace(self, value=later, stage=stage)

    @property
    def number(self) -> Value:
        """The value with its shift applied."""
        assert not self.negative
        return self.value.shift_left(self.shift)


def add(p: Pipeline, a: Term, b: Term, name: str, limits: tuple[int, int] | None = None) -> Term:
    """a + b, one stage after the later of them. `limits` are its value's, if they are known."""
    if a.negative and not b.negative:
        a, b = b, a
    stage, shift = max(a.stage, b.stage), min(a.shift, b.shift)
    a, b = a.at(p, stage), b.at(p, stage)
    up_a, up_b = a.shift - shift, b.shift - shift
    x, y = a.value.shift_left(up_a), b.value.shift_left(up_b)
    if a.negative == b.negative:
        low, high = (a.low << up_a) + (b.low << up_b), (a.high << up_a) + (b.high << up_b)
        result = x + y
    else:
        low, high = (a.low << up_a) - (b.high << up_b), (a.high << up_a) - (b.low << up_b)
        result = x - y
    low, high = limits or (low, high)
    held = p.signal(signed(signed_bits(low, high)), name)
    if isinstance(a.value, Const):  # a constant less y is that constant, plus 1, plus ~y
        subtracts = a.negative != b.negative
        result = _plus(~y if subtracts else y, (a.low << up_a) + subtracts, len(held))
    p.update(held.eq(result))
    return Term(held, low, high, stage + 1, shift, a.negative)


def _plus(value: Value, number: int, bits: int) -> Value:
    """The signed value + number, as gates, which spares the ends of a carry chain."""
    carry, result = Const(0), []
    for n in range(bits):
        bit = value[min(n, len(value) - 1)]
        result.append(~bit ^ carry if number >> n & 1 else bit ^ carry)
        carry = bit | carry if number >> n & 1 else bit & carry
    return Cat(result)


def total(p: Pipeline, terms: Sequence[Term], name: str) -> Term:
    """The sum, by a tree with one adder a stage. Early terms go first, and small ones together."""
    terms = list(terms)
    if all(term.negative for term in terms):
        terms.append(Term.constant(0, terms[0].stage))
    for part in range(1, count := len(terms)):
        terms.sort(key=lambda term: (term.stage, (term.high - term.low) << term.shift))
        (a, b, *terms), own_name = terms, name + f"_part{part}" * (part < count - 1)
        finer, coarser = sorted((a, b), key=lambda term: term.shift)
        # In x - 2^n y, the low n bits need no logic. In 2^n y - x they do, so that is turned round.
        turns = finer.negative and not coarser.negative and finer.shift < coarser.shift
        if turns and not all(term.negative for term in terms):
            terms.insert(0, -add(p, -a, -b, own_name))
        else:
            terms.insert(0, add(p, a, b, own_name))
    return terms[0]


def in_a_tree(gate: Callable[[Value, Value], Value], values: Iterable[Value]) -> Value:
    """All of them through two-input gates. A chain of hundreds would be too deep for Amaranth."""
    every = list(values)
    if len(every) == 1:
        return every[0]
    half = len(every) // 2
    return gate(in_a_tree(gate, every[:half]), in_a_tree(gate, every[half:]))


def lookup(address: Value, entries: Sequence[int]) -> Value:
    """A table of signed constants, as one truth table for each bit of the result."""
    columns = []
    for bit in range(signed_bits(min(entries), max(entries))):
        column = [entry >> bit & 1 for entry in entries]
        if len(set(column)) == 1:
            columns.append(Const(column[0], 1))
        else:
            truth = sum(one << row for row, one in enumerate(column))
            columns.append(Const(truth, len(entries)).bit_select(address, 1))
    return Cat(columns).as_signed()


Weighted = tuple[Value, Sequence[int]]
"""A bit, and what it adds when it is set: one weight for each phase."""


def tables(
    p: Pipeline,
    bits: Sequence[Weighted],
    stage: int,
    name: str,
    *,
    constant: int = 0,
    phase: Value | None = None,
    keep: bool = False,
) -> list[Term]:
    """Terms that add up to `constant` plus the weights of the set bits: distributed arithmetic.

    `keep` stops synthesis from merging their registers with those of like tables.
    """
    bits = [(bit, weights) for bit, weights in bits if any(weights)]
    if not bits:
        return [Term.constant(constant, stage)] if constant else []
    select = Cat() if phase is None else phase
    # Four inputs fill a LUT4. With a phase, a fifth costs less than the adders that it saves.
    size = max(2, TABLE_INPUTS + 1 - len(select)) if len(select) else TABLE_INPUTS
    terms = []
    for start in range(0, len(bits), size):
        group = bits[start : start + size]
        phases = len(group[0][1])
        entries = [
            constant * (start == 0)
            + sum(weights[row % phases] for n, (_, weights) in enumerate(group) if code >> n & 1)
            for row in range(1 << len(select))
            for code in range(1 << len(group))
        ]
        shift = min((entry & -entry).bit_length() - 1 for entry in entries if entry)
        entries = [entry >> shift for entry in entries]
        table = name + f"_table{start // size + 1}" * (len(bits) > size)
        address = p.wire(Cat(*(bit for bit, _ in group), select), f"{table}_address")
        note = f"By address{f', in steps of {1 << shift}' * (shift > 0)}: {str(entries)[1:-1]}"
        value = p.register(lookup(address, entries), table, note=note, keep=keep)
        terms.append(Term(value, min(entries), max(entries), stage + 1, shift))
    return terms


def is_below(value: Value, limit: int) -> Value:
    """value < limit, as gates: on a constant, that is a third the size of a carry chain."""
    half = 1 << (len(value) - 1)
    if not -half < limit < half:
        return Const(limit >= half, 1)
    below = None
    for n, bit in enumerate(value):
        clear = bit if n == len(value) - 1 else ~bit  # offset binary inverts the sign
        if (limit + half) >> n & 1:
            below = clear if below is None else clear | below
        elif below is not None:
            below = clear & below
    return below


def select(options: Sequence[Value], index: Sequence[Value]) -> Value:
    """options[index], the lowest bit of the index first. Constant bits cost nothing.

    An index beyond the options gives one of them.
    """
    options = list(options)
    for bit in index:
        options += options[-1:] * (len(options) % 2)
        if isinstance(bit, Const):
            options = options[bit.value :: 2]
        else:
            pairs = zip(options[0::2], options[1::2], strict=True)
            options = [zero if zero is one else Mux(bit, one, zero) for zero, one in pairs]
    return options[0]


def saturated(p: Pipeline, value: Value, bits: int, name: str) -> Value:
    """Its low `bits` bits are the signed result."""
    value = p.wire(value, f"{name}_floor")
    if len(value) <= bits:
        return value
    sign, top = value[-1], value[bits - 1 :]
    return Mux(top.any() & ~top.all(), Cat((~sign).replicate(bits - 1), sign), value[:bits])


def narrow(p: Pipeline, term: Term, drop: int, bits: int, name: str) -> Term:
    """Floor away `drop` bits (append them if negative), then saturate to `bits`. One stage."""
    value = saturated(p, term.number.shift_right(drop), bits, name)
    held = p.signal(signed(bits), name)
    p.update(held.eq(value))
    return Term.word(held, term.stage + 1)
