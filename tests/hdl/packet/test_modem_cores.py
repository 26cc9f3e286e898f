"""Model = RTL, for the modulator and the demodulator."""

import re

import numpy as np
import pytest

from ciftn import Demodulator, Design, Modulator, Spec, Transmitter
from ciftn.packet.format import PAYLOAD_START, Header, packet_bits
from ciftn_hdl import to_verilog
from ciftn_hdl.cores import core_model
from ciftn_hdl.packet.payload import most_columns_waiting
from ciftn_sim import measure_ber
from ciftn_sim.cosim.bulk import Bulk
from ciftn_sim.cosim.case import Beats, Case, Timing
from hdl.checking import check
from model.packet.test_demodulator import DESIGN, MODEM, port, through

SLOW = pytest.mark.slow
QPSK = Spec(modulation="qpsk", tau=0.75, code="ldpc-13/16", framing="packet")


# The quick check of the demodulator is in test_blocks.py.
@pytest.mark.parametrize("core", ["modulator", pytest.param("demodulator", marks=SLOW)])
@pytest.mark.parametrize(
    "spec",
    [
        QPSK,
        pytest.param(MODEM, marks=SLOW),
        pytest.param(MODEM.replace(tau=0.5, code="ldpc-5/8", adc_bits=16, lanes=4), marks=SLOW),
        pytest.param(QPSK.replace(tau=1, code="ldpc-1/2", adc_bits=8, iterations=50), marks=SLOW),
        pytest.param(MODEM.replace(tau=0.35, rolloff=0.15, span=32, adc_bits=6), marks=SLOW),
    ],
    ids=lambda spec: f"{spec.modulation} {spec.tau}",
)
def test_the_core(spec, core, tmp_path):
    check(spec, core, tmp_path)


@pytest.mark.parametrize("core", ["modulator", pytest.param("demodulator", marks=SLOW)])
@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "qpsk"},
        pytest.param({"clocks_per_sample": 4}, marks=SLOW),
        pytest.param({"tau": 0.375, "sps": 8, "input_bits": 6}, marks=SLOW),
        pytest.param({"modulation": "qpsk", "tau": 0.75, "sps": 4, "code": "ldpc-3/4"}, marks=SLOW),
    ],
    ids=str,
)
def test_with_no_code_or_more_samples(keys, core, tmp_path):
    check(Spec(framing="packet", **keys), core, tmp_path)


@SLOW
@pytest.mark.parametrize("core", ["modulator", "demodulator"])
@pytest.mark.parametrize(("code", "clocks"), [("wifi-648-3/4", 4), ("nr-352-528", 1)])
def test_with_other_codes(code, clocks, core, tmp_path):
    check(Spec(framing="packet", code=code, clocks_per_sample=clocks), core, tmp_path)


@SLOW
@pytest.mark.parametrize("clocks", [2, 4, 8, 16])
@pytest.mark.parametrize("spec", [QPSK, MODEM], ids=lambda spec: spec.modulation)
def test_a_folded_demodulator(spec, clocks, tmp_path):
    check(spec.replace(clocks_per_sample=clocks), "demodulator", tmp_path)


@SLOW
def test_lost_packets_from_the_verilog_are_the_models():
    result = measure_ber(
        MODEM, [5.9], arith=["fixed", "rtl"], max_bits=8 * 200 * 60, packet_bytes=200
    )
    assert 0 < result.curve("fixed")[0].frame_errors == result.curve("rtl")[0].frame_errors < 60


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """run(samples): each packet, with the status ports at its end. tlast stalls the sink."""
    model, source = core_model(DESIGN, "demodulator"), tmp_path_factory.mktemp("watched") / "top.v"
    wires = "".join(
        f"wire {'signed' * port.signed} [{port.bits - 1}:0] {port.name};\n" for port in model.status
    )
    words = ", ".join(f"{{{port.name}, {64 - port.bits}'d0}}" for port in model.status[::-1])
    source.write_text(
        f"""{to_verilog(DESIGN, "demodulator")}
        module top (
          input aclk, aresetn, s_axis_tvalid, s_axis_tlast, m_axis_tready,
          input [31:0] s_axis_tdata,
          output s_axis_tready, m_axis_tvalid, m_axis_tlast, output [639:0] m_axis_tdata);
          {wires} wire valid, user; wire [7:0] data; reg stalled = 0;
          always @(posedge aclk) if (s_axis_tvalid) stalled <= s_axis_tlast;
          assign m_axis_tvalid = valid && !stalled, m_axis_tdata = {{{words}, 55'd0, user, data}};
          ciftn_demodulator core (.m_axis_tdata(data), .m_axis_tuser(user), .m_axis_tvalid(valid),
            .m_axis_tready(m_axis_tready && !stalled), .*);
        endmodule"""
    )

    def run(samples, stalled=0):
        data = model.input.pack(np.pad(samples, ((0, model.lag_beats), (0, 0))))
        given, most = (
            Beats(data, np.arange(len(data)) < stalled),
            Beats(np.empty((20_000, 80), "u1"), np.empty(20_000)),
        )
        outcome = bench.run(Case("watched", given, most, 0, Timing()))
        assert not outcome.fault and outcome.last_in - outcome.first_in == len(data) - 1
        return [
            (
                beats[:, 0].tobytes(),
                {
                    p.name: int(w) >> 64 - p.bits
                    for p, w in zip(model.status, beats[-1].view("<i8")[1:], strict=True)
                },
            )
            for beats in outcome.output.bursts()
        ]

    with Bulk(source, "top", brief=True) as bench:
        yield run


def test_the_status_ports_and_counters(watched, rng):
    modulate, quiet = Modulator(DESIGN), np.zeros(6000)
    lie = Transmitter(DESIGN)(packet_bits(DESIGN.code, Header(900, 0), b"short"))
    swapped = through(modulate(b"swapped")).conj() * 1j
    for dbfs, ebn0_db, cfo in ((-38, 6, -0.004), (-14, 14, 0.005)):
        real = through(modulate(payload := rng.bytes(59)), dbfs, ebn0_db, cfo=cfo)
        stream = port(through(lie), swapped, swapped, swapped, quiet, real)
        (*_, (got, status)), (*_, model) = watched(stream), Demodulator(DESIGN)(stream)
        counts = {re.sub("^count_", "", k): n for k, n in status.items() if k.startswith("count")}
        assert got == payload
        assert counts == {
            "preambles": 5,
            "good_packets": 1,
            "bad_headers": 3,
            "bad_crcs": 1,
            "overflows": 0,
        }
        assert status["status_iterations"] == model.iterations
        assert status["status_level"] / 16 == pytest.approx(model.level_dbfs, abs=0.25)
        assert status["status_esn0"] / 16 == pytest.approx(model.esn0_db, abs=0.25)
        assert status["status_cfo"] / 2**20 == pytest.approx(cfo, abs=1e-4)


def test_a_long_stall_drops_whole_packets_and_counts_them(watched, rng):
    payloads = [rng.bytes(size) for size in (4000, 4000, 300, 100, 300, 500)]
    sent = [*map(Modulator(DESIGN), payloads)]
    found = watched(np.concatenate(sent), stalled=sum(map(len, sent[:5])) + 6000)
    assert [payload for payload, _ in found] == [payloads[n] for n in (0, 1, 3, 5)]
    assert (found[-1][1]["count_overflows"], found[-1][1]["count_good_packets"]) == (2, 4)


def run_with_probe(design, samples, probe, folder):
    """The demodulator's output at its full rate, and the largest value of `probe` by its end."""
    model, source = core_model(design, "demodulator"), folder / "top.v"
    source.write_text(
        f"""{to_verilog(design, "demodulator")}
        module top (
          input aclk, aresetn, s_axis_tvalid, s_axis_tlast, m_axis_tready,
          input [31:0] s_axis_tdata,
          output s_axis_tready, m_axis_tvalid, m_axis_tlast, output [31:0] m_axis_tdata);
          reg [15:0] largest = 0;
          always @(posedge aclk) if (dut.{probe} > largest) largest <= dut.{probe};
          assign m_axis_tdata[31:9] = {{largest, 7'd0}};
          ciftn_demodulator dut (.aclk, .aresetn, .s_axis_tvalid, .s_axis_tlast, .s_axis_tdata,
            .s_axis_tready, .m_axis_tvalid, .m_axis_tlast, .m_axis_tready,
            .m_axis_tdata(m_axis_tdata[7:0]), .m_axis_tuser(m_axis_tdata[8]));
        endmodule"""
    )
    given = Beats.of_bursts([model.input.pack(np.pad(samples, ((0, model.lag_beats), (0, 0))))])
    most = Beats(np.empty((20_000, 4), "u1"), np.empty(20_000))
    with Bulk(source, "top", brief=True) as bench:
        outcome = bench.run(Case("probed", given, most, 0, Timing()))
    assert not outcome.fault
    assert outcome.last_in - outcome.first_in == (len(given) - 1) * model.clocks_per_beat
    packets = [beats[:, :2].tolist() for beats in outcome.output.bursts()]
    expected = [beats.tolist() for beats in model.respond([given.data])]
    return packets, expected, outcome.output.data[-1].view("<u2")[1]


def with_noise_for_payload(design, size, rng):
    """A packet with a good header, whose every codeword fails."""
    bits = packet_bits(design.code, Header(size, 0), bytes(size))
    bits[2 * PAYLOAD_START :] = rng.integers(0, 2, len(bits) - 2 * PAYLOAD_START)
    return through(Transmitter(design)(bits), -20, 12, design)


@SLOW
@pytest.mark.parametrize(
    "spec",
    [
        QPSK.replace(tau=0.7, rolloff=0.15, code="ldpc-3/4"),  # the longest backlog
        QPSK.replace(code="ldpc-5/8"),  # few clocks to spare in a codeword
        QPSK.replace(tau=1),  # no ISI layers, and the shortest iteration
        MODEM.replace(code="ldpc-5/8"),
        MODEM.replace(clocks_per_sample=4),
        QPSK.replace(clocks_per_sample=2),
    ],
    ids=lambda spec: f"{spec.modulation} {spec.tau} {spec.clocks_per_sample}",
)
def test_it_keeps_up_when_every_codeword_fails(spec, tmp_path, rng):
    design = Design(spec.replace(iterations=50))
    parts = [with_noise_for_payload(design, size, rng) for size in (4095, 4095, *[1] * 40, 4095)]
    probe = "core.decoder.inbox.columns_stored"
    packets, expected, backlog = run_with_probe(design, port(*parts), probe, tmp_path)
    assert len(expected) == len(parts) and all(packet[-1][1] for packet in expected)
    assert packets == expected
    bound = most_columns_waiting(design.modem.payload)
    assert (
        bound - 2 * design.code.matrix.columns
        < backlog / design.modem.payload.decoder.fold
        <= bound
    )


@SLOW
def test_short_packets_that_leave_the_decoder_back_to_back_are_kept_apart(tmp_path, rng):
    """With no ISI layers, a clean frame is decoded in fewer clocks than it takes to unload."""
    design = Design(QPSK.replace(tau=1, iterations=50))
    parts = [with_noise_for_payload(design, 1, rng)]
    parts += [through(Modulator(design)(rng.bytes(size)), -20, 20, design) for size in (5, 6, 7, 8)]
    packets, expected, _ = run_with_probe(design, port(*parts), "count_overflows", tmp_path)
    assert packets == expected and len(packets) == len(parts)


@SLOW
def test_a_packet_whose_header_has_no_room_is_counted_and_costs_no_other(
    tmp_path, rng, monkeypatch
):
    monkeypatch.setattr("ciftn_hdl.packet.deframer._HEADERS", 4)
    design = Design(QPSK.replace(iterations=50))
    modulate = Modulator(design)
    # The first packet puts the decoder far behind, so the headers of the others must wait.
    parts = [with_noise_for_payload(design, 300, rng)]
    parts += [through(modulate(rng.bytes(size)), -20, 12, design) for size in range(1, 13)]
    packets, expected, refused = run_with_probe(design, port(*parts), "count_overflows", tmp_path)
    assert refused > 0 and len(packets) + refused == len(parts)
    assert packets == [packet for packet in expected if packet in packets]
    assert packets[-1] == expected[-1]
