"""The decoder's clock count. The tests of the decoder core hold the Verilog to it."""

import pytest

from ciftn import Design, Spec
from ciftn.ldpc.schedule import frame_clocks

RATES = ["1/2", "5/8", "3/4", "13/16"]
LINKS = [("ci-ftn", 0.375), ("ci-ftn", 0.5), ("qpsk", 0.7), ("qpsk", 0.75), ("qpsk", 1)]


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize(("modulation", "tau"), LINKS)
def test_a_packet_receiver_earns_every_iteration_that_fits_and_no_more(modulation, tau, rate):
    payload = Design(
        Spec(modulation=modulation, tau=tau, code=f"ldpc-{rate}", framing="packet")
    ).modem.payload
    earned = payload.iterations_earned
    assert frame_clocks(payload.decoder, earned) <= payload.codeword_clocks
    assert frame_clocks(payload.decoder, earned + 1) > payload.codeword_clocks


@pytest.mark.parametrize("rate", RATES)
def test_four_iterations_fit_with_the_most_isi(rate):
    spec = Spec(modulation="qpsk", tau=0.7, rolloff=0.15, code=f"ldpc-{rate}", framing="packet")
    assert Design(spec).modem.payload.iterations_earned == 4


@pytest.mark.parametrize("clocks", [2, 4, 8])
@pytest.mark.parametrize(("modulation", "tau"), [("ci-ftn", 0.375), ("qpsk", 0.7)])
def test_more_clocks_give_fewer_nodes_and_enough_iterations(modulation, tau, clocks):
    spec = Spec(modulation=modulation, tau=tau, code="ldpc-3/4", framing="packet")
    full_rate, small = (
        Design(spec.replace(clocks_per_sample=n)).modem.payload for n in (1, clocks)
    )
    assert full_rate.decoder.fold == 1 and small.decoder.fold > clocks / 2
    assert small.iterations_earned >= min(full_rate.iterations_earned, 8)
    assert frame_clocks(small.decoder, small.iterations_earned) <= clocks * small.codeword_samples
