import os
import select
import signal
import threading
import tracemalloc
from contextlib import suppress
from dataclasses import replace
from unittest.mock import ANY

import pytest

from ciftn import InputError, Spec, receive_file, transmit_file
from ciftn.iq.pipes import Outlet
from ciftn.iq.reading import open_recording
from ciftn.support import stopping
from model.bursts import PAYLOAD, raw, received, sent, waveform_of, words_of

pytestmark = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no FIFOs here")


def fifo(path, work):
    os.mkfifo(path)
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread


def feeding(path, data):
    def feed():
        with suppress(BrokenPipeError):
            path.write_bytes(data)

    fifo(path, feed)
    return path


def draining(path):
    got = []
    thread = fifo(path, lambda: got.append(path.read_bytes()))
    return lambda: thread.join(10) or got[0]


@pytest.mark.parametrize("format", ["cf32", "cu8", "npy", "csv"])
def test_pipes_carry_what_files_do(format, tmp_path):
    data, drained = sent(tmp_path / f"x.{format}").read_bytes(), draining(tmp_path / "b")
    transmit_file(feeding(tmp_path / "a", PAYLOAD), tmp_path / "b", format=format, raw=True)
    assert drained() == data
    drained = draining(tmp_path / "d")
    receive_file(feeding(tmp_path / "c", data), tmp_path / "d", format=format, raw=True)
    assert drained() == PAYLOAD


@pytest.mark.parametrize("code", ["none", "ldpc-13/16"])
@pytest.mark.parametrize("size", [1, 512, 2047, 2048])
def test_a_pipe_may_end_anywhere_in_a_chunk(size, code, tmp_path):
    spec = Spec(code=code)
    path = sent(tmp_path / "x.ci16", (PAYLOAD * 7)[:size], spec=spec)
    pipe = feeding(tmp_path / "p.ci16", bytes(4 * 999) + path.read_bytes() + bytes(4))
    assert receive_file(pipe, tmp_path / "a", spec, start=999, raw=True) == replace(
        receive_file(path, tmp_path / "b", spec, raw=True), esn0_db=ANY
    )
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


@pytest.mark.parametrize(
    ("keep", "options", "cause"),
    [
        (0, {}, "empty"),
        (-2, {}, "inside a sample"),
        (-64, {}, "cut short"),
        (-64, {"payload_bytes": 300}, "cut short: it ends at"),
        (None, {"start": 10**6}, "cut short"),
    ],
)
def test_a_short_burst_that_is_refused_sends_nothing(keep, options, cause, tmp_path):
    pipe, drained = (
        feeding(tmp_path / "a.ci16", words_of().tobytes()[:keep]),
        draining(tmp_path / "b"),
    )
    with pytest.raises(InputError, match=cause):
        receive_file(pipe, tmp_path / "b", **options, raw=True)
    assert drained() == b""


def test_a_late_refusal_says_what_the_pipe_has_had(tmp_path):
    path, drained = raw(tmp_path, waveform_of(PAYLOAD * 10)[:-16]), draining(tmp_path / "b")
    with pytest.raises(InputError, match=r"Discard the 2,0\d\d bytes"):
        receive_file(path, tmp_path / "b", raw=True)
    assert (PAYLOAD * 10).startswith(drained())


def test_a_live_source_need_not_end(tmp_path):
    done, path = threading.Event(), tmp_path / "a.ci16"

    def feed():
        with path.open("wb", buffering=0) as file:
            file.write(words_of().tobytes())
            done.wait(10)

    thread = fifo(path, feed)
    assert received(path, payload_bytes=300) == PAYLOAD and thread.is_alive()
    done.set()


def test_a_pipe_is_not_held_in_memory(tmp_path):
    pipe = feeding(tmp_path / "a.cf32", bytes(32 << 20))
    tracemalloc.start()
    with open_recording(pipe) as recording:
        count = sum(map(len, recording.chunks(start=2 << 20)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 2 << 20 and peak < 4 << 20


def test_a_signal_just_before_a_write_stops_it_although_the_reader_has_stalled(monkeypatch):
    reader, writer = os.pipe()
    wait = select.select

    def wait_and_then_be_signalled(*arguments):
        ready = wait(*arguments)
        signal.raise_signal(signal.SIGTERM)
        return ready

    monkeypatch.setattr(select, "select", wait_and_then_be_signalled)
    rescue = threading.Timer(30, os.close, [reader])  # so that a hang ends, with another message
    rescue.start()
    with os.fdopen(writer, "wb") as file, stopping.handling(), stopping.deferred():
        with pytest.raises(BrokenPipeError, match="stalled"):
            Outlet(file, "a pipe", is_file=False).write(bytes(4 << 20))
        assert os.get_blocking(writer)
    rescue.cancel()
    os.close(reader)
