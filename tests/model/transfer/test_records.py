"""The records' format, and how files are put together from them. No signal is involved."""

import io
import tracemalloc
import zlib
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ciftn.iq.pipes import Outlet
from ciftn.packet.demodulator import BadHeader, Packet
from ciftn.transfer import assembly, payloads, records
from ciftn.transfer.draft import drafting
from ciftn.transfer.outcome import Outcome
from ciftn.transfer.packets.sinks import Files
from ciftn.transfer.records import Record, read_record

GOOD, FAILED, BAD_HEADER, FADED = "good", "failed", "bad header", "faded"
FATES = st.sampled_from([GOOD] * 5 + [FAILED, BAD_HEADER, FADED, FADED])


def test_the_layout_is_as_the_manual_says():
    body = bytes.fromhex("01020304 000f 1a 0102") + b"hi"
    wanted = body + zlib.crc32(body, 0x4346544E).to_bytes(4)
    assert Record(0x01020304, 258, b"hi", last=True).to_bytes() == wanted


@given(st.integers(0, 2**32 - 1), st.integers(0, 2**56 - 1), st.binary(max_size=9), st.booleans())
def test_a_record_comes_back_and_any_wrong_bit_is_seen(transmission, offset, data, last):
    record = Record(transmission, offset, data, last)
    sent = record.to_bytes()
    assert read_record(sent + b"more") == record and not read_record(sent[:-1])
    flipped = ((int.from_bytes(sent) ^ 1 << n).to_bytes(len(sent)) for n in range(8 * len(sent)))
    assert not any(map(read_record, flipped))


def cut(data, size):
    return [each.data for each in payloads.in_records([data], size, len, live=False) if each]


@given(st.integers(1, 70_000), st.integers(records.LEAST_BYTES, 1100))
@settings(max_examples=30)
def test_the_records_of_a_file_are_counted_beforehand(file_bytes, size):
    *full, last = map(len, cut(bytes(file_bytes), size))
    assert records.records_of(file_bytes, size) == (len(full), last) and set(full) <= {size}


@pytest.mark.parametrize("file_bytes", [10_000, 10_240])
def test_records_add_little(file_bytes):
    assert sum(map(len, cut(bytes(file_bytes), 1000))) < 1.015 * file_bytes


def packet(sequence, payload, more):
    return Packet(0, sequence % 65536, more, len(payload), payload, True, 9.0, 0, 0, -20.0, 1.0)


def text(name, count):
    return "".join(f"{name}{n};" for n in range(count)).encode()


def file(name, count):
    """Its packets, each with a record of three bytes."""
    data, places = text(name, count), range(count)
    each = (Record(ord(name), 3 * n, data[3 * n :][:3], n == count - 1) for n in places)
    return [packet(n, record.to_bytes(), not record.last) for n, record in enumerate(each)]


def bare(name, count, first=0):
    numbers = range(first, first + count)
    return [packet(n, f"{name}{n};".encode(), n < numbers[-1]) for n in numbers]


def receive(packets, fates=(), *, is_file=True, waits=True, written=None):
    """Without `waits`, as a live stream whose patience has run out."""
    written, outcome, fates = written or io.BytesIO(), Outcome(), dict(fates)
    with (
        drafting(Outlet(written, "out", is_file=is_file)) as draft,
        closing(Files(draft, outcome, raw=False)) as files,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr("ciftn.transfer.packets.sinks.PATIENCE_SECONDS", 0)
        for place, each in enumerate(packets):
            fate = fates.get(place, GOOD)
            if fate != FADED:
                failed = Packet(**vars(each) | {"ok": False})
                files.add({GOOD: each, FAILED: failed}.get(fate, BadHeader(0)), is_cut=False)
            if not waits:
                files.keep_pace()
    return written.getvalue(), outcome


@st.composite
def broadcasts(draw):
    """Several files, each sent any number of times, in any order; and every packet's fate."""
    counts = draw(st.dictionaries(st.sampled_from("abc"), st.integers(1, 5), min_size=1))
    turns = draw(st.lists(st.sampled_from(sorted(counts)), min_size=1, max_size=6))
    sent = [each for name in turns for each in file(name, counts[name])]
    if draw(st.booleans()):
        sent = draw(st.permutations(sent))
    return counts, sent, draw(st.lists(FATES, min_size=len(sent), max_size=len(sent)))


@settings(max_examples=400)
@given(broadcasts(), st.booleans(), st.booleans())
def test_each_byte_is_at_its_offset_and_only_whole_files_pass(broadcast, is_file, waits):
    counts, sent, fates = broadcast
    data, outcome = receive(sent, enumerate(fates), is_file=is_file, waits=waits)
    files = {}
    for each in (each for each, fate in zip(sent, fates, strict=True) if fate == GOOD):
        record = read_record(each.payload)
        held = files.setdefault(chr(record.transmission), bytearray())
        held += bytes(max(record.offset + 3 - len(held), 0))
        held[record.offset : record.offset + 3] = record.data
    is_whole = all(held == text(name, counts[name]) for name, held in files.items())
    if is_file or waits:
        assert data == b"".join(files.values()) and bool(outcome.missing) != is_whole
    if not outcome.faults:
        assert is_whole and data == b"".join(files.values())


@pytest.mark.parametrize("make", [file, bare])
@pytest.mark.parametrize("fate", [FAILED, BAD_HEADER])
def test_failures_in_a_loop_are_no_loss(fate, make):
    data, outcome = receive((4 * make("a", 5))[4:17], dict.fromkeys([0, 6, 11, 12], fate))
    assert (data, outcome.faults) == (text("a", 5), 0)


@pytest.mark.parametrize("make", [file, bare])
@pytest.mark.parametrize("fate", [FAILED, BAD_HEADER])
def test_a_failure_between_two_files_is_a_third(fate, make):
    data, outcome = receive(make("a", 1) + make("b", 1) + make("c", 1), {1: fate})
    assert (data, outcome.faults) == (b"a0;c0;", 1)


def test_a_pipe_that_cannot_wait_is_told_that_records_came_late():
    data, outcome = receive((2 * file("a", 5))[3:8], is_file=False, waits=False)
    assert data == bytes(9) + b"a3;a4;" and "3 of its records came too late" in outcome.problems[0]


def test_two_files_with_one_identity_are_a_fault():
    other = packet(1, Record(ord("a"), 3, b"b1;", last=False).to_bytes(), True)
    assert "one --seed" in receive([*file("a", 3), other])[1].problems[0]
    assert "one --seed" in receive(file("a", 3) + file("a", 4))[1].problems[0]


def test_a_stream_that_is_joined_after_days_does_not_fill_the_disk():
    data, outcome = receive([packet(7, Record(1, 10**15, b"now", last=True).to_bytes(), False)])
    assert data == b"now" and "left out" in outcome.problems[0]


class Nowhere(io.BytesIO):
    def write(self, data):
        return len(data)


@pytest.mark.parametrize("is_one_file", [True, False])
def test_an_endless_stream_with_losses_takes_constant_memory(is_one_file, monkeypatch):
    monkeypatch.setattr(assembly, "MOST_FILES", 50)
    monkeypatch.setattr(assembly, "MOST_GAPS", 50)

    def peak(count):
        each = (Record(0 if is_one_file else n, 200 * n, bytes(100), False) for n in range(count))
        packets = (packet(n, record.to_bytes(), True) for n, record in enumerate(each))
        tracemalloc.start()
        outcome = receive(packets, is_file=False, waits=False, written=Nowhere())[1]
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert outcome.faults
        return most - (0 if is_one_file else 2 * 200 * count)  # the zeros of the last gap

    assert peak(1200) < peak(200) + 30_000


def test_bare_packets_are_written_in_the_order_of_their_numbers():
    data, outcome = receive((3 * bare("a", 5))[3:12])
    assert (data, outcome.faults) == (text("a", 5), 0)
    data, outcome = receive(bare("a", 5), {1: FADED, 2: FAILED})
    assert (data, outcome.missing) == (b"a0;a3;a4;", 2) and "packets 1 to 2" in outcome.problems[0]


def test_bare_packets_that_differ_are_another_file_and_fill_no_gap():
    edited = bare("a", 5)[:3] + bare("b", 5)[3:]
    assert receive(bare("a", 5) + edited)[0] == text("a", 5) + b"a0;a1;a2;b3;b4;"
    data, outcome = receive(bare("a", 5) + bare("b", 5), {0: FADED})
    assert (data, outcome.missing) == (text("a", 5)[3:] + text("b", 5), 1)


def test_two_turns_of_bare_packets_with_none_in_common_are_not_vouched_for():
    assert "parts of two files" in receive((2 * bare("a", 5))[3:8])[1].problems[0]


@pytest.mark.parametrize("lost", [(), range(6, 16), range(14, 19)])
def test_the_numbers_of_bare_packets_wrap(lost):
    packets = bare("a", 30, first=65520)
    data, outcome = receive(packets, dict.fromkeys(lost, FADED))
    assert data == b"".join(each.payload for n, each in enumerate(packets) if n not in lost)
    assert outcome.missing == 65520 + len(lost)


def test_a_streams_last_record_may_be_empty():
    end = packet(2, Record(ord("a"), 6, b"", last=True).to_bytes(), False)
    data, outcome = receive([*file("a", 3)[:2], end, end])
    assert (data, outcome.faults, outcome.repeats) == (b"a0;a1;", 0, 1)
    assert receive([file("a", 3)[0], end, *file("b", 1)])[0] == b"a0;\0\0\0b0;"
