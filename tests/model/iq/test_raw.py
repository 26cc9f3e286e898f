import numpy as np
import pytest

from ciftn import Design
from ciftn.iq.recording import Waveform
from ciftn.iq.writer import Writer
from model.bursts import PAYLOAD, measured, received, refused, sent, words_of

W = words_of()
Z = W.ravel() * (Design().tx.output.full_scale / 32768)
BYTES = {
    "cf32 fc32 cfile": Z.astype("<f4"),
    "cf64 fc64": Z,
    "ci32 cs32 sc32 c32": W.astype("<i4") << 16,
    "ci16 cs16 sc16 c16": W,
    "cu16": (W + 32768.0).astype("<u2"),
    "ci8 cs8 sc8 c8": np.floor(W / 256 + 0.5).astype("i1"),
    "cu8 uc8": np.floor(W / 256 + 128).astype("u1"),
    "sc16q11": W >> 4,
}


@pytest.mark.parametrize("names", BYTES)
def test_each_name_has_the_bytes_that_other_tools_expect(names, tmp_path):
    for name in names.split():
        assert sent(tmp_path / f"x.{name}").read_bytes() == BYTES[names].tobytes()
    assert measured(tmp_path / f"x.{name}").gain == pytest.approx(1, abs=0.01)
    assert (tmp_path / "out").read_bytes() == PAYLOAD


@pytest.mark.parametrize("names", list(BYTES)[:-1])
def test_an_unknown_ending_gets_the_format_that_the_bytes_look_like(names, tmp_path):
    name, file = names.split()[0], "x.dat" if "8" in names else "x"
    BYTES[names].tofile(tmp_path / file)
    refused(tmp_path / file, f"look like {name}: if they are, give --format {name}$")
    assert received(tmp_path / file, format=name) == PAYLOAD


def test_a_wrong_ending_gets_the_same_advice_and_noise_gets_none(tmp_path):
    W.tofile(tmp_path / "x.cf32")
    refused(tmp_path / "x.cf32", "--format ci16")
    (tmp_path / "x.iq").write_bytes(PAYLOAD * 10)
    refused(tmp_path / "x.iq", "give --format, one of [^;]*$")
    refused(tmp_path / "x.iq", "no format 'f32'", format="f32")


def test_half_a_sample_after_the_burst_needs_a_length(tmp_path):
    (tmp_path / "x.ci16").write_bytes(W.tobytes() + bytes(42))
    refused(tmp_path / "x.ci16", "inside a sample.*--bytes")
    assert received(tmp_path / "x.ci16", payload_bytes=300) == PAYLOAD


def test_integers_saturate(tmp_path):
    Writer(tmp_path / "x.sc16q11").write(Waveform([np.array([1 - 1j, 5 - 5j])]))
    assert np.fromfile(tmp_path / "x.sc16q11", "<i2").tolist() == [2047, -2048] * 2
