import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ciftn import Demodulator, Design, Detector, Modulator, Receiver, Spec, Transmitter
from specs import random_spec


def burst_for(block, design, pairs, rng):
    if block is Transmitter:
        return rng.integers(0, 2, 2 * pairs)
    count = (
        design.modulation.symbols * pairs
        if block is Detector
        else design.modulation.samples(2 * pairs) + 1
    )
    return rng.integers(-32768, 32768, (count, 2), np.int16)


@pytest.mark.parametrize("block", [Transmitter, Detector, Receiver])
@given(
    seed=st.integers(0, 10**6),
    pairs=st.integers(0, 120),
    cuts=st.lists(st.floats(0, 1), max_size=30),
)
def test_any_chunking_gives_the_same_output(block, seed, pairs, cuts):
    design, rng = Design(random_spec(seed)), np.random.default_rng(seed)
    burst, model = burst_for(block, design, pairs, rng), block(design)
    model(burst_for(block, design, 5, rng))  # an earlier burst must leave no trace
    *chunks, final = np.split(burst, sorted(int(cut * len(burst)) for cut in cuts))
    pieces = [model.process(chunk) for chunk in chunks] + [model.process(final, last=True)]
    assert np.array_equal(np.concatenate(pieces), block(design)(burst))


@pytest.mark.parametrize("block", [Transmitter, Detector, Receiver])
def test_a_block_keeps_no_view_of_the_callers_buffer(block, rng):
    design = Design()
    burst, model = burst_for(block, design, 30, rng), block(design)
    buffer = burst.copy()
    head = model.process(buffer)
    buffer[:] = 0
    assert np.array_equal(
        np.concatenate([head, model.process([], last=True)]), block(design)(burst)
    )


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
@pytest.mark.parametrize(
    "keys",
    [
        {"detector": "paper"},
        {"detector": "pair"},
        {"detector": "trellis"},
        {"detector": "trellis", "lanes": 4},
        {"code": "ldpc-3/4", "framing": "packet"},
    ],
    ids=str,
)
def test_a_copy_of_a_block_in_mid_burst_goes_on_by_itself(duplicate, keys, rng):
    design = duplicate(Design(Spec(**keys)))
    inputs = {
        Transmitter: rng.integers(0, 2, 800),
        Detector: rng.integers(-32768, 32768, (800, 2)),
        Receiver: rng.integers(-32768, 32768, (800, 2)),
    }
    for kind, values in inputs.items():
        block = kind(design)
        start = block.process(values[:400])
        copied = duplicate(block)
        block.process(values[::-1])
        assert np.array_equal(np.concatenate([start, copied(values[400:])]), kind(design)(values))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_of_the_modem_in_mid_packet_goes_on_by_itself(duplicate):
    design = Design(Spec(code="ldpc-3/4", framing="packet"))
    sent = np.pad(duplicate(Modulator(design))(b"copied" * 30) // 4, ((99, 9000), (0, 0)))
    block = Demodulator(design)
    assert block.process(sent[:2500]) == []
    copied = duplicate(block)
    block.process(-sent)
    assert [(each.ok, each.payload) for each in copied(sent[2500:])] == [(True, b"copied" * 30)]
