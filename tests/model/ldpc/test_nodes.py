"""The decoders' small functions, each against its equation."""

import itertools

import numba
import numpy as np
import pytest

from ciftn import Ldpc
from ciftn.ldpc import columns
from ciftn.ldpc.check_nodes import absorb, check_message, empty_check_node
from ciftn.ldpc.decisions import syndrome_is_zero
from ciftn.ldpc.isi import isi_message
from ciftn.ldpc.matrices import COLUMNS, Z
from ciftn.ldpc.min_sum import Budget, after_frame
from ciftn.ldpc.sum_product import parity_of_bit, parity_of_both
from ciftn.parts.code import Circulant
from ciftn.support import lanes
from ciftn.support.lanes import load, store


@pytest.fixture
def lane_kernel(monkeypatch):
    """With no cache, which would not notice a change to a test."""
    monkeypatch.setattr(lanes, "kernel", numba.njit)
    return lanes.lane_kernel


@pytest.mark.parametrize("dtype", [np.int16, np.float32])
def test_a_check_node_of_three_bits_for_every_input(dtype, lane_kernel):
    offset = 1
    limit = 3

    @lane_kernel
    def check(messages, extrinsics):
        for first in range(0, len(extrinsics), 3):
            node = empty_check_node(extrinsics, offset, limit)
            for n in range(first, first + 3):
                node = absorb(node, load(extrinsics, n))
            for n in range(first, first + 3):
                store(messages, n, check_message(node, load(extrinsics, n), offset))

    inputs = np.array(list(itertools.product(range(-6, 6), repeat=3)), dtype)
    extrinsics = inputs.reshape(-1, columns.VECTOR, 3).transpose(0, 2, 1).copy()
    messages = np.empty_like(extrinsics)
    check(messages.reshape(-1, columns.VECTOR), extrinsics.reshape(-1, columns.VECTOR))
    for bit in range(3):
        others = np.delete(extrinsics, bit, axis=1)
        magnitude = np.clip(abs(others).min(axis=1) - offset, 0, limit)
        assert np.array_equal(messages[:, bit], np.sign(others).prod(axis=1) * magnitude)


def test_a_circulant_reads_and_writes_its_shift_of_a_column(lane_kernel):
    @lane_kernel
    def negate(seen, frame, place):
        stored = columns.new_columns(np.int16)
        columns.load_columns(stored, COLUMNS, frame, 0)
        store(seen, COLUMNS, columns.read_circulant(stored, place))
        columns.write_circulant(stored, place, 0 - load(seen, COLUMNS))
        for column in range(COLUMNS):
            store(seen, column, columns.read_column(stored, column))

    frame = np.arange(1, COLUMNS * Z + 1).reshape(COLUMNS, Z)
    seen = np.empty((COLUMNS + 1, columns.VECTOR), np.int16)
    for column, shift in itertools.product((0, 7, COLUMNS - 1), range(Z)):
        (place,) = columns.graph_of([[Circulant(column, shift)]]).places
        negate(seen, columns.padded(frame, np.int16), place)
        assert np.array_equal(seen[COLUMNS, :Z], np.roll(frame[column], -shift))
        signs = np.where(np.arange(COLUMNS) == column, -1, 1)
        assert np.array_equal(seen[:COLUMNS, :Z], signs[:, None] * frame)


def test_the_syndrome_sees_any_one_wrong_bit(lane_kernel, rng):
    @lane_kernel
    def passes(llrs, graph):
        stored = columns.new_columns(np.int16)
        columns.load_columns(stored, COLUMNS, llrs, 0)
        return syndrome_is_zero(stored, graph, 0)

    code = Ldpc("ldpc-1/2")
    llrs = columns.padded(-code.encode(rng.integers(0, 2, code.k)).astype(int), np.int16)
    assert passes(llrs, code.graph)
    for bit in range(code.n):
        assert not passes(llrs ^ -(np.arange(len(llrs)) == bit).astype("i2"), code.graph)


def test_an_isi_message_is_half_the_llr_clipped_to_the_coupling():
    for llr, coupling in itertools.product(range(-20, 21), range(-6, 6)):
        strength = coupling + 0.5
        expected = np.sign(strength) * np.clip(llr // 2 + 0.5, -abs(strength), abs(strength))
        assert isi_message.py_func(llr, coupling, 1) + 0.5 == expected


def test_parities_stand_in_for_the_tanh_rule_and_do_not_saturate():
    def message(a, b):
        bits = (parity_of_bit.py_func(np.exp(llr)) for llr in (a, b))
        both = parity_of_both.py_func(*bits)
        return np.log(both.even / both.odd)

    llrs = np.linspace(-10, 10, 41)
    assert np.tanh(message(llrs, 3) / 2) == pytest.approx(np.tanh(llrs / 2) * np.tanh(3 / 2))
    assert message(-90, 300) == pytest.approx(-90)


def test_the_budget_runs_down_to_what_is_earned_and_fills_up_to_its_most():
    budget = Budget(in_hand=10, earned=4, most=10)
    in_hand = []
    for iterations_run in (7, 7, 4, 1, 1, 1):
        budget = after_frame.py_func(budget, iterations_run)
        in_hand.append(budget.in_hand)
    assert in_hand == [7, 4, 4, 7, 10, 10]
