"""Bare data with a code, and on other links."""

import numpy as np
import pytest

from ciftn import Spec, receive_file, transmit_file
from model.bursts import PAYLOAD, noisy, raw, received, refused, sent, waveform_of


@pytest.mark.parametrize(("code", "k"), [("1/2", 336), ("5/8", 420), ("3/4", 504), ("13/16", 546)])
@pytest.mark.parametrize("size", [1, 105, 6000])
def test_a_coded_payload_is_padded_and_sigmf_keeps_its_length(code, k, size, tmp_path):
    spec, payload = Spec(code=f"ldpc-{code}"), (PAYLOAD * 20)[:size]
    (tmp_path / "in").write_bytes(payload)
    transmit_file(tmp_path / "in", tmp_path / "x.sigmf-meta", spec, raw=True)
    transmit_file(tmp_path / "in", tmp_path / "x.cf32", spec, raw=True)
    assert received(tmp_path / "x.sigmf-meta") == payload
    assert received(tmp_path / "x.cf32", spec=spec) == payload.ljust(
        -(-8 * size // k) * k // 8, b"\0"
    )


def test_the_code_corrects_a_noisy_recording_and_refuses_an_uncoded_one(tmp_path):
    spec, payload = Spec(code="ldpc-1/2"), (PAYLOAD * 7)[: 42 * 50]
    (tmp_path / "in").write_bytes(payload)
    transmit_file(tmp_path / "in", tmp_path / "x.cf32", spec, raw=True)
    clean = np.fromfile(tmp_path / "x.cf32", "<c8")
    seen = receive_file(raw(tmp_path, noisy(clean, 0.7)), tmp_path / "out", spec, raw=True)
    assert (tmp_path / "out").read_bytes() == payload
    assert (seen.frames, seen.bad_frames, seen.esn0_db) == (50, 0, pytest.approx(0.7, abs=0.3))
    assert (
        0
        < receive_file(
            raw(tmp_path, noisy(clean, -1.1)), tmp_path / "out", spec, raw=True
        ).bad_frames
        < 25
    )
    refused(raw(tmp_path, waveform_of(payload * 2)), "fail their checks", spec=spec)


@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "qpsk"},
        {"modulation": "qpsk", "tau": 0.75, "detector": "trellis"},
        {"modulation": "qpsk", "tau": 0.75, "detector": "joint", "code": "ldpc-3/4"},
    ],
    ids=str,
)
def test_other_links_return_the_file_and_refuse_a_wrong_start(keys, tmp_path):
    path = sent(tmp_path / "x.sigmf-meta", PAYLOAD * 5, spec=Spec(**keys))
    assert received(path) == PAYLOAD * 5
    for start in (4, 8):
        refused(path, "does not look like", start=start, payload_bytes=1000)


def test_a_strong_coded_signal_has_no_bad_frames(tmp_path):
    spec = Spec(code="ldpc-1/2")
    (tmp_path / "in").write_bytes(PAYLOAD * 140)
    transmit_file(tmp_path / "in", tmp_path / "x.cf32", spec, raw=True)
    path = raw(tmp_path, noisy(np.fromfile(tmp_path / "x.cf32", "<c8"), 4))
    assert receive_file(path, tmp_path / "out", spec, raw=True).bad_frames == 0
