"""What `ciftn rx` says, and the page that it writes, when no packet is good."""

import re
from pathlib import Path

import numpy as np
import pytest

from cli.modem import DATA, EACH, SIZE, noisy, samples_of

RATE = "--sample-rate", 1e6
SENT = samples_of(DATA[: 4 * SIZE])
TIME = np.arange(len(SENT))


def turned(samples, hertz):
    return samples * np.exp(2j * np.pi * hertz / 1e6 * TIME)


def advised_offset(errors):
    return int(re.search(r"give --offset (-?\d+)", errors)[1])


@pytest.mark.parametrize("hertz", [130_000, -310_000])
def test_an_offset_is_named_and_the_advice_works(hertz, receive):
    samples = noisy(turned(SENT, hertz)) + 0.7
    status, out, errors = receive(samples, *RATE)
    assert (status, out) == (1, None) and "swap" not in errors
    assert advised_offset(errors) == pytest.approx(hertz, abs=50)
    assert receive(samples, *RATE, "--offset", advised_offset(errors))[:2] == (0, DATA[: 4 * SIZE])


@pytest.mark.parametrize("hertz", [8000, -18_000, 60_000])
def test_the_offset_of_two_ordinary_crystals_needs_no_advice(hertz, receive):
    assert receive(noisy(turned(SENT, hertz)) + 0.7)[:2] == (0, DATA[: 4 * SIZE])


def test_an_offset_is_found_beside_a_stronger_neighbour(receive, rng):
    neighbour = np.convolve(
        rng.standard_normal(2 * len(SENT)).view(complex), np.hanning(30), "same"
    )
    samples = noisy(turned(SENT, 140_000)) + turned(neighbour, -250_000)
    assert advised_offset(receive(samples, *RATE)[2]) == pytest.approx(140_000, abs=50)


def test_swapped_rails_are_named_and_so_is_the_sign_that_turns(receive):
    assert receive(noisy(1j * SENT.conj()))[2].endswith("are swapped; give --swap-iq\n")
    assert receive(noisy(SENT), "--swap-iq")[2].endswith("leave out --swap-iq\n")
    errors = receive(noisy(turned(1j * SENT.conj(), 90_000)), *RATE, "--swap-iq", "--offset", 9e4)[
        2
    ]
    assert "the sign of the offset turns" in errors
    assert advised_offset(errors) == pytest.approx(-90_000, abs=50)


CAUSES = {
    "level": "the level changes",
    "tone": "a tone in our band",
    "noise": "this code needs",
    "echo": "there is an echo of about",
    "code": "pass with --code",
    "none": "no cause stands out",
}
PLACE = TIME % EACH
ECHO = SENT + 0.95j * np.roll(SENT, 28)
DRIFT = SENT * np.exp(2j * np.pi * 3e-6 * np.maximum(PLACE - 2200, 0) ** 2)


@pytest.mark.parametrize(
    ("samples", "flags", "causes"),
    [
        (noisy(SENT * np.where(PLACE > 5000, 0.2, 1)), [], ["level"]),
        (noisy(SENT, 1) * np.where(PLACE > 5000, 0.3, 0.1), [], ["level"]),
        (noisy(SENT + turned(0.55, 30_000)), [], ["tone"]),
        (noisy(SENT, -4.5), [], ["noise"]),
        (noisy(SENT), ["--code", "ldpc-13/16"], ["code"]),
        (noisy(SENT), ["--code", "ldpc-1/2"], ["code"]),
        (noisy(ECHO), [], ["echo"]),
        (noisy(DRIFT), [], ["none"]),
    ],
    ids=["fade", "gain step", "spur", "weak", "higher rate", "lower rate", "echo", "drift"],
)
def test_failed_packets_get_their_likely_cause_or_no_guess(samples, flags, causes, receive):
    status, out, errors = receive(samples, *flags)
    named = [cause for cause, words in CAUSES.items() if words in errors]
    assert (status, out) == (1, None) and len(named) == 1 and named[0] in causes


def test_with_no_packet_at_all_it_says_what_it_saw(receive, rng):
    noise = rng.standard_normal(2 * len(SENT)).view(complex)
    assert "silent" in receive(0 * SENT)[2]
    assert "No signal stands out" in receive(noise)[2]
    assert "wide, where ours would be" in receive(noisy(SENT.repeat(2)))[2]
    clipped = (1e3 * noise.view(float)).clip(-128, 127).astype("i1")
    assert "clipped" in receive(clipped, name="x.ci8")[2]
    assert "--format cf32" in receive(SENT.view(np.int16), name="x.ci16")[2]
    assert "leave out --gain" in receive(SENT, "--gain", 1e6)[2]


@pytest.mark.parametrize(
    ("samples", "figures"),
    [(0 * SENT, 0), (noisy(0 * SENT), 2), (noisy(SENT * (TIME % (2 * EACH) < 1.8 * EACH)), 5)],
    ids=["silence", "noise", "good and failed"],
)
def test_the_page_and_the_log_are_written_above_all_when_it_fails(samples, figures, receive):
    status, _, errors = receive(samples, "--log", "log.csv", "--report", "page.html")
    page = Path("page.html").read_text()
    assert (status, page.count("data:image/png")) == (1, figures)
    assert errors.strip()[-25:] in page and Path("log.csv").read_text().startswith("sample,")
