import json
import warnings

import numpy as np
import pytest
import sigmf

from ciftn import Design, InputError, Spec, receive_file, transmit_file
from model.bursts import (
    PAYLOAD,
    received,
    refused,
    waveform_of,
    words_of,
)


def test_our_sigmf_validates_and_carries_the_spec(tmp_path):
    spec = Spec(tau=0.6, sps=3, rolloff=0.5)
    (tmp_path / "in").write_bytes(PAYLOAD)
    transmit_file(tmp_path / "in", tmp_path / "x.sigmf-meta", spec, raw=True)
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
        ('{"global": {"core:datatype": "rf32_le"}}', "one real channel"),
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


def test_a_dataset_is_not_overwritten_and_a_link_is_written_through(tmp_path):
    waveform_of().astype("<c8").tofile(tmp_path / "raw.dat")
    meta = tmp_path / "x.sigmf-meta"
    meta.write_text('{"global": {"core:datatype": "cf32_le", "core:dataset": "raw.dat"}}')
    with pytest.raises(InputError, match="overwrite"):
        receive_file(meta, tmp_path / "raw.dat")
    (tmp_path / "link").symlink_to("target")
    receive_file(meta, tmp_path / "link", raw=True)
    assert (tmp_path / "target").read_bytes() == PAYLOAD


def pair(tmp_path, data, captures, **fields):
    (tmp_path / "x.sigmf-data").write_bytes(data)

    def core(keys):
        return {f"core:{key}": value for key, value in keys.items()}

    meta = {"global": core({"datatype": "ci16_le"} | fields), "captures": [*map(core, captures)]}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(meta))
    return tmp_path / "x.sigmf-meta"


@pytest.mark.parametrize(
    ("first", "second", "offset"),
    [
        ({}, {"global_index": 2304}, 0),
        ({"global_index": 9000}, {"global_index": 11304}, 0),
        ({"global_index": 0}, {"global_index": 2304}, 5000),
        ({"global_index": 9000}, {}, 0),
        ({"frequency": 1e9}, {"frequency": 2e9}, 0),
        ({"frequency": 0}, {"frequency": 2e9}, 0),
        ({"frequency": 1e3}, {"frequency": -1e3}, 0),
    ],
)
def test_a_declared_gap_inside_the_burst_is_refused(first, second, offset, tmp_path):
    data = np.delete(words_of(), np.s_[2048:2304], axis=0).tobytes()
    captures = [{"sample_start": offset} | first, {"sample_start": offset + 2048} | second]
    refused(pair(tmp_path, data, captures, offset=offset), "gap at sample 2,048")


def test_captures_that_follow_on_and_gaps_outside_the_burst_pass(tmp_path):
    words = words_of()
    places = [(0, 7), (100, 500), (1100, 1500), (100 + len(words), 10**6)]
    captures = [{"sample_start": start, "global_index": index} for start, index in places]
    path = pair(tmp_path, np.pad(words, ((100, 50), (0, 0))).tobytes(), captures)
    assert received(path, start=100, payload_bytes=300) == PAYLOAD


def test_headers_between_captures(tmp_path):
    data = words_of().tobytes()
    captures = [{"sample_start": 0, "header_bytes": 3}, {"sample_start": 500, "header_bytes": 5}]
    assert (
        received(pair(tmp_path, b"one" + data[:2000] + b"two.." + data[2000:], captures)) == PAYLOAD
    )


def test_two_real_channels_and_a_name_with_no_ending(tmp_path):
    path = pair(tmp_path, words_of().tobytes(), [], datatype="ri16_le", num_channels=2)
    assert received(path.with_suffix("")) == PAYLOAD


def test_only_a_required_extension_is_refused(tmp_path):
    data, extension = words_of().tobytes(), {"name": "packed", "version": "1.0.0"}
    assert (
        received(pair(tmp_path, data, [], extensions=[extension | {"optional": True}])) == PAYLOAD
    )
    path = pair(tmp_path, data, [], extensions=[extension | {"optional": False}])
    refused(path, "requires the extension 'packed'")


def test_metadata_only_is_named(tmp_path):
    path = pair(tmp_path, b"", [], metadata_only=True)
    path.with_suffix(".sigmf-data").unlink()
    refused(path, "core:metadata_only")
