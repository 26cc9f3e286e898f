"""A core's model as a stream. tests/sim/cosim/test_due.py holds what is due to the Verilog."""

import gc
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest

from ciftn import Demodulator, Design, Detector, InputError, Modulator, Spec, Transmitter, beats
from ciftn.beats import Beats
from ciftn.beats.link import held_beats
from ciftn.link.matched_filter import FilterBlock
from ciftn.packet.format import MAX_BYTES, Header, packet_bits
from specs import random_spec

MODEM = {"modulation": "qpsk", "tau": 0.75, "code": "ldpc-13/16", "framing": "packet"}
CORES = [
    ("tx", {"lanes": 2, "samples_per_clock": 8}),
    ("detector", {"detector": "paper"}),
    ("detector", {"detector": "trellis", "tau": 0.375, "lanes": 4}),
    ("rx", {"detector": "pair", "lanes": 2, "sps": 3, "samples_per_clock": 4}),
    ("rx", {"detector": "joint", "code": "ldpc-1/2"}),
    ("encoder", {"code": "ldpc-13/16", "lanes": 16}),
    ("decoder", {"code": "ldpc-13/16", "detector": "joint", "lanes": 8, "iterations": 2}),
    ("modulator", MODEM),
    ("demodulator", MODEM),
    ("transceiver", MODEM),
]
each_core = pytest.mark.parametrize(("core", "keys"), CORES, ids=str)


def model_of(core, design):
    return getattr(beats, f"{core}_model")(design)


def some_input(design, model, rng, count=1500):
    """Bursts of all lengths, of which the last is left open."""
    data = rng.integers(0, 256, (count, model.input.bytes), np.uint8)
    if model.lag_beats:
        modulate = Modulator(design)
        samples = np.concatenate([modulate(rng.bytes(size)) // 4 for size in (1, 70, 5)])
        data = model.input.pack(np.pad(samples, ((0, model.lag_beats), (0, 0))))
    last = np.zeros(len(data), bool)
    last[[0, 1, 4, *rng.integers(0, len(data) // 2, 4)]] = True
    return Beats(data, last)


def in_chunks(stream, given, edges):
    """All that becomes due. On the way, each beat that was early must come as it was."""
    due = stream.process(given[:0])
    for start, stop in pairwise([0, *edges, len(given)]):
        early, more = stream.early(), stream.process(given[start:stop])
        assert np.array_equal((more + stream.early()).data[: len(early)], early.data)
        due += more
    return due


def same(a, b):
    return np.array_equal(a.data, b.data) and np.array_equal(a.last, b.last)


@each_core
def test_any_chunking_gives_the_same_beats_at_the_same_point(core, keys, rng):
    model = model_of(core, design := Design(Spec(**keys)))
    given = some_input(design, model, rng)
    for stop in (len(given), *rng.integers(1, len(given), 2)):
        whole, cut = model.stream(), model.stream()
        edges = sorted([*range(min(stop, 100)), *rng.integers(0, stop, 30)])
        assert same(in_chunks(cut, given[:stop], edges), whole.process(given[:stop]))
        assert same(cut.early(), whole.early())
    assert len(model.stream().process(given))


@pytest.mark.parametrize("lanes", [1, 2, 4, 16])
@pytest.mark.parametrize("detector", ["paper", "pair", "trellis"])
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 20))]
)
def test_a_detectors_beats_are_those_of_the_whole_burst(detector, lanes, seed, rng):
    design = Design(random_spec(seed, detector=detector, lanes=lanes, states=4))
    model = beats.detector_model(design)
    symbols = rng.integers(-9000, 9000, (300 * model.input.count, 2), np.int16)
    edges = sorted({*range(80), *rng.integers(0, 300, 20)})
    due = in_chunks(model.stream(), Beats.of_bursts([model.input.pack(symbols)]), edges)
    assert np.array_equal(model.output.unpack(due.data), Detector(design)(symbols))


@pytest.mark.parametrize("lanes", [1, 4])
def test_a_trellis_with_nothing_to_cancel_holds_nothing(lanes, rng):
    design = Design(Spec(modulation="qpsk", tau=1, detector="trellis", lanes=lanes))
    model, symbols = beats.detector_model(design), rng.integers(-9000, 9000, (200, 2), np.int16)
    due = in_chunks(model.stream(), Beats.unended(model.input.pack(symbols)), range(40))
    assert held_beats(design.detector) == 0
    assert np.array_equal(model.output.unpack(due.data), Detector(design)(symbols))


def test_a_beat_may_be_certain_before_it_is_due(rng):
    """Two passes that each look a pair ahead: the model needs a beat more, and the core two."""
    model = beats.detector_model(Design(Spec(detector="pair", lanes=16)))
    stream = model.stream()
    due = stream.process(Beats.unended(rng.integers(0, 256, (10, model.input.bytes), np.uint8)))
    assert (len(due), len(stream.early())) == (8, 1)


def test_the_modulator_cuts_a_burst_that_has_no_end(rng):
    design = Design(Spec(**MODEM))
    stream, data = beats.modulator_model(design).stream(), rng.bytes(MAX_BYTES + 1)
    given = Beats.unended(np.frombuffer(data, np.uint8)[:, None])
    assert len(stream.process(given[: MAX_BYTES - 1])) == 0
    due = stream.process(given[MAX_BYTES - 1 :])
    wanted = Modulator(design)(data[:MAX_BYTES], more=True)
    assert due.data.tobytes() == wanted.tobytes() and due.last[-1]


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("is_cut", [False, True])
def test_a_packet_knows_after_how_many_samples_it_was_whole(lead, is_cut):
    design = Design(Spec(**MODEM))
    packet = Transmitter(design)(packet_bits(design.code, Header(3, 0), b"abc")) // 4
    samples = np.concatenate([packet[:-100] if is_cut else packet, packet])
    samples = np.pad(samples, ((lead, 2000), (0, 0)))
    count = Demodulator(design).process(samples)[0].whole_after
    assert not Demodulator(design).process(samples[: count - 1])
    assert Demodulator(design).process(samples[:count])


@each_core
def test_a_burst_with_no_end_takes_no_more_memory_as_it_goes(core, keys, rng):
    model = model_of(core, design := Design(Spec(**keys)))
    chunk, stream = Beats.unended(some_input(design, model, rng, MAX_BYTES).data), model.stream()
    stream.process(chunk)
    held = []
    tracemalloc.start()
    for chunks in (2, 12):
        for _ in range(chunks):
            stream.process(chunk)
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 6 * chunk.data.nbytes


def test_no_sample_is_filtered_twice(monkeypatch, rng):
    taken, process = [], FilterBlock.process

    def counting(block, chunk, *, last):
        taken.append(len(chunk))
        return process(block, chunk, last=last)

    monkeypatch.setattr(FilterBlock, "process", counting)
    given = Beats.unended(rng.integers(0, 256, (2000, 4), np.uint8))
    in_chunks(beats.rx_model(Design()).stream(), given, range(0, 2000, 50))
    assert sum(taken) == 2000


def test_beats_of_another_width_are_refused():
    with pytest.raises(InputError, match="a row of 4 bytes"):
        beats.rx_model(Design()).stream().process(Beats.unended(np.zeros((5, 2), np.uint8)))
