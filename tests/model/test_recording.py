import json
import warnings

import numpy as np
import pytest
import scipy.io
import sigmf

from ciftn import Design, FloatLink, InputError, Spec, receive_file, transmit_file

PAYLOAD = np.random.default_rng(1).bytes(300)


def waveform_of(payload=PAYLOAD, **keys):
    bits = np.unpackbits(np.frombuffer(payload, np.uint8))
    return FloatLink(Design(Spec(**keys))).transmit(bits)


def noisy(waveform, ebn0_db):
    return FloatLink(Design()).add_noise(waveform, ebn0_db, np.random.default_rng(3))


def received(path, **options):
    receive_file(path, path.with_name("out"), **options)
    return path.with_name("out").read_bytes()


def raw(tmp_path, waveform):
    waveform.astype("<c8").tofile(tmp_path / "x.cf32")
    return tmp_path / "x.cf32"


def refused(path, cause, **options):
    before = sorted(path.parent.iterdir())
    with pytest.raises(InputError, match=cause):
        received(path, **options)
    assert sorted(path.parent.iterdir()) == before


@pytest.mark.parametrize(
    "suffix", ["sigmf-meta", "sigmf-data", "cf32", "CI16", "ci8", "npy", "mat", "csv"]
)
@pytest.mark.parametrize("payload", [b"\x80", bytes(40), PAYLOAD * 8], ids=len)
def test_every_format_returns_the_payload(suffix, payload, tmp_path):
    (tmp_path / "in").write_bytes(payload)
    transmit_file(tmp_path / "in", tmp_path / f"x.{suffix}")
    assert received(tmp_path / f"x.{suffix}") == payload


def test_our_sigmf_validates_and_carries_the_spec(tmp_path):
    spec = Spec(tau=0.6, sps=3, rolloff=0.5)
    (tmp_path / "in").write_bytes(PAYLOAD)
    transmit_file(tmp_path / "in", tmp_path / "x.sigmf-meta", spec)
    with warnings.catch_warnings(action="error"):  # an undeclared extension is only a warning
        recording = sigmf.fromfile(tmp_path / "x.sigmf-meta")
        recording.validate()
    signal = recording.read_samples() * Design(spec).spec.dac_full_scale
    assert signal == pytest.approx(waveform_of(tau=0.6, sps=3, rolloff=0.5), abs=0.005)
    assert received(tmp_path / "x.sigmf-meta") == PAYLOAD
    data = tmp_path / "x.sigmf-data"
    data.write_bytes(data.read_bytes()[:-96])
    refused(data, "cut short")


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("kind", ["f64", "f32", "i32", "i16", "i8", "u32", "u16", "u8"])
def test_any_complex_sigmf_datatype(kind, order, tmp_path):
    bits = int(kind[1:])
    values = waveform_of().view(float) * (1e-6 if kind[0] == "f" else 2 ** (bits - 2))
    values = values if kind[0] == "f" else values.round() + (kind[0] == "u") * 2 ** (bits - 1)
    data = values.astype(f"{'<' if order == 'le' else '>'}{kind[0]}{bits // 8}").tobytes()
    (tmp_path / "x.sigmf-data").write_bytes(b"head" + data + b"tail!")
    fields = {"core:datatype": f"c{kind}" + f"_{order}" * (bits > 8), "core:trailing_bytes": 5}
    meta = {"global": fields, "captures": [{"core:sample_start": 0, "core:header_bytes": 4}]}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(meta), encoding="utf-16")
    assert received(tmp_path / "x.sigmf-meta") == PAYLOAD


@pytest.mark.parametrize(
    ("meta", "cause"),
    [
        ('{"global": {"core:datatype": "rf32_le"}}', "not a complex type"),
        ('{"global": {"core:datatype": "cf32_le", "core:num_channels": 2}}', "channels"),
        ('{"global": {"core:datatype": "cf32_le", "core:sha512": "00"}}', "sha512"),
        (
            '{"global": {"core:datatype": "cf32_le", "ciftn:spec": {"name": "*/ <b>"}}}',
            "identifier",
        ),
        ('{"global": {"core:datatype": "cf3', "line 1"),
        ("[]", "not SigMF"),
    ],
)
def test_bad_metadata(meta, cause, tmp_path):
    waveform_of().astype("<c8").tofile(tmp_path / "x.sigmf-data")
    (tmp_path / "x.sigmf-meta").write_text(meta)
    refused(tmp_path / "x.sigmf-meta", cause)


@pytest.mark.parametrize(("name", "cause"), [("x.sigmf", "tar xf"), ("x.wav", r"\.cf32")])
def test_a_format_that_we_do_not_read_gets_a_remedy(name, cause, tmp_path):
    (tmp_path / name).write_bytes(PAYLOAD)
    refused(tmp_path / name, cause)


@pytest.mark.parametrize("level", [1e-20, 0.01, 3e4])
def test_gain_and_quality_are_measured(level, tmp_path):
    seen = receive_file(raw(tmp_path, level * noisy(waveform_of(), 12)), tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == PAYLOAD
    assert seen.gain == pytest.approx(level, rel=0.02)
    assert seen.esn0_db == pytest.approx(12, abs=0.4)


def test_a_given_gain_is_used(tmp_path):
    assert receive_file(raw(tmp_path, waveform_of()), tmp_path / "out", gain=0.4).clipped > 0.01


@pytest.mark.parametrize("seed", range(10))
def test_a_noisy_burst_is_accepted(seed, tmp_path):
    rng, payload = np.random.default_rng(seed), PAYLOAD * 4
    waveform = FloatLink(Design()).add_noise(waveform_of(payload), 5, rng)
    wrong = np.frombuffer(received(raw(tmp_path, waveform)), np.uint8) ^ np.frombuffer(
        payload, np.uint8
    )
    assert 0.004 < np.unpackbits(wrong).mean() < 0.015


def test_a_burst_inside_a_longer_recording(tmp_path):
    path = raw(tmp_path, noisy(np.pad(waveform_of(), (1001, 700)), 14))
    assert received(path, start=1001, payload_bytes=300) == PAYLOAD
    refused(path, "does not look like")
    refused(path, "does not look like", start=1001)
    for wrong in (-16, -4, -2, -1, 1, 2, 3, 4, 16):
        refused(path, "does not look like", start=1001 + wrong, payload_bytes=300)
    refused(path, "from sample 1,001", start=1002, payload_bytes=300)


CLEAN = waveform_of(PAYLOAD * 20)
TIME = np.arange(len(CLEAN))


@pytest.mark.parametrize(
    ("waveform", "cause"),
    [
        (noisy(0 * CLEAN, 0), "does not look like"),
        (0 * CLEAN, "silent"),
        (np.exp(0.1j * TIME), "does not look like"),
        (CLEAN * np.exp(0.7j), "does not look like"),
        (CLEAN * np.exp(2e-5j * TIME), "falls to"),
        (CLEAN * (abs(TIME - 50_000) > 3000), "near sample 47"),
        (waveform_of(sps=4), "does not look like"),
        (CLEAN[:-16], "cut short"),
        (CLEAN[:-3], "cut short"),
        (CLEAN[:20], "cut short"),
        (np.where(TIME == 70_001, np.nan, CLEAN), "sample 70,001 is not finite"),
    ],
    ids=range(11),
)
def test_what_is_no_aligned_burst_is_refused(waveform, cause, tmp_path):
    refused(raw(tmp_path, waveform), cause)


@pytest.mark.parametrize("suffix", ["cf32", "npy", "mat", "csv"])
@pytest.mark.parametrize("keep", [0, 0.001, 0.51])
def test_a_file_that_is_cut_short(suffix, keep, tmp_path):
    (tmp_path / "in").write_bytes(PAYLOAD)
    path = tmp_path / f"x.{suffix}"
    transmit_file(tmp_path / "in", path)
    path.write_bytes(path.read_bytes()[: int(keep * path.stat().st_size)])
    refused(path, "cut short|empty|line")


@pytest.mark.parametrize("shape", ["row", "columns", "rows"])
def test_arrays_of_any_usual_shape(shape, tmp_path):
    w = waveform_of()
    array = {"row": w[None], "columns": np.c_[w.real, w.imag], "rows": np.array([w.real, w.imag])}[
        shape
    ]
    np.save(tmp_path / "x.npy", array)
    scipy.io.savemat(tmp_path / "x.mat", {"signal": array, "fs": 1e6})
    assert received(tmp_path / "x.npy") == received(tmp_path / "x.mat") == PAYLOAD


def csv_text(head, row, end="\n"):
    rows = (row.format(n=n, i=z.real, q=z.imag) for n, z in enumerate(waveform_of(b"Hi!")))
    return head + end.join(rows) + end


@pytest.mark.parametrize(
    "text",
    [
        csv_text("", "{i},{q}"),
        csv_text("\ufeffCapture 7\r\n\r\nREAL,IMAG\r\n", "{i:E},{q:E}", "\r\n,\r\n"),
        csv_text("sep=;\nI;Q\n", "{i:f};{q:f}").replace(".", ","),
        csv_text("", '"{i:f}"!"{q:f}"').replace(".", ",").replace("!", ","),
        csv_text("time (s),Q,I\n", "{n}e-6,{q},{i}"),
        csv_text(",0,1\n", "{n},{i},{q}"),
        csv_text("", "  {i:e}   {q:e}"),
        csv_text("", "{i:f}\t{q:f}\t"),
        csv_text("iq\n", "{i:f}{q:+f}i"),
        csv_text("", "{i:f} {q:+f}i").replace(" +", " + ").replace(".", ","),
        csv_text("", " ({i:e}{q:+e}j)"),
        csv_text("", "{i:f}{q:+f}i", ","),
    ],
    ids=range(12),
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_csv_as_people_save_it(text, encoding, tmp_path):
    (tmp_path / "x.csv").write_bytes(text.encode(encoding))
    assert received(tmp_path / "x.csv") == b"Hi!"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (csv_text("", "{i:f},{q:f}").replace(".", ","), "line 1: 4 columns are ambiguous"),
        (csv_text("1.234;0\n", "0,5;0,25"), "line 2, column 1.*ambiguous"),
        (csv_text("0,0\n0,NaN\n", "{i},{q}"), "line 2, column 2.*not a finite"),
        (csv_text("0,0\n0\n", "{i},{q}"), "line 2: expected 2"),
        (csv_text("", "{i}"), "one column"),
        ("i,q\n", "no row"),
        (csv_text("i,q\nn/a,0.5\n", "{i},{q}"), "line 2, column 1"),
        (csv_text("0,(0.5)\n", "{i},{q}"), "line 1, column 2"),
    ],
    ids=range(8),
)
def test_a_bad_csv_names_the_cause_and_the_place(text, cause, tmp_path):
    (tmp_path / "x.csv").write_text(text)
    refused(tmp_path / "x.csv", cause)


def test_the_input_is_never_overwritten(tmp_path):
    (tmp_path / "x.sigmf-data").write_bytes(PAYLOAD)
    with pytest.raises(InputError, match="overwrite"):
        transmit_file(tmp_path / "x.sigmf-data", tmp_path / "x.sigmf-meta")
    with pytest.raises(InputError, match="overwrite"):
        receive_file(tmp_path / "x.sigmf-meta", tmp_path / "x.sigmf-data")


@pytest.mark.parametrize(("code", "k"), [("1/2", 336), ("5/8", 420), ("3/4", 504), ("13/16", 546)])
@pytest.mark.parametrize("size", [1, 105, 6000])
def test_a_coded_payload_is_padded_and_sigmf_keeps_its_length(code, k, size, tmp_path):
    spec, payload = Spec(code=f"ldpc-{code}"), (PAYLOAD * 20)[:size]
    (tmp_path / "in").write_bytes(payload)
    transmit_file(tmp_path / "in", tmp_path / "x.sigmf-meta", spec)
    transmit_file(tmp_path / "in", tmp_path / "x.cf32", spec)
    assert received(tmp_path / "x.sigmf-meta") == payload
    assert received(tmp_path / "x.cf32", spec=spec) == payload.ljust(
        -(-8 * size // k) * k // 8, b"\0"
    )


def test_the_code_corrects_a_noisy_recording_and_refuses_an_uncoded_one(tmp_path):
    spec, payload = Spec(code="ldpc-1/2"), (PAYLOAD * 7)[: 42 * 50]
    (tmp_path / "in").write_bytes(payload)
    transmit_file(tmp_path / "in", tmp_path / "x.cf32", spec)
    clean = np.fromfile(tmp_path / "x.cf32", "<c8")
    seen = receive_file(raw(tmp_path, noisy(clean, 0.7)), tmp_path / "out", spec)
    assert (tmp_path / "out").read_bytes() == payload
    assert (seen.frames, seen.bad_frames, seen.esn0_db) == (50, 0, pytest.approx(0.7, abs=0.3))
    assert (
        0 < receive_file(raw(tmp_path, noisy(clean, -1.1)), tmp_path / "out", spec).bad_frames < 25
    )
    refused(raw(tmp_path, waveform_of(payload * 2)), "fail their checks", spec=spec)


def test_a_dead_rail_or_a_wrong_gain_is_refused(tmp_path):
    refused(raw(tmp_path, CLEAN.real), "on Q fades")
    refused(raw(tmp_path, CLEAN), "leave out --gain", gain=4)


def test_a_dataset_is_not_overwritten_and_a_link_is_written_through(tmp_path):
    waveform_of().astype("<c8").tofile(tmp_path / "raw.dat")
    meta = tmp_path / "x.sigmf-meta"
    meta.write_text('{"global": {"core:datatype": "cf32_le", "core:dataset": "raw.dat"}}')
    with pytest.raises(InputError, match="overwrite"):
        receive_file(meta, tmp_path / "raw.dat")
    (tmp_path / "link").symlink_to("target")
    receive_file(meta, tmp_path / "link")
    assert (tmp_path / "target").read_bytes() == PAYLOAD


def test_a_strong_coded_signal_has_no_bad_frames(tmp_path):
    spec = Spec(code="ldpc-1/2")
    (tmp_path / "in").write_bytes(PAYLOAD * 140)
    transmit_file(tmp_path / "in", tmp_path / "x.cf32", spec)
    path = raw(tmp_path, noisy(np.fromfile(tmp_path / "x.cf32", "<c8"), 4))
    assert receive_file(path, tmp_path / "out", spec).bad_frames == 0
