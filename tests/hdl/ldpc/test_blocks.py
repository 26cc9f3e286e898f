"""The decoder's blocks one at a time: each one's equation, at the latency that the model states."""

import itertools
from dataclasses import fields

import numpy as np
import pytest
from amaranth.hdl import Const, Fragment, Module, Signal, signed

from ciftn import Design, Spec
from ciftn.ldpc import isi as model_isi
from ciftn.ldpc import latency
from ciftn_hdl.cores import CORES
from ciftn_hdl.ldpc.check_nodes import check_message, check_nodes, offset_magnitude
from ciftn_hdl.ldpc.control import Column, Read
from ciftn_hdl.ldpc.gearbox import Gears, gather_columns
from ciftn_hdl.ldpc.isi import isi_message
from ciftn_hdl.ldpc.rotator import rotator
from ciftn_hdl.ldpc.syndrome import all_at_once
from ciftn_hdl.ldpc.variable_nodes import extrinsics_of
from ciftn_hdl.parts.adders import Operands, are_less, differences, plain_sums, sums
from ciftn_hdl.parts.pipeline import Pipeline
from ciftn_hdl.parts.staged import Staged
from ciftn_hdl.verilog.netlist import Netlist
from hdl.simulating import simulate

JOINT = Design(Spec(code="ldpc-3/4", detector="joint", tau=0.375)).decoder
Z = 42


def read_with(**signals):
    unused = {field.name: Const(0) for field in fields(Read) if field.name != "stage"}
    return Read(**unused | signals)


def after(clocks, p, inputs, rows, outputs):
    """For each row of inputs, the outputs this many clocks later."""
    return simulate(p.m, inputs, [*rows, *[rows[-1]] * (clocks - 1)], outputs)[clocks - 1 :]


def as_number(bits):
    return sum(int(bit) << n for n, bit in enumerate(bits))


@pytest.mark.parametrize("count", [2, 3, 7, 21, Z, 64])
def test_the_rotator_for_every_rotation(count):
    p = Pipeline(Module())
    rotation = Signal(range(count))
    words = [Const(r, signed(7)) for r in range(count)]
    rotated = rotator(p, Column(read_with(rotation=rotation), words))
    seen = after(latency.ROTATOR, p, [rotation], [(n,) for n in range(count)], rotated.words)
    assert np.array_equal(seen, [np.roll(range(count), -n) for n in range(count)])


@pytest.mark.parametrize("z", [Z, 33])
@pytest.mark.parametrize("lanes", [1, 2, 4, 8, 16])
def test_columns_are_gathered_from_beats_of_any_width_with_pauses(lanes, z, rng):
    p = Pipeline(Module())
    beat, valid = Signal(2 * lanes), Signal()
    completed, column = gather_columns(p, Staged(beat, 0), valid, Gears.of(z, 2 * lanes))
    bits = rng.integers(0, 2, 18 * z * lanes)
    rows = []
    for each in bits.reshape(-1, 2 * lanes):
        rows += [(as_number(1 - each), 0)] * rng.integers(2) + [(as_number(each), 1)]
    seen = after(completed.stage, p, [beat, valid], rows, [completed.value, column])
    assert [word for is_new, word in seen if is_new] == list(map(as_number, bits.reshape(-1, z)))


def test_a_block_whose_depth_is_not_the_models_is_refused(monkeypatch):
    monkeypatch.setattr(latency, "EXTRINSICS", latency.EXTRINSICS + 1)
    p = Pipeline(Module())
    with pytest.raises(AssertionError, match=r"ldpc/latency\.py says"):
        extrinsics_of(p, Column(read_with(), [Signal(signed(5))]), [Signal(signed(4))])
    Fragment.get(p.m, None)  # or Amaranth warns that the module was never used


def test_an_extrinsic_is_the_posterior_less_the_messages_word_and_carry():
    p = Pipeline(Module())
    posterior, message = Signal(signed(5)), Signal(signed(4))
    extrinsics = extrinsics_of(p, Column(read_with(), [posterior]), [message])
    rows = list(itertools.product(range(-8, 8), range(-8, 8)))
    seen = after(latency.EXTRINSICS, p, [posterior, message], rows, extrinsics.words)
    assert seen == [(llr - (stored >> 1) - (stored & 1),) for llr, stored in rows]


def test_a_check_node_on_layers_that_follow_with_no_gap(rng):
    p = Pipeline(Module())
    extrinsic, column = Signal(signed(10)), Signal(4)
    opens, closes = Signal(), Signal()
    read = read_with(valid_check=Const(1), slot=column, opens=opens, closes=closes)
    (check,) = check_nodes(p, JOINT, Column(read, [extrinsic]))
    # What it would tell each of three bits, if that bit's own extrinsic were positive.
    outputs = [part for n in range(3) for part in check_message(p, check, Const(n), Const(0))]
    layers = rng.choice([-511, -66, -65, -3, -2, -1, 0, 2, 3, 40, 64, 65, 511], (200, 3))
    rows = [(layer[n], n, n == 0, n == 2) for layer in layers for n in range(3)]
    seen = after(latency.CHECK_NODES, p, [extrinsic, column, opens, closes], rows, outputs)
    for layer, told in zip(layers, seen[2::3], strict=True):
        least = np.array([abs(np.delete(layer, n)).min() for n in range(3)])
        assert list(told[0::2]) == list(np.clip(least - JOINT.rule.offset, 0, JOINT.rule.limit))
        assert set(told[1::2]) == {np.count_nonzero(layer < 0) % 2}


@pytest.mark.parametrize("llr_bits", range(4, 9))
def test_the_magnitude_that_a_check_node_takes_from_every_extrinsic(llr_bits):
    design = Design(Spec(code="ldpc-3/4", llr_bits=llr_bits)).decoder
    p = Pipeline(Module())
    extrinsic = Signal(signed(design.extrinsic_bits))
    magnitude = p.register(offset_magnitude(p, design, extrinsic), "magnitude")
    every = np.arange(1 << len(extrinsic)) - (1 << len(extrinsic) - 1)
    seen = after(1, p, [extrinsic], every[:, None], [magnitude])
    assert np.array_equal(
        np.ravel(seen), (abs(every) - design.rule.offset).clip(0, design.rule.limit)
    )


@pytest.mark.parametrize(("row_of", "sign"), [(sums, 1), (differences, -1)])
def test_no_carry_passes_between_the_sums_of_one_chain(row_of, sign, rng):
    p = Pipeline(Module())
    row = [Operands(Signal(signed(4)), Signal(signed(3)), Signal()) for _ in range(8)]
    results = [p.register(result, "result") for result in row_of(p, row, 4, "row")]
    given = rng.integers((-8, -4, 0), (8, 4, 2), (300, len(row), 3))
    seen = after(1, p, [word for each in row for word in each], given.reshape(300, -1), results)
    left, right, carry = given.transpose(2, 0, 1)
    assert np.array_equal(seen, (left + sign * (right + carry) + 8) % 16 - 8)


def test_plain_sums_and_comparisons_in_one_chain(rng):
    p = Pipeline(Module())
    lefts, rights = ([Signal(signed(3)) for _ in range(10)] for _ in range(2))
    unsigned = [(a.as_unsigned(), b.as_unsigned()) for a, b in zip(lefts, rights, strict=True)]
    results = [*plain_sums(p, lefts, rights, 4, "total"), *are_less(p, unsigned, "less")]
    given = rng.integers(-4, 4, (300, 20))
    seen = after(1, p, lefts + rights, given, [p.register(each, "result") for each in results])
    (left, right), (total, less) = np.hsplit(given, 2), np.hsplit(np.array(seen), 2)
    assert np.array_equal(total, left + right)
    assert np.array_equal(less[left != right], (left % 8 < right % 8)[left != right])


def test_an_isi_message_is_the_models_for_every_llr():
    p = Pipeline(Module())
    tap, llr = Signal(range(JOINT.isi_taps)), Signal(signed(8))
    message = p.register(isi_message(JOINT, tap, llr), "message")
    rows = list(itertools.product(range(JOINT.isi_taps), range(-128, 128)))
    expected = [(model_isi.isi_message.py_func(x, JOINT.rule.couplings[n], 1),) for n, x in rows]
    assert after(1, p, [tap, llr], rows, [message]) == expected


def test_the_syndrome_sees_a_wrong_bit_in_any_column(rng):
    p = Pipeline(Module())
    code = JOINT.code
    decisions = Signal(code.n)
    is_zero = all_at_once(p, code.matrix, decisions)
    codeword = as_number(code.encode(rng.integers(0, 2, code.k)))
    errors = [error for bit in range(0, code.n, Z + 1) for error in (0, 1 << bit)]
    seen = after(latency.SYNDROME, p, [decisions], [(codeword ^ e,) for e in errors], [is_zero])
    assert seen == [(error == 0,) for error in errors]


def test_the_core_is_a_decoder_and_an_outbox_and_its_states_have_names():
    netlist = Netlist(CORES["decoder"].hardware(Design(Spec(code="ldpc-13/16"))))
    assert [block.name for block in netlist.top.children] == ["decoder", "outbox"]
    states = {"frame_idle", "frame_loading", "frame_iterating", "frame_offering"}
    assert states <= set(netlist.names.values())
