"""The model's pseudo-random sequences, several bits at a step."""

from functools import reduce
from operator import xor

from amaranth.hdl import Cat, Value

from ciftn.transceiver.prbs import Polynomial


def next_bits(polynomial: Polynomial, state: Value, count: int) -> Value:
    """Those that follow the ones in `state`."""
    assert max(polynomial.taps) + count <= polynomial.length == len(state)
    return reduce(xor, (state[tap : tap + count] for tap in polynomial.taps))


def state_after(polynomial: Polynomial, state: Value, count: int) -> Value:
    return Cat(state[count:], next_bits(polynomial, state, count))
