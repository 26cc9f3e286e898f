import pytest

from ciftn import InputError, receive_file, transmit_file
from model.recording.bursts import PAYLOAD, received, refused


@pytest.mark.parametrize(
    "suffix", ["sigmf-meta", "sigmf-data", "cf32", "CI16", "ci8", "npy", "mat", "csv"]
)
@pytest.mark.parametrize("payload", [b"\x80", bytes(40), PAYLOAD * 8], ids=len)
def test_every_format_returns_the_payload(suffix, payload, tmp_path):
    (tmp_path / "in").write_bytes(payload)
    transmit_file(tmp_path / "in", tmp_path / f"x.{suffix}")
    assert received(tmp_path / f"x.{suffix}") == payload


@pytest.mark.parametrize("suffix", ["cf32", "npy", "mat", "csv"])
@pytest.mark.parametrize("keep", [0, 0.001, 0.51])
def test_a_file_that_is_cut_short(suffix, keep, tmp_path):
    (tmp_path / "in").write_bytes(PAYLOAD)
    path = tmp_path / f"x.{suffix}"
    transmit_file(tmp_path / "in", path)
    path.write_bytes(path.read_bytes()[: int(keep * path.stat().st_size)])
    refused(path, "cut short|empty|line")


def test_the_input_is_never_overwritten(tmp_path):
    (tmp_path / "x.sigmf-data").write_bytes(PAYLOAD)
    with pytest.raises(InputError, match="overwrite"):
        transmit_file(tmp_path / "x.sigmf-data", tmp_path / "x.sigmf-meta")
    with pytest.raises(InputError, match="overwrite"):
        receive_file(tmp_path / "x.sigmf-meta", tmp_path / "x.sigmf-data")
