"""The reassembler alone: packets are made up here, and no signal is involved."""

import io
import tempfile
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ciftn.iq.pipes import Outlet
from ciftn.packet.demodulator import BadHeader, Packet
from ciftn.transfer.packets.account import Account
from ciftn.transfer.packets.reassembly import Reassembler

LENGTH = 1000
GOOD, FAILED, BAD_HEADER, FADED = "good", "failed", "bad header", "faded"


def packet(sequence, payload, more):
    return Packet(0, sequence, more, len(payload), payload, True, 9.0, 0.0, 0.0, -20.0, 1.0)


def file(name, count, first=0):
    """Its packets. Each payload says which file and which place it is from."""
    numbers = range(first, first + count)
    return [packet(n % 65536, f"{name}{n};".encode(), n < numbers[-1]) for n in numbers]


def cores_stream(name, count):
    return [replace(each, more=False) for each in file(name, count)]


def whole(*files):
    return b"".join(each.payload for packets in files for each in packets)


def on_air(packets, fates=(), gap=0):
    """What the demodulator finds. `fates` is by place in `packets`; the rest are good."""
    fates = dict(fates)
    for place, each in enumerate(packets):
        sample, fate = place * (LENGTH + gap), fates.get(place, GOOD)
        if fate == BAD_HEADER:
            yield BadHeader(sample)
        elif fate == FAILED:
            yield replace(each, sample=sample, ok=False, payload=b"?" * each.size)
        elif fate == GOOD:
            yield replace(each, sample=sample)


def faded(*places):
    return dict.fromkeys(places, FADED)


def receive(found, *, is_file=True, waits=True):
    """Without `waits`, as a live stream whose patience has run out."""
    written, account = io.BytesIO(), Account()
    with tempfile.TemporaryFile() as spool:
        files = Reassembler(
            Outlet(written, "out", is_file=is_file), spool, account, lambda size: LENGTH
        )
        for each in found:
            account.count(each)
            files.add(each)
            if not waits and files.is_waiting:
                files.stop_waiting()
        files.close()
    return written.getvalue(), account


A, B, C = file("a", 5), file("b", 5), file("c", 5)


def test_a_loop_gives_the_file_once_and_counts_the_repeats():
    data, account = receive(on_air(3 * A))
    assert (data, account.repeats, account.faults) == (whole(A), 10, 0)
    assert account.summary("out").endswith("10 of them repeats, and none missing")


@pytest.mark.parametrize(("is_file", "waits"), [(True, True), (True, False), (False, True)])
def test_any_turn_of_a_loop_may_supply_a_packet(is_file, waits):
    data, account = receive(on_air((3 * A)[3:12]), is_file=is_file, waits=waits)
    assert (data, account.faults) == (whole(A), 0)


def test_a_pipe_that_cannot_wait_gets_each_packet_once_and_is_told_of_the_order():
    data, account = receive(on_air((3 * A)[3:12]), is_file=False, waits=False)
    assert (data, account.late, account.missing) == (whole(A[3:], A[:3]), 3, 0)
    assert "3 came too late" in account.summary("out")


def test_a_silence_that_could_hide_a_restart_is_a_fault():
    data, account = receive(on_air(A + B, faded(2, 3, 4, 5, 6)))
    assert (data, account.faults) == (whole(A[:2], B[2:]), 1)
    assert "silence before packet 2 could hide a restart" in account.summary("out")


def test_a_later_turn_clears_the_doubt_of_a_silence():
    data, account = receive(on_air(3 * A, faded(2, 3, 4, 5, 6)))
    assert (data, account.faults) == (whole(A), 0)


@pytest.mark.parametrize("gap", [500, 10**4, 10**8])
def test_the_senders_own_gap_is_no_such_silence(gap):
    assert receive(on_air(A, gap=gap))[1].summary("out").endswith("none missing")
    assert receive(on_air(A + B, faded(2, 3, 4, 5, 6), gap=gap))[1].faults == 1


def test_one_long_gap_alone_decides_nothing():
    account = receive(on_air(file("a", 2), gap=10**4))[1]
    assert account.faults == 0 and "could hide a restart" in account.summary("out")


def test_two_turns_with_no_packet_in_common_are_not_vouched_for():
    data, account = receive(on_air((2 * A)[3:8]))
    assert (data, account.faults) == (whole(A), 1)
    assert "may join parts of two files" in account.summary("out")


@pytest.mark.parametrize("trace", [FAILED, BAD_HEADER])
def test_a_failure_that_the_numbers_leave_no_room_for_shows_a_restart(trace):
    assert receive(on_air(file("a", 1) + file("b", 2), {1: trace}))[1].faults == 1


def test_a_silence_after_a_files_end_is_reported_even_in_a_loop():
    account = receive(on_air(2 * file("a", 1) + file("b", 2), faded(2)))[1]
    assert "silence before packet 1" in account.summary("out")


def test_different_files_follow_each_other_and_nothing_is_claimed_of_those_between():
    one, two, three = (file(name, 1) for name in "abc")
    data, account = receive(on_air(one + two + three, faded(1)))
    assert (data, account.files, account.faults) == (whole(one, three), 2, 0)
    assert "in 2 files" in account.summary("out") and "none missing" not in account.summary("out")
    for trace in (FAILED, BAD_HEADER):
        assert receive(on_air(one + two + three, {1: trace}))[1].missing == 1


@pytest.mark.parametrize("gap", [0, 20_000])
@pytest.mark.parametrize("is_file", [True, False])
def test_files_that_start_alike_are_both_whole(is_file, gap):
    edited = A[:3] + B[3:]
    data, account = receive(on_air(A + edited + A, gap=gap), is_file=is_file)
    assert account.faults == 0
    assert (data, account.files, account.repeats) == (whole(A, edited, A), 3, 0)


@pytest.mark.parametrize("is_file", [True, False])
@pytest.mark.parametrize("waits", [True, False])
def test_another_file_does_not_fill_a_hole(is_file, waits):
    data, account = receive(on_air(A + B, faded(0, 1)), is_file=is_file, waits=waits)
    assert (data, account.missing, account.late) == (whole(A[2:], B), 2, 0)


def test_a_packet_heard_twice_is_not_a_restart():
    packets = file("a", 101)
    data, account = receive(on_air(packets[:100] + packets[99:]))
    assert (data, account.faults, account.repeats) == (whole(packets), 0, 1)


@pytest.mark.parametrize(("lost", "missing"), [((), 0), (range(6, 16), 10), (range(14, 19), 5)])
def test_the_wrap(lost, missing):
    packets = file("a", 30, first=65520)
    data, account = receive(on_air(packets, faded(*lost)))
    assert data == whole(each for n, each in enumerate(packets) if n not in lost)
    assert (account.missing, account.files) == (65520 + missing, 1)


def test_a_file_of_equal_packets_is_not_taken_for_a_loop_at_the_wrap():
    packets = [replace(each, payload=b"0", size=1) for each in file("a", 65540)]
    data, account = receive(on_air(packets))
    assert (len(data), account.repeats) == (65540, 0)
    assert account.summary("out").endswith("none missing")


@pytest.mark.parametrize("fate", [FAILED, BAD_HEADER])
def test_a_failure_at_either_end_of_a_loop_is_no_loss(fate):
    assert receive(on_air((3 * A)[4:13], {0: fate, 8: fate}))[1].faults == 0


def test_failures_after_a_cores_last_good_packet_are_missing():
    fates = {1: BAD_HEADER, 3: FAILED, 4: BAD_HEADER}
    assert receive(on_air(cores_stream("a", 5), fates))[1].missing == 3


FATES = st.sampled_from([GOOD] * 5 + [FAILED, BAD_HEADER, FADED, FADED])
OUTPUTS = st.sampled_from([(True, True), (True, False), (False, True), (False, False)])


@st.composite
def broadcasts(draw):
    """Different files, each sent one or more times, and the fate of every packet."""
    files = [file(name, draw(st.integers(1, 5))) for name in "abc"[: draw(st.integers(1, 3))]]
    sent = [each for packets in files for each in draw(st.integers(1, 3)) * packets]
    fates = draw(st.lists(FATES, min_size=len(sent), max_size=len(sent)))
    return files, sent, fates, draw(st.sampled_from([0, 300, 20_000]))


@settings(max_examples=400)
@given(broadcasts(), OUTPUTS)
def test_nothing_is_lost_invented_or_claimed_without_cause(broadcast, output):
    files, sent, fates, gap = broadcast
    data, account = receive(on_air(sent, enumerate(fates), gap), is_file=output[0], waits=output[1])
    heard = {each.payload for each, fate in zip(sent, fates, strict=True) if fate == GOOD}
    assert {part + b";" for part in data.split(b";")[:-1]} == heard
    if heard and not account.faults and not account.undecided:
        complete = [packets for packets in files if packets[0].payload in heard]
        assert data == whole(*complete) and account.files == len(complete)


@settings(max_examples=200)
@given(st.integers(1, 6), st.lists(FATES, max_size=24), st.integers(0, 5), st.booleans())
def test_a_loop_is_put_together_as_far_as_it_was_heard(count, fates, start, waits):
    packets = file("a", count)
    sent = (30 * packets)[start : start + len(fates)]
    data, account = receive(on_air(sent, enumerate(fates)), waits=waits)
    heard = {each.sequence for each, fate in zip(sent, fates, strict=True) if fate == GOOD}
    assert data == whole(packets[n] for n in sorted(heard))
    if heard and len(heard) < count:
        assert account.missing > 0
    # One more clean turn settles everything.
    more = (30 * packets)[start : start + len(fates) + 2 * count]
    data, account = receive(on_air(more, enumerate(fates)), waits=waits)
    assert (data, account.faults) == (whole(packets), 0)


@given(st.lists(FATES, min_size=1, max_size=12), st.booleans(), OUTPUTS)
def test_what_is_sent_once_is_written_in_order_and_its_losses_never_overstated(
    fates, from_core, output
):
    sent = (cores_stream if from_core else file)("a", len(fates))
    data, account = receive(on_air(sent, enumerate(fates)), is_file=output[0], waits=output[1])
    heard = [each for each, fate in zip(sent, fates, strict=True) if fate == GOOD]
    assert data == whole(heard)
    if heard:
        skipped = heard[-1].sequence + 1 - len(heard)
        assert skipped + heard[-1].more <= account.missing <= len(sent) - len(heard)
