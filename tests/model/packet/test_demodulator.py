import itertools

import numpy as np
import pytest

from ciftn import Channel, Demodulator, Design, Impairments, Modulator, Spec, Transmitter
from ciftn.fixed.formats import floor_to_port
from ciftn.packet.demodulator import FloatDemodulator
from ciftn.packet.format import Header, packet_bits
from ciftn.packet.trace import trace_of
from ciftn_sim import measure_ber

MODEM = Spec(tau=0.375, code="ldpc-3/4", framing="packet")
DESIGN = Design(MODEM)
LINKS = [
    MODEM,
    MODEM.replace(tau=0.5, code="ldpc-1/2", rolloff=0.5),
    MODEM.replace(modulation="qpsk", tau=0.75, code="ldpc-5/8"),
    MODEM.replace(modulation="qpsk", tau=1, code="ldpc-13/16", rolloff=0.15, span=6),
]


def through(sent, dbfs=-20, ebn0_db=8, design=DESIGN, delay=0.0, **wrong):
    gain_db = dbfs - 10 * np.log10(2 / design.modulation.period)
    channel = Channel(
        design, Impairments(gain_db=gain_db, **wrong), ebn0_db=ebn0_db, delay=delay, seed=1
    )
    return channel(design.tx.output.from_port(sent))


def port(*parts):
    return floor_to_port(np.concatenate(parts, dtype=np.complex64).view("f4"), 32768).reshape(-1, 2)


def good(*parts, design=DESIGN):
    return [packet.payload for packet in Demodulator(design)(port(*parts)) if packet.ok]


@pytest.mark.parametrize("spec", LINKS, ids=lambda spec: f"{spec.modulation} {spec.tau}")
def test_each_corner_of_the_channel_is_received_and_measured(spec, rng):
    design, corners = Design(spec), list(itertools.product((-0.25, 0.25), (-100, 100), (-40, -12)))
    modulate, payloads = Modulator(design), [rng.bytes(4095) for _ in corners]
    parts = [
        through(
            modulate(payload), dbfs, 8, design, rng.uniform(0, 4),
            cfo=cfo / design.modulation.period, clock_ppm=ppm,
            phase_deg=rng.uniform(0, 360), dc_db=-10,
        )
        for payload, (cfo, ppm, dbfs) in zip(payloads, corners, strict=True)
    ]  # fmt: skip
    for found in (
        Demodulator(design)(port(*parts)),
        FloatDemodulator(design.modem)(np.concatenate(parts)),
    ):
        assert [(p.sequence, p.ok, p.payload) for p in found] == [
            (n, True, p) for n, p in enumerate(payloads)
        ]
        starts = np.cumsum([0, *map(len, parts)])
        for packet, start, (cfo, ppm, dbfs) in zip(found, starts, corners, strict=False):
            assert 0 <= packet.sample - start <= 4
            assert packet.cfo * design.modulation.period == pytest.approx(cfo, abs=5e-5)
            assert packet.clock_ppm == pytest.approx(ppm, abs=15)
            assert packet.level_dbfs == pytest.approx(dbfs, abs=1)


@pytest.mark.parametrize("spec", LINKS, ids=lambda spec: f"{spec.modulation} {spec.tau}")
def test_esn0_is_measured_at_any_carrier_offset(spec):
    design = Design(spec)
    sent = np.concatenate([*map(Modulator(design), [b"x"] * 40)])

    def error_db(cfo):
        stream = through(sent, -20, 8, design, cfo=cfo / design.modulation.period, phase_deg=30)
        measured = np.mean([packet.esn0_db for packet in Demodulator(design)(port(stream))])
        return measured - design.modulation.esn0_db(8 + 10 * np.log10(design.payload_share))

    assert [error_db(0), error_db(0.22)] == pytest.approx([0, 0], abs=0.5)


@pytest.mark.parametrize("spec", LINKS, ids=lambda spec: f"{spec.modulation} {spec.tau}")
def test_a_clean_loopback_keeps_every_packet_whatever_it_holds(spec):
    design = Design(spec)
    payloads = [bytes([byte]) * size for byte in (0, 0x33, 0x55, 0xFF) for size in (1, 700, 2)]
    demodulator = Demodulator(design)
    found = demodulator(np.concatenate([*map(Modulator(design), payloads)]))
    assert [packet.payload for packet in found if packet.ok] == payloads
    assert (demodulator.preambles, found[0].sample) == (len(payloads), 0)


def test_any_chunking_gives_the_same_packets(rng):
    modulate = Modulator(DESIGN)
    parts = [through(modulate(rng.bytes(200)), ebn0_db=db, cfo=0.003) for db in (8, 3, 4, 4.5, 8)]
    stream, demodulator = port(parts[0][:5000], *parts), Demodulator(DESIGN)
    cuts = np.sort([*range(2000, 4500), *rng.integers(0, len(stream), 200)])
    found = [packet for chunk in np.split(stream, cuts) for packet in demodulator.process(chunk)]
    assert found + demodulator([]) == (whole := demodulator(stream))
    assert len(whole) == 6 and 2 <= sum(packet.ok for packet in whole) <= 4


def test_a_false_length_or_a_cut_costs_that_packet_alone(rng):
    modulate = Modulator(DESIGN)
    before, after = through(modulate(b"before"), -12), through(modulate(b"after"), -38)
    for size in (1, 4095):
        lie = Transmitter(DESIGN)(packet_bits(DESIGN.code, Header(size, 9), rng.bytes(300)))
        assert good(before, through(lie), after) == [b"before", b"after"]
    whole = through(modulate(rng.bytes(300)))
    for cut in (*range(40, 2400, 37), 4000, len(whole) - 900):
        assert good(before, whole[:cut], after) == [b"before", b"after"], cut
        assert good(whole[cut + 1000 :], after) == [b"after"]
    (last,) = Demodulator(DESIGN)(port(whole[:4000]))
    assert (last.size, last.payload, last.ok) == (300, b"", False)


def test_a_recording_that_starts_inside_the_preambles_first_word_is_received():
    whole = through(Modulator(DESIGN)(b"first"), cfo=-0.05)
    assert [good(whole[cut:]) for cut in (1, 7, 30, 58)] == [[b"first"]] * 4


def neighbour(length, rng):
    """Another link like ours, 20 dB stronger, whose band touches ours."""
    sent = Transmitter(DESIGN)(rng.integers(0, 2, length // 4 * 2 + 100))
    return 10 * through(sent, -35, 200, cfo=0.25)[:length]


@pytest.mark.parametrize(
    "wrong",
    [
        {"drift": -1e-6 / 16},
        {"leakage_db": -10, "cfo": 1e-4},
        {"leakage_db": -10, "cfo": 0.06},
        {"dc_db": 20, "cfo": -0.03},
        {"clock_ppm": 1000},
        {"clock_ppm": -1000},
        {"iq_gain_db": 2, "iq_phase_deg": 10},
        {"spur_db": -15, "spur_freq": 0.03},
        {"neighbour": True},
    ],
    ids=lambda wrong: " ".join(f"{key} {value:g}" for key, value in wrong.items()),
)
def test_what_real_radios_do(wrong, rng):
    payloads, wrong = [rng.bytes(size) for size in (4095, 1000, 1)], dict(wrong)
    has_neighbour = wrong.pop("neighbour", False)
    stream = through(np.concatenate([*map(Modulator(DESIGN), payloads)]), -35, 7.5, **wrong)
    assert good(stream + (neighbour(len(stream), rng) if has_neighbour else 0)) == payloads


def test_rubbish_gives_no_packet_and_does_not_spoil_the_next(rng):
    time, packet = np.arange(100_000), through(Modulator(DESIGN)(b"real"), -40)
    noise = rng.standard_normal(2 * len(time)).view(complex)
    tones = [0.9 * np.exp(2j * np.pi * f * time) for f in (0, 1e-4, 1 / 64, 0.03, 0.11)]
    kinds, demodulator = (
        [0 * noise, 1e-4 * noise, 0.1 * noise, 9 * noise, *tones],
        Demodulator(DESIGN),
    )
    found = demodulator(port(*(part for rubbish in kinds for part in (rubbish, packet))))
    assert [p.payload for p in found if p.ok] == [b"real"] * len(kinds)
    assert demodulator.preambles == len(kinds)


def test_few_packets_are_lost_near_the_waterfall_and_more_than_with_ideal_synchronisation():
    result = measure_ber(MODEM, [4.5, 5.4], arith=["fixed"], max_bits=8000 * 320)
    (many, few), (ideal, _) = (
        [p.frame_errors for p in result.curve(c)] for c in ("fixed", "ideal")
    )
    assert few <= 2 and 10 < ideal < many < 4 * ideal


@pytest.mark.parametrize("spec", LINKS[::2], ids=lambda spec: spec.modulation)
@pytest.mark.parametrize("share", [-0.45, 0.16, 0.45])
def test_the_status_port_has_every_offset_that_the_search_takes(share, spec):
    design = Design(spec)
    cfo = share / design.modulation.period
    stream = port(through(Modulator(design)(b"?"), -20, 15, design, cfo=cfo), np.zeros(4000))
    (read,) = trace_of(design.modem, stream).status["status_cfo"]
    assert read / 2**20 == pytest.approx(cfo, abs=1e-4)
