"""Packets with no code, and at more samples a symbol."""

import itertools

import numpy as np
import pytest

from ciftn import Demodulator, Design, InputError, Modulator, Spec
from ciftn.packet.demodulator import FloatDemodulator
from ciftn.packet.format import PAYLOAD_START
from ciftn.packet.payload import Detecting
from ciftn_sim import measure_ranges
from model.packet.test_demodulator import MODEM, good, port, through

UNCODED = Spec(framing="packet")
LINKS = [
    UNCODED,
    UNCODED.replace(tau=0.375, sps=4),
    UNCODED.replace(modulation="qpsk", sps=8),
    UNCODED.replace(modulation="qpsk", tau=0.75, lanes=4),
    MODEM.replace(sps=8),
    MODEM.replace(modulation="qpsk", tau=0.75, sps=4),
]


def in_brief(spec):
    return " ".join(map(str, spec.asked.values()))


def test_the_default_detector_is_the_simplest_with_no_floor():
    assert [Design(spec).spec.detector for spec in LINKS[:2]] == ["pair", "trellis"]


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ({"detector": "paper"}, "pair or trellis"),
        ({"detector": "pair", "code": "ldpc-1/2"}, "joint with a code"),
        ({"sps": 3}, "sps of 2, 4 or 8"),
        ({"sps": 16}, "sps of 2, 4 or 8"),
    ],
)
def test_what_the_modem_cannot_take_is_refused(keys, remedy):
    with pytest.raises(InputError, match=remedy):
        Design(UNCODED.replace(**keys))


def test_a_payload_is_its_bytes_and_its_crc_and_nothing_more():
    design = Design(UNCODED)
    for size in (1, 2, 4095):
        bits = 2 * PAYLOAD_START + 8 * (size + 4)
        assert len(Modulator(design)(bytes(size))) == design.modulation.samples(bits)


@pytest.mark.parametrize("spec", LINKS, ids=in_brief)
def test_each_corner_of_the_channel_is_received_and_measured(spec, rng):
    design, corners = Design(spec), list(itertools.product((-0.25, 0.25), (-100, 100), (-40, -12)))
    modulate, payloads = Modulator(design), [rng.bytes(size) for size in (1, 2, 3, 4, *[900] * 4)]
    period = design.modulation.period
    parts = [
        through(
            modulate(payload), dbfs, 16, design, rng.uniform(0, 4),
            cfo=cfo / period, clock_ppm=ppm, phase_deg=rng.uniform(0, 360), dc_db=-10,
        )
        for payload, (cfo, ppm, dbfs) in zip(payloads, corners, strict=True)
    ]  # fmt: skip
    fixed = Demodulator(design)(port(*parts))
    for found in (fixed, FloatDemodulator(design.modem)(np.concatenate(parts))):
        assert [(p.ok, p.payload) for p in found] == [(True, payload) for payload in payloads]
    for packet, (cfo, _, dbfs) in zip(fixed, corners, strict=True):
        assert packet.cfo * period == pytest.approx(cfo, abs=2e-4)
        assert packet.level_dbfs == pytest.approx(dbfs, abs=1)
        assert (packet.iterations == 0) == (spec.code == "none")


def test_a_packet_that_is_cut_costs_no_other(rng):
    design = Design(UNCODED)
    cut, whole = map(Modulator(design), payloads := [rng.bytes(200), rng.bytes(50)])
    for pairs in range(400, 404):
        parts = cut[: (PAYLOAD_START + pairs) * 4], whole
        heard = [through(part, -20, 16, design) for part in parts]
        assert good(*heard, design=design) == payloads[1:]


def test_the_headers_isi_is_cancelled_from_the_first_bits_of_the_payload(rng, monkeypatch):
    design = Design(UNCODED.replace(tau=0.36))
    modulate = Modulator(design)
    sent = np.concatenate([modulate(rng.bytes(1)) for _ in range(600)])
    stream = port(through(sent, -20, 11.5, design))
    packets = Demodulator(design)(stream)
    assert np.mean([packet.echo_db is None for packet in packets]) > 0.8
    monkeypatch.setattr(Detecting, "lead_pairs", 0)
    lost, without = (sum(not p.ok for p in each) for each in (packets, Demodulator(design)(stream)))
    assert without > 4 * lost + 4


def test_ranges_describes_the_detector_in_the_decoders_place():
    words = measure_ranges(UNCODED).words
    assert {"input", "metric"} <= set(words) and "llr" not in words
    assert words["input"].sqnr_db > 20
