from pathlib import Path

import numpy as np
import pytest

from ciftn import InputError, receive_file, transmit_file
from ciftn.iq.kinds import KINDS, NAMES
from ciftn.iq.reading import open_recording
from ciftn.iq.recording import Waveform
from ciftn.iq.writer import Writer
from model.bursts import (
    PAYLOAD,
    received,
    refused,
    sent,
)

WRITTEN = [name for name, kind in KINDS.items() if getattr(kind, "write", name[0] != "r")]
"""The formats of I and Q that we write."""


@pytest.mark.parametrize("ending", [*WRITTEN, "sigmf-data", "CI16"])
def test_every_format_returns_the_payload(ending, tmp_path):
    # The longest passes the end of a chunk. Text is slow, and is read whole.
    long = PAYLOAD if ending in ("csv", "txt", "hex") else PAYLOAD * 8
    for payload in (b"\x80", bytes(40), long):
        for raw in (True, False):
            path = sent(tmp_path / f"x.{ending}", payload, sample_rate=1e6, raw=raw)
            assert received(path, raw=raw) == payload


@pytest.mark.parametrize("ending", ["sigmf-meta", "sigmf", "wav"])
def test_samples_and_their_rate_are_copied_with_no_burst_in_them(ending, tmp_path):
    samples = np.arange(1000) * (1 - 2j) / 32768
    Writer(tmp_path / f"x.{ending}").write(Waveform(np.split(samples, 4), sample_rate=2e6))
    with open_recording(tmp_path / f"x.{ending}") as recording:
        assert (recording.count, recording.sample_rate, recording.notes.get("spec")) == (
            1000,
            2e6,
            None,
        )
        assert (np.concatenate(list(recording.chunks(300))) == samples[300:]).all()


@pytest.mark.parametrize("format", KINDS)
def test_random_bytes_are_refused_in_any_format(format, tmp_path):
    (tmp_path / "x").write_bytes(PAYLOAD * 8)
    refused(tmp_path / "x", "x", format=format)


def test_a_limit_or_a_format_that_is_only_read_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match="over the limit"):
        sent(tmp_path / "x.hex", bytes(70_000))
    with pytest.raises(InputError, match="only ever read"):
        sent(tmp_path / "x.sigmf.gz")
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_the_manual_has_every_name():
    page = (Path(__file__).parents[3] / "docs" / "files.md").read_text()
    assert [name for name in NAMES if f"`.{name}`" not in page] == []


@pytest.mark.parametrize("suffix", ["cf32", "npy", "mat", "csv"])
@pytest.mark.parametrize("keep", [0, 0.001, 0.51])
def test_a_file_that_is_cut_short(suffix, keep, tmp_path):
    (tmp_path / "in").write_bytes(PAYLOAD)
    path = tmp_path / f"x.{suffix}"
    transmit_file(tmp_path / "in", path)
    path.write_bytes(path.read_bytes()[: int(keep * path.stat().st_size)])
    refused(path, "cut short|empty|line", raw=False)


def test_the_input_is_never_overwritten(tmp_path):
    (tmp_path / "x.sigmf-data").write_bytes(PAYLOAD)
    with pytest.raises(InputError, match="overwrite"):
        transmit_file(tmp_path / "x.sigmf-data", tmp_path / "x.sigmf-meta")
    with pytest.raises(InputError, match="overwrite"):
        receive_file(tmp_path / "x.sigmf-meta", tmp_path / "x.sigmf-data")
