"""The decoders' small functions, each against its equation."""

import itertools

import numba
import numpy as np
import pytest

from ciftn.ldpc import columns
from ciftn.ldpc.check_nodes import absorb, check_message, empty_check_node
from ciftn.ldpc.isi import isi_message
from ciftn.ldpc.min_sum import Budget, after_frame
from ciftn.ldpc.sum_product import parity_of_bit, parity_of_both
from ciftn.support import lanes
from ciftn.support.lanes import like, load, store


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
            node = empty_check_node(like(extrinsics, limit + offset))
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
