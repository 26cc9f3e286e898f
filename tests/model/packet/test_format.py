import zlib

import numpy as np
import pytest

from ciftn import Design, InputError, Ldpc, Modulator, Spec
from ciftn.packet.format import Header, packet_bits, read_header


def as_bits(number, count):
    return [int(digit) for digit in f"{number:0{count}b}"]


def test_a_packet_is_as_the_manual_says():
    payload, sequence, code = b"123456789" * 8, 0xC123, Ldpc("ldpc-3/4")
    bits, inverted = [], 0
    for turn in [0, *as_bits(0x03AD, 15)]:
        inverted ^= turn
        bits += [bit ^ inverted for bit in as_bits(0x3C8D, 16) for _ in "IQ"]
    header, crc = [0, 0, 1, 1, *as_bits(len(payload), 12), *as_bits(sequence, 16)], 0xFFFF
    for bit in header:
        crc = crc << 1 & 0xFFFF ^ 0x1021 * (crc >> 15 ^ bit)
    header = np.array(header + as_bits(crc, 16)) ^ as_bits(0x4E9D27B0D8C5, 48)
    bits += [header[n] ^ (r & n // 2 & 3 in (1, 2)) for r in range(12) for n in range(48)]
    whole = payload + zlib.crc32(payload).to_bytes(4, "little")
    plain, mask = as_bits(int.from_bytes(whole), 8 * len(whole)), as_bits(0x4A80 ^ 0x0123, 15)
    while len(mask) < 2 * code.k:
        mask.append(mask[-14] ^ mask[-15])
    bits += code.encode(np.pad(plain, (0, 2 * code.k - len(plain))) ^ mask).tolist()
    assert packet_bits(code, Header(len(payload), sequence, True), payload).tolist() == bits


def test_a_header_with_any_one_or_two_bits_wrong_is_refused():
    header, one = Header(4095, 65535, True), np.eye(48, dtype=np.uint8)
    assert read_header(header.bits()) == header
    assert not any(read_header(header.bits() ^ (a | b)) for a in one for b in one)
    assert read_header(Header(9, 1, version=2).bits()).version == 2


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ({"detector": "pair"}, "detector = joint"),
        ({"sps": 3}, "sps of 2, 4 or 8"),
        ({"samples_per_clock": 2}, "samples_per_clock = 1"),
        ({"tau": 0.6}, "tau from 0.35 to 0.5"),
        ({"modulation": "qpsk", "tau": 0.6}, "tau from 0.7 to 1"),
        ({"full_scale": 5}, "full_scale"),
    ],
)
def test_what_is_not_supported_is_refused(keys, remedy):
    with pytest.raises(InputError, match=remedy):
        Design(Spec(**{"framing": "packet", "code": "ldpc-1/2"} | keys))


@pytest.mark.parametrize("payload", [b"", bytes(4096), "text", 7])
def test_a_bad_payload_is_refused(payload):
    with pytest.raises(InputError):
        Modulator(Design(Spec(framing="packet", code="ldpc-1/2")))(payload)
