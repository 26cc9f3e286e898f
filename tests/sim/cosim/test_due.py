"""With a burst left open, the Verilog gives what the model says is due, and no more.

The quick cases have the specs of tests/hdl, whose builds they share.
"""

import bisect
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from ciftn import Demodulator, Design, Modulator, Spec
from ciftn.beats import Beats
from ciftn.beats.packets import pipeline_samples
from ciftn.packet.format import MAX_BYTES
from ciftn_hdl import DemodulatorCore, to_verilog
from ciftn_hdl.cores import core_model, module_name
from ciftn_hdl.verilog.netlist import Netlist
from ciftn_sim.cosim.bulk import Bulk
from ciftn_sim.cosim.case import Timing, verdict
from ciftn_sim.cosim.stimulus import Stimulus
from specs import random_spec

QPSK = {"modulation": "qpsk", "tau": 0.75, "code": "ldpc-13/16", "framing": "packet"}
CI_FTN = {"tau": 0.375, "code": "ldpc-3/4", "framing": "packet"}
LONGEST = {"span": 32, "filter_bits": 16, "adc_bits": 16}
SHORTEST = {"span": 6, "filter_bits": 4, "clocks_per_sample": 8}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@contextmanager
def running(design, core, folder):
    """Gives the function from input beats to their case, and the beats that came out."""
    (source := folder / "core.v").write_text(to_verilog(design, core))
    stimulus = Stimulus(design, core, seed=1)
    with Bulk(source, module_name(design, core), brief=True) as bench:

        def run(given, waits_for_all=False):
            case = stimulus.case("open", given, Timing(len(given), idle=0.1, stall=0.1))
            outcome = bench.run(
                replace(case, required=len(case.expected)) if waits_for_all else case
            )
            assert waits_for_all or verdict(case, outcome) is None, len(given)
            return case, len(outcome.output)

        yield run


def check_open_bursts(spec, core, folder, lengths=None):
    """Of each length, from a reset and after a burst that has ended."""
    design = Design(spec)
    model = core_model(design, core)
    if lengths is None:
        beats_for_output = (
            2 * model.frame_bits or 400 + 4 * len(design.pulse.g)
        ) / model.bits_per_beat
        longest = int(beats_for_output) + 40
        lengths = sorted({*range(1, 70), *range(longest - 70, longest)} - {*range(-70, 1)})
    data = np.random.default_rng(1).integers(0, 256, (max(lengths), model.input.bytes), np.uint8)
    with running(design, core, folder) as run:
        for length in lengths:
            for before in (Beats.unended(data[:0]), Beats.of_bursts([data[:7]])):
                case, came = run(before + Beats.unended(data[:length]))
                assert came == case.required, length
    assert len(model.stream().process(Beats.unended(data))), "the longest must give some output"


@pytest.mark.parametrize(
    ("core", "keys"),
    [
        ("tx", {"lanes": 16}),
        ("tx", {"sps": 3, "samples_per_clock": 4}),
        ("detector", {"detector": "paper", "lanes": 2, "taps": 12}),
        ("detector", {"detector": "pair", "lanes": 16}),
        ("detector", {"detector": "trellis", "tau": 0.375, "states": 8}),
        ("detector", {"detector": "trellis", "tau": 0.375, "lanes": 8}),
        ("detector", {"detector": "trellis", "modulation": "qpsk", "tau": 1}),
        ("detector", {"detector": "joint", "code": "ldpc-1/2", "lanes": 2}),
        ("rx", {"detector": "paper", "sps": 3, "samples_per_clock": 4}),
        ("rx", {"detector": "pair", "samples_per_clock": 2}),
        ("encoder", {"code": "ldpc-13/16", "lanes": 16}),
        ("decoder", {"code": "ldpc-13/16", "detector": "joint", "lanes": 8, "iterations": 4}),
        slow("detector", {"detector": "trellis", "modulation": "qpsk", "tau": 1, "lanes": 4}),
        slow("detector", {"detector": "trellis", "tau": 0.49, "lanes": 2, "states": 16}),
        slow("rx", {"detector": "joint", "code": "ldpc-1/2", "lanes": 2}),
        slow("rx", {"detector": "trellis", "samples_per_clock": 8, "states": 4}),
        slow("encoder", {"code": "ldpc-1/2"}),
        slow("encoder", {"code": "ldpc-5/8", "lanes": 4}),
        slow("decoder", {"code": "ldpc-5/8", "detector": "pair", "lanes": 16, "iterations": 2}),
        slow("decoder", {"code": "ldpc-3/4", "detector": "joint", "iterations": 2}),
    ],
    ids=str,
)
def test_a_core_gives_exactly_what_is_due(core, keys, tmp_path):
    check_open_bursts(Spec(**keys), core, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("core", ["tx", "detector", "rx"])
@pytest.mark.parametrize("seed", range(100, 115))
def test_so_it_does_for_random_specs(core, seed, tmp_path):
    check_open_bursts(random_spec(seed), core, tmp_path)


@pytest.mark.parametrize("keys", [QPSK, slow(CI_FTN)], ids=str)
def test_the_modulator_gives_exactly_what_is_due(keys, tmp_path):
    check_open_bursts(Spec(**keys), "modulator", tmp_path, [MAX_BYTES - 1, MAX_BYTES])


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        QPSK,
        CI_FTN,
        QPSK | LONGEST | {"tau": 0.7},
        CI_FTN | LONGEST | {"tau": 0.35, "rolloff": 0.15},
        QPSK | SHORTEST | {"tau": 1},
        CI_FTN | SHORTEST | {"tau": 0.5},
        {"framing": "packet", "sps": 4} | LONGEST,
    ],
    ids=str,
)
def test_a_packet_is_due_within_20_samples_of_when_the_demodulator_gives_it(keys, tmp_path):
    design = Design(Spec(**keys))
    model = core_model(design, "demodulator")
    samples = np.pad(Modulator(design)(b"hello") // 4, ((50, model.lag_beats), (0, 0)))
    given = Beats.unended(model.input.pack(samples))
    certain = Demodulator(design)(samples)[0].whole_after
    due = certain + pipeline_samples(design.modem)
    with running(design, "demodulator", tmp_path) as run:
        assert [run(given[:count])[0].required for count in (due - 1, due)] == [0, 5]
        counts = range(certain, due + 1)
        first = bisect.bisect_left(counts, 5, key=lambda n: run(given[:n], waits_for_all=True)[1])
    assert due - 20 <= counts[first] <= due


def check_depth_of_pipeline(design):
    core = DemodulatorCore(design)
    Netlist(core)  # this elaborates it
    (by_pair,) = (probes for probes in core.probes if probes.item == "pair")
    (stage,) = (probe.staged.stage for probe in by_pair.probes if probe.name == "is_last")
    pairs = by_pair.delay + stage + design.modem.payload.lead_pairs
    unread = np.flatnonzero(design.modem.search_filter.taps[::-1])[0]
    assert pairs * design.modulation.period - unread <= pipeline_samples(design.modem)


@pytest.mark.parametrize("keys", [QPSK | LONGEST, CI_FTN | LONGEST | {"tau": 0.35}], ids=str)
def test_the_demodulators_pipeline_is_no_deeper_than_the_model_allows(keys):
    """This is quick, and fails if a register that is added to the tracker makes a packet late."""
    check_depth_of_pipeline(Design(Spec(**keys)))


@pytest.mark.slow
@pytest.mark.parametrize("clocks_per_sample", [1, 2, 16])
@pytest.mark.parametrize("sps", [2, 4, 8])
@pytest.mark.parametrize("link", [{"modulation": "qpsk", "tau": 0.7}, {"tau": 0.35}], ids=str)
def test_nor_is_it_with_the_longest_filters_at_any_rate(link, sps, clocks_per_sample):
    keys = LONGEST | link | {"rolloff": 0.15, "sps": sps, "clocks_per_sample": clocks_per_sample}
    check_depth_of_pipeline(Design(Spec(framing="packet", code="ldpc-3/4", **keys)))
