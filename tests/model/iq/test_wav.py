import struct

import pytest
import scipy.io.wavfile
import soundfile

from ciftn import InputError
from ciftn.iq.reading import open_recording
from model.bursts import (
    PAYLOAD,
    received,
    refused,
    sent,
    words_of,
)


def wav(tmp_path, subtype="PCM_16", format="WAV", rails=None):
    rails = words_of() / 32768 if rails is None else rails
    soundfile.write(tmp_path / "x.wav", rails, 2_400_000, subtype, format=format)
    return tmp_path / "x.wav"


@pytest.mark.parametrize("format", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT"])
def test_the_kinds_that_recorders_write(subtype, format, tmp_path):
    assert received(wav(tmp_path, subtype, format)) == PAYLOAD


@pytest.mark.parametrize("stated", [None, 0, 0xFFFFFFFF])
def test_an_extra_chunk_and_a_length_that_was_never_filled_in(stated, tmp_path):
    data, path = words_of().tobytes(), tmp_path / "x.wav"
    body = struct.pack("<4s4sIHHIIHH", b"WAVE", b"fmt ", 16, 1, 2, 48000, 192000, 4, 16)
    body += b"auxi" + struct.pack("<I", 164) + bytes(164)
    body += b"data" + struct.pack("<I", len(data) if stated is None else stated) + data
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body) if stated is None else stated) + body)
    assert received(path) == PAYLOAD


def restated(path, length):
    """With another length in the header of its data chunk, and of its whole."""
    content = bytearray(path.read_bytes())
    place = content.index(b"data") + 4
    if content.startswith(b"RF64"):
        content[20:44] = struct.pack("<3Q", place + length - 4, length, 0)
    else:
        content[place : place + 4] = struct.pack("<I", length)
        content[4:8] = struct.pack("<I", place + length - 4)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("length", [0, 4800])
@pytest.mark.parametrize("format", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "FLOAT"])
def test_a_stale_length_does_not_cut_the_samples_short(subtype, format, length, tmp_path):
    assert received(restated(wav(tmp_path, subtype, format), length)) == PAYLOAD


@pytest.mark.parametrize(
    "notes", [b"LIST\5\0\0\0INFO!\0id3 \2\0\0\0ab", b"TAG" + bytes(125)], ids=["chunks", "tag"]
)
def test_notes_after_the_samples_are_not_samples(notes, tmp_path):
    path = wav(tmp_path)
    path.write_bytes(path.read_bytes() + notes)
    with open_recording(path) as recording:
        assert recording.count == len(words_of())


def test_ours_has_the_ports_words_and_the_rate(tmp_path):
    rate, words = scipy.io.wavfile.read(sent(tmp_path / "x.wav", sample_rate=2e6))
    assert rate == 2_000_000 and (words == words_of()).all()
    with pytest.raises(InputError, match="--sample-rate"):
        sent(tmp_path / "y.wav")


def test_audio_is_refused(tmp_path):
    refused(wav(tmp_path, rails=words_of()[:, 0]), "one real channel")
    refused(wav(tmp_path, "ULAW"), "compressed")
