"""Model = RTL, for the encoder and the decoder."""

from dataclasses import replace

import numpy as np
import pytest

from ciftn import Design, Spec
from ciftn.ldpc.decoder import DecoderDesign
from ciftn.ldpc.schedule import frame_clocks, schedule
from ciftn_sim.cosim.case import Beats, Timing
from hdl.checking import check

SLOW = pytest.mark.slow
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
                ("13/16", 16, {"fold": 2}),
                ("1/2", 8, {"detector": "joint", "tau": 0.3, "iterations": 9, "fold": 3}),
                ("5/8", 4, {"detector": "joint", "tau": 0.45, "iterations": 6, "fold": 6}),
                ("3/4", 1, {"detector": "joint", "tau": 0.3, "iterations": 4, "fold": 7}),
                ("3/4", 2, {"detector": "joint", "tau": 0.375, "iterations": 3, "fold": 14}),
            ]
        ),
    ],
    ids=str,
)
def test_the_decoder(keys, tmp_path, monkeypatch):
    # Only the demodulator folds its decoder, but this core can show far more of one in the time.
    keys, derive = dict(keys), DecoderDesign.derive
    fold = keys.pop("fold", 1)
    monkeypatch.setattr(DecoderDesign, "derive", lambda *args: replace(derive(*args), fold=fold))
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
    input_clocks = 336 // spec.lanes * fold
    assert clocks_a_frame(noise) == max(frame_clocks(decoder, spec.iterations), input_clocks)
    assert clocks_a_frame(zeros) == max(schedule(decoder).clocks_to_stop[0], input_clocks)
