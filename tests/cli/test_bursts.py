"""A file sent as a burst comes back exactly, or the status is not 0."""

from pathlib import Path

import numpy as np
import pytest

from ciftn import CheckError, Spec, receive_file, transmit_file
from cli.modem import MODEM
from specs import random_link

CSV = "".join(f"{i},{i / 3},{i / 7}\n" for i in range(300)).encode()
DATA = np.random.default_rng(5).bytes(3000)
CODED = ["--spec", MODEM.with_name("coded.toml")]


@pytest.fixture
def send(ciftn):
    def run(data, *flags):
        Path("in").write_bytes(data)
        assert ciftn("tx", "in", "a.cf32", "--seed", 1, *flags)[0] == 0
        return np.fromfile("a.cf32", np.complex64)

    return run


@pytest.fixture
def receive(ciftn):
    def run(samples, *flags):
        samples.astype(np.complex64).tofile("b.cf32")
        Path("out").unlink(missing_ok=True)
        status, *said = ciftn("rx", "b.cf32", "out", *flags)
        return status, Path("out").read_bytes() if Path("out").exists() else None, "".join(said)

    return run


@pytest.mark.parametrize("example", ["coded", "wide", "trellis"])
@pytest.mark.parametrize("data", [CSV, b"\x33" * 3000, b"Hello, world!"], ids=len)
def test_ordinary_files_come_back_exactly_and_at_gain_1(data, example, send, receive, ciftn):
    spec = ["--spec", MODEM.with_name(f"{example}.toml")]
    status, out, said = receive(send(data, *spec), *spec)
    assert (status, out) == (0, data) and "gain 1," in said and "Es/N0 10" in said
    assert ciftn("channel", "a.cf32", "c.cf32", "--ebn0", 14, *spec)[0] == 0
    assert receive(np.fromfile("c.cf32", np.complex64), *spec)[:2] == (0, data)


@pytest.mark.parametrize("flags", [[], CODED], ids=["uncoded", "coded"])
@pytest.mark.parametrize(
    "spoil",
    [lambda x: -x, lambda x: 1j * x, lambda x: 1j * x.conj(), lambda x: np.pad(x, (8, 0))],
    ids=["inverted", "turned", "swapped", "late"],
)
def test_a_burst_that_is_turned_or_late_is_refused(spoil, flags, send, receive):
    status, out, said = receive(spoil(send(DATA, *flags)), *flags)
    assert (status, out) == (2, None) and "--framing packet" in said


def test_a_bare_burst_needs_raw_unless_its_metadata_says_what_it_is(send, receive, ciftn):
    bare = send(DATA, "--raw")
    status, out, said = receive(bare)
    assert (status, out) == (2, None) and "give --raw" in said
    status, out, said = receive(bare, "--raw")
    assert (status, out) == (0, DATA) and "nothing checked" in said and "gain 1," in said
    assert ciftn("tx", "in", "a.sigmf-meta", "--raw")[0] == 0
    assert ciftn("channel", "a.sigmf-meta", "b.sigmf-meta")[0] == 0
    assert "nothing checked" in ciftn("rx", "b.sigmf-meta", "out")[1]


def test_too_much_noise_and_a_code_that_was_not_given_are_refused(send, receive, ciftn):
    assert receive(send(DATA, "--code", "ldpc-1/2"))[:2] == (2, None)
    send(DATA)
    assert ciftn("channel", "a.cf32", "c.cf32", "--ebn0", 6)[0] == 0
    assert receive(np.fromfile("c.cf32", np.complex64))[:2] == (2, None)


def test_a_damaged_record_leaves_a_gap_and_the_rest_in_place(send, receive):
    samples = send(DATA)
    samples[20_000:20_100] = 0
    status, out, said = receive(samples)
    assert (status, out) == (1, DATA[:1013] + bytes(1011) + DATA[2024:])
    assert "bytes 1013 to 2023" in said
    with pytest.raises(CheckError, match="bytes 1013 to 2023"):
        receive_file("b.cf32", "out")


@pytest.mark.parametrize("lost", [np.s_[24_000:24_064], np.s_[24_000:]], ids=["middle", "end"])
def test_lost_samples_make_the_file_incomplete(lost, send, receive):
    status, out, said = receive(np.delete(send(DATA), lost))
    assert (status, out) == (1, DATA[:1013]) and "its end, from byte 1013" in said


@pytest.mark.parametrize("flags", [[], CODED], ids=["uncoded", "coded"])
def test_a_recording_may_run_on_but_a_second_burst_is_not_passed_over(flags, send, receive, rng):
    burst = send(DATA, *flags)
    noise = 0.05 * rng.standard_normal(2 * (len(burst) + 100_000)).view(complex)
    status, out, said = receive(np.pad(burst, (0, 100_000)) + noise, *flags)
    assert (status, out) == (0, DATA) and f"Es/N0 {26 if flags else 23}." in said
    for gap in (0, 70_000):
        both = np.concatenate([burst, np.zeros(gap), send(b"another", *flags)])
        status, out, said = receive(both, *flags)
        assert (status, out) == (1, DATA) and "Another signal follows" in said
    assert receive(both, "--bytes", 3000, *flags)[:2] == (0, DATA)


@pytest.mark.parametrize("seed", range(12))
def test_any_link_and_length_comes_back_with_or_without_silence_after_it(seed, ciftn):
    rng = np.random.default_rng(seed)
    spec = Spec(**random_link(seed, lanes=1, sps=2).asked | {"tau": 0.9})
    for size in (1, 1013, 1014, rng.integers(1, 5000)):
        Path("in").write_bytes(data := rng.bytes(size))
        transmit_file("in", "x.ci16", spec, seed=seed)
        for silence in (0, 4 * rng.integers(1, 9000)):
            Path("x.ci16").write_bytes(Path("x.ci16").read_bytes() + bytes(silence))
            assert receive_file("x.ci16", "out", spec).ok and Path("out").read_bytes() == data


@pytest.mark.parametrize("flags", [[], CODED], ids=["uncoded", "coded"])
@pytest.mark.parametrize("junk", [0, 30, np.nan])
def test_damage_at_the_start_costs_only_the_first_record(junk, flags, send, receive, rng):
    samples = send(DATA, *flags)
    samples[:8000] = junk * rng.standard_normal(16_000).view(complex)
    assert receive(samples, *flags)[:2] == (1, bytes(1013) + DATA[1013:])


def test_the_cause_of_a_missing_end_is_named(send, receive):
    samples = send(DATA)
    assert "--bytes is too small" in receive(samples, "--bytes", 1500)[2]
    assert "cut short" in receive(samples[:24_000])[2]
    assert "Another signal" in receive(np.concatenate([samples, 0.3 * samples]))[2]
