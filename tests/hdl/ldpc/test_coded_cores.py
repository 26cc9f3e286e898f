"""Model = RTL, for the encoder and the decoder."""

import numpy as np
import pytest

from ciftn import Design, InputError, Ldpc, Spec
from ciftn.ldpc.decoder import node_counts
from ciftn.ldpc.parity import parity_sums
from ciftn.ldpc.schedule import frame_clocks, schedule
from ciftn_hdl import to_verilog
from ciftn_sim.cosim.case import Beats, Timing
from hdl.checking import check
from model.ldpc.matrices import random_code

SLOW = pytest.mark.slow
DENSE_PARITY = [[3, 17, 40], [29, 5, -1], [-1, 11, 52]]
RATES = ["1/2", "5/8", "3/4", "13/16"]


@pytest.mark.parametrize(
    ("rate", "lanes"),
    [
        pytest.param(rate, lanes, marks=[SLOW] * ((rate, lanes) not in (("1/2", 1), ("13/16", 16))))
        for rate in RATES
        for lanes in (1, 2, 4, 8, 16)
    ],
)
def test_the_encoder(rate, lanes, tmp_path):
    check(Spec(code=f"ldpc-{rate}", lanes=lanes), "encoder", tmp_path)


@pytest.mark.parametrize(
    "keys",
    [
        {"code": "ldpc-13/16", "detector": "joint", "lanes": 8, "iterations": 4},
        *(
            pytest.param({"code": f"ldpc-{rate}", "lanes": lanes, **more}, marks=SLOW)
            for rate, lanes, more in [
                ("1/2", 1, {"iterations": 1}),
                ("5/8", 16, {"llr_bits": 4, "soft_bits": 3, "detector": "pair"}),
                ("3/4", 4, {}),
                ("13/16", 2, {"llr_bits": 8, "soft_bits": 8, "iterations": 7}),
                ("1/2", 16, {"detector": "joint", "tau": 0.3, "iterations": 9}),
                ("5/8", 4, {"detector": "joint", "tau": 0.5, "llr_bits": 5}),
                ("3/4", 1, {"detector": "joint", "modulation": "qpsk", "tau": 0.75}),
                ("3/4", 8, {"detector": "joint", "modulation": "qpsk", "tau": 1}),
                ("13/16", 16, {"decoder_nodes": 21}),
                ("1/2", 8, {"detector": "joint", "tau": 0.3, "iterations": 9, "decoder_nodes": 14}),
                ("5/8", 4, {"detector": "joint", "tau": 0.45, "iterations": 6, "decoder_nodes": 7}),
                ("3/4", 1, {"detector": "joint", "tau": 0.3, "iterations": 4, "decoder_nodes": 6}),
                (
                    "3/4",
                    2,
                    {"detector": "joint", "tau": 0.375, "iterations": 3, "decoder_nodes": 3},
                ),
            ]
        ),
    ],
    ids=str,
)
def test_the_decoder(keys, tmp_path):
    bench, stimulus = check(spec := Spec(**keys), "decoder", tmp_path)

    def clocks_a_frame(make):
        """After 16 frames, a frame ends at the same place in a beat again."""
        few, more = (bench.run(make(frames * 336 // spec.lanes)) for frames in (3, 3 + 16))
        return ((more.last_out - more.first_in) - (few.last_out - few.first_in)) / 16

    def noise(beats):
        case = stimulus._make("noise", [beats], style="noise")
        assert case.expected.data[:, -1].all()  # every frame fails, and so runs all its iterations
        return case

    def zeros(beats):
        sure_of_zero = np.full((beats, 2 * spec.lanes), 0x7F, np.uint8)
        return stimulus.case("zeros", Beats.of_bursts([sure_of_zero]), Timing())

    decoder = Design(spec).decoder
    input_clocks = 336 // spec.lanes + 16 * (decoder.fold - 1)
    assert clocks_a_frame(noise) == max(frame_clocks(decoder, spec.iterations), input_clocks)
    assert clocks_a_frame(zeros) == max(schedule(decoder).clocks_to_stop[0], input_clocks)


@pytest.mark.parametrize("core", ["encoder", "decoder"])
@pytest.mark.parametrize(
    "keys",
    [
        pytest.param(keys, marks=SLOW, id=str(keys))
        for keys in (
            {"code": "wifi-648-5/6", "lanes": 8},
            {"code": "wifi-1296-2/3", "lanes": 2, "detector": "joint", "tau": 0.375},
            {"code": "wifi-1944-1/2", "lanes": 4, "decoder_nodes": 27},
            {"code": "nr-4224-8448", "lanes": 8},
            {"code": "nr-640-1920", "lanes": 16, "detector": "joint", "tau": 0.4},
        )
    ],
)
def test_the_cores_of_the_standards_codes(keys, core, tmp_path):
    check(Spec(**keys), core, tmp_path)


@pytest.mark.parametrize("core", ["encoder", "decoder"])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=SLOW) for seed in range(1, 24))])
def test_the_cores_of_a_random_matrix(seed, core, tmp_path):
    """Even seeds have long codes. The first has an odd Z, a fold, and an unsent column."""
    rng = np.random.default_rng(seed)
    if seed:
        z = int(rng.integers(8, 40) if seed % 2 else rng.integers(64, 130))
        code = random_code(rng, z, columns=int(rng.integers(6, 17)) + 11 * (seed % 2 == 0))
        keys = {
            "lanes": int(rng.choice([lanes for lanes in (1, 2, 4, 8, 16) if 2 * lanes <= z])),
            "decoder_nodes": int(rng.choice([n for n in node_counts(z) if 16 * n >= z])),
            "iterations": int(rng.integers(1, 9)),
        }
    else:
        code = random_code(rng, z=105, columns=10, unsent=(1,))
        keys = {"lanes": 4, "decoder_nodes": 15, "iterations": 4}
    if seed % 3 == 0:
        keys |= {"detector": "joint", "tau": 0.375}
    check(Spec(code=code, **keys), core, tmp_path)


def test_a_matrix_whose_parity_is_no_sum_of_circulants_has_no_verilog():
    code = Ldpc([[0, 1, 2, 0, 0], [-1, 3, 1, 0, 0]], z=8)  # its last two columns are the same
    with pytest.raises(InputError, match="can be simulated, but has no Verilog"):
        to_verilog(Design(Spec(code=code)), "encoder")


def test_the_encoder_of_a_parity_whose_inverse_is_dense(tmp_path, rng):
    code = Ldpc([[*rng.integers(61, size=5), *row] for row in DENSE_PARITY], z=61)
    assert max(map(len, parity_sums(code.matrix))) > 60
    check(Spec(code=code), "encoder", tmp_path)


def test_a_packed_burst_that_ends_with_a_whole_beat(tmp_path):
    check(Spec(code="nr-352-528", lanes=2), "encoder", tmp_path)
