import re

import numpy as np
import pytest
from fxpmath import Fxp

from ciftn import (
    Channel,
    Demodulator,
    Design,
    Detector,
    InputError,
    Modulator,
    Receiver,
    Spec,
    Transmitter,
)
from ciftn_hdl import to_verilog


def heard(design, sent):
    waveform = Channel(design, ebn0_db=8, seed=1)(design.tx.output.from_port(sent))
    return design.adc.to_port(waveform)


def assert_named_in(verilog, words):
    for name in words:
        assert re.search(rf"\b(reg|wire) [^=;]*\b{name}(_\w+)?\b", verilog), name


@pytest.mark.parametrize("detector", ["paper", "pair"])
def test_a_links_inner_words_have_the_verilogs_names_and_end_in_its_output(detector, rng):
    design, bits = Design(Spec(detector=detector)), rng.integers(0, 2, 400)
    sent, of_tx = Transmitter(design)(bits), Transmitter(design).inner_words(bits)
    assert np.array_equal(of_tx["sample"] << 16 - design.spec.dac_bits, sent)
    of_rx = Receiver(design).inner_words(samples := heard(design, sent))
    assert np.array_equal(of_rx["soft_bit"].ravel() << 2, Receiver(design)(samples))
    assert_named_in(to_verilog(design, "tx"), of_tx)
    assert_named_in(to_verilog(design, "rx"), of_rx)


def test_the_demodulators_inner_words_have_the_verilogs_names(coded_bundle):
    design = Design(Spec.load(coded_bundle / "spec.toml"))
    samples = heard(design, np.pad(Modulator(design)(b"inside"), ((999, 999), (0, 0))))
    words = Demodulator(design).inner_words(samples)
    assert np.array_equal(words["payload"], Demodulator(design)(samples)[0].soft)
    assert_named_in((coded_bundle / "ciftn_demodulator.v").read_text(), words)


def test_every_word_of_a_format_has_its_value_as_an_fxp():
    for format in Design(Spec(code="ldpc-1/2")).formats.values():
        codes = np.arange(format.low, format.high + 1, max(format.high // 200, 1))
        numbers = format.to_fxp(codes)
        assert np.array_equal(numbers.val, codes) and numbers.n_word == format.bits
        assert numbers.get_val() == pytest.approx(codes * format.lsb, abs=1e-12)
    with pytest.raises(InputError, match="must fit"):
        format.to_fxp([format.high + 1])


def test_the_blocks_take_an_fxp_by_its_value(rng):
    design, bits = Design(), rng.integers(0, 2, 400)
    sent = Transmitter(design)(Fxp(bits, False, 1, 0))
    samples = heard(design, sent)
    soft = Receiver(design)(samples)
    assert np.array_equal(Receiver(design)(design.adc.to_fxp(samples)), soft)
    assert np.array_equal(design.formats["soft"].to_fxp(soft).val, soft >> 2)
    symbols = Fxp(rng.normal(size=40) + 1j * rng.normal(size=40), True, 12, 8)
    port = design.formats["input"].to_port(symbols.get_val())
    assert np.array_equal(Detector(design)(symbols), Detector(design)(port))
