"""Where no detector of ours will do, only what needs one is refused."""

from pathlib import Path

import numpy as np
import pytest

import ciftn_hdl
from ciftn import Channel, Detector, FloatLink, InputError, Receiver, Spec, Transmitter
from ciftn_sim import find_tolerances, find_word_lengths, measure_ber

HOPELESS = Spec(modulation="qpsk", tau=0.5)
FLAGS = ["--modulation", "qpsk", "--tau", "0.5"]


def test_the_transmitter_the_rivals_and_a_users_detector_run():
    link = FloatLink(HOPELESS)
    assert len(link.matched_filter(Channel(HOPELESS, ebn0_db=5)(link.transmit([0, 1] * 9)))) == 9
    assert Transmitter(HOPELESS)([0, 1]).any()
    assert "module ciftn_tx" in ciftn_hdl.to_verilog(HOPELESS, "tx")
    assert measure_ber(HOPELESS, 6, scheme="ftn-fde", max_bits=10**4).points[0].errors
    mine = {"mine": lambda y, g, sigma: y.view(float)}
    (point,) = measure_ber(HOPELESS, 6, detectors=mine, max_bits=10**4).points
    assert point.arith == "mine"


@pytest.mark.parametrize(
    "use",
    [
        Detector,
        Receiver,
        ciftn_hdl.RxCore,
        find_tolerances,
        lambda spec: FloatLink(spec).detect(np.ones(2, complex)),
        lambda spec: ciftn_hdl.to_verilog(spec, "detector"),
        lambda spec: measure_ber(spec, 6),
        lambda spec: find_word_lengths(spec, 0.1),
    ],
)
def test_each_use_of_our_detector_is_refused_with_advice(use):
    with pytest.raises(InputError, match="there is none with tau = "):
        use(HOPELESS)


def test_so_it_is_with_the_commands(ciftn):
    Path("in").write_bytes(b"some bytes")
    for command in ("tx in x.sigmf-meta", "cosim --core tx --bits 100", "info --json"):
        assert ciftn(*command.split(), *FLAGS)[0] == 0
    assert ciftn("channel", "x.sigmf-meta", "y.sigmf-meta", "--ebn0", 20)[0] == 0
    assert "There is no receiver" in ciftn("info", *FLAGS)[1]
    for command in ("generate", "cosim", "ber", "rx y.sigmf-meta out"):
        status, _, errors = ciftn(*command.split(), *FLAGS)
        assert status == 2 and "there is none with tau = " in errors
    assert not Path("build").exists() and not Path("out").exists()
