import socket
import subprocess
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ciftn import receive_file, transmit_file
from ciftn.transfer.kiss import KissReader, _flexnet_checksum, _smack_checksum, framed
from cli.live import COMMAND, feed, read_until, running
from cli.modem import DESIGN, MODEM, SPEC


def read(stream, most=4095, size=1):
    """The payloads and the warnings, with the stream cut into pieces of `size`."""
    reader = KissReader(most)
    with warnings.catch_warnings(record=True, action="always") as said:
        pieces = (stream[n : n + size] for n in range(0, len(stream), size))
        payloads = [payload for piece in pieces for payload in reader.add(piece)]
        reader.close()
    return payloads, [str(each.message) for each in said]


def test_a_frame_has_a_fend_at_each_end_and_escapes_both_special_bytes():
    assert framed(b"a\xc0\xdb\xdc\xdd") == b"\xc0\x00a\xdb\xdc\xdb\xdd\xdc\xdd\xc0"


@given(
    st.lists(
        st.lists(st.sampled_from(b"\x00a\xc0\xdb\xdc\xdd"), min_size=1, max_size=9).map(bytes)
    ),
    st.integers(1, 40),
)
def test_any_frames_come_back_however_the_stream_is_cut(payloads, size):
    assert read(b"".join(map(framed, payloads)), 9, size) == (payloads, [])


@pytest.mark.parametrize(
    ("stream", "payloads", "warning"),
    [
        ("c0 c0 c0 00 41 c0 c0", ["41"], None),  # FENDs in a row are no frame
        ("c0 00 41 c0 00 42 c0", ["41", "42"], None),  # one FEND may serve two frames
        ("00 41 c0", ["41"], None),  # a FEND ends a frame, and none need open it
        ("c0 00 c0", [], None),  # no data
        ("c0 00 dc dd c0", ["dcdd"], None),  # these are special only after an escape
        ("c0 01 32 c0 02 3f c0 03 0a c0 04 01 c0 05 01 c0 06 07 08 c0 00 41 c0", ["41"], None),
        ("c0 ff c0 00 41 c0", ["41"], None),  # "leave KISS", where there is nothing else
        ("c0 0c 12 34 41 42 c0", ["4142"], None),  # ACKMODE
        ("c0 80 41 a1 f0 c0", ["41"], None),
        ("c0 20 41 9e f9 c0", ["41"], None),
        ("c0 80 41 00 00 c0", [], "port 8"),  # with no checksum, that bit is the port's
        ("c0 10 41 c0", [], "port 1"),
        ("c0 db dc 41 c0", [], "port 12"),  # the type is escaped too
        ("c0 00 41 db 42 43 c0", ["4143"], "wrong escape"),
        ("c0 00 41 db c0 00 42 c0", ["41", "42"], "wrong escape"),
        ("c0 00 41 42 43 44 45 c0 00 46 c0", ["46"], "too long"),
        ("c0 00" + " 41" * 99 + " c0 00 46 c0", ["46"], "too long"),
        ("c0 00 db dc db dc db dc db dc c0", ["c0c0c0c0"], None),  # the limit is before escaping
        ("c0 00 41", [], "unfinished"),
    ],
)
def test_the_protocols_corners(stream, payloads, warning):
    found, said = read(bytes.fromhex(stream), most=4)
    assert [payload.hex() for payload in found] == payloads
    assert len(said) == bool(warning) and all(warning in each for each in said)


def test_frames_keep_their_borders_and_their_repeats(ciftn, rng):
    longest = rng.bytes(4095)
    frames = [framed(payload) for payload in (b"same", b"same", b"\xc0", longest)]
    Path("in").write_bytes(b"".join([*frames[:2], framed(longest + b"!"), *frames[2:]]))
    status, _, errors = ciftn("tx", "in", "x.ci16", "--kiss", "--spec", MODEM)
    assert status == 1 and "warning: dropped a KISS frame that is too long" in errors
    Path("x.ci16").write_bytes(2 * Path("x.ci16").read_bytes())
    status, out, _ = ciftn("rx", "x.ci16", "out", "--kiss", "--spec", MODEM)
    assert (status, Path("out").read_bytes()) == (0, 2 * b"".join(frames))
    assert "8 good" in out and "missing" not in out


def test_from_python_and_with_no_frame(ciftn):
    Path("in").write_bytes(framed(b"one") + framed(b"two"))
    transmit_file("in", "x.sigmf-meta", SPEC, kiss=True)
    assert receive_file("x.sigmf-meta", "out", kiss=True).frames == 2
    assert Path("out").read_bytes() == Path("in").read_bytes()
    Path("in").write_bytes(b"\xc0\x01\x32\xc0")
    status, _, errors = ciftn("tx", "in", "y.ci16", "--kiss", "--spec", MODEM)
    assert status == 2 and "no KISS data frame" in errors and not Path("y.ci16").exists()


@pytest.mark.needs("socat")
@pytest.mark.needs("kissutil")
def test_direwolfs_client_hears_its_own_frames_through_the_modem(tmp_path):
    common = f"--format cf32 --spec '{MODEM}'"
    ciftn = subprocess.list2cmdline(COMMAND)
    (tmp_path / "modem.sh").write_text(
        f"{ciftn} tx - - --kiss {common} | {ciftn} channel - - --ebn0 9 --cfo 0.003 {common} | "
        f"{ciftn} rx - - --kiss {common}\n"
    )
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = [
        "socat",
        "-d",
        "-d",
        f"TCP-LISTEN:{port},bind=127.0.0.1,reuseaddr,fork,max-children=1",
        "EXEC:sh modem.sh",
    ]
    with running(server, cwd=tmp_path) as socat:
        read_until(socat.stderr, b"listening on")
        for _ in range(2):  # the client may connect again
            with running(["kissutil", "-h", "127.0.0.1", "-p", port]) as client:
                read_until(socat.stderr, b"packets 0 good")
                feed(client, b"d 30\n")  # a command, which is not sent on the air
                for text in (b"N0CALL>APRS:hello", b"N0CALL-1>TEST,WIDE1-1:<0xc0><0xdb> escaped"):
                    feed(client, text + b"\n")
                    heard = read_until(client.stdout, text[-5:]).splitlines()[-1]
                    assert heard == b"[0] " + text.replace(b"<0xc0><0xdb>", b"\xc0\xdb")
            assert b"2 good" in read_until(socat.stderr, b" good at").splitlines()[-1]


@pytest.mark.parametrize("faded", range(2))
def test_a_lost_frame_is_counted(faded, ciftn):
    Path("in").write_bytes(3 * framed(b"text"))
    transmit_file("in", "x.ci16", SPEC, kiss=True)
    each = 4 * DESIGN.modem.samples(4)
    with Path("x.ci16").open("r+b") as file:
        file.seek(faded * each)
        file.write(bytes(each))
    status, out, _ = ciftn("rx", "x.ci16", "out", "--kiss", "--spec", MODEM)
    assert status == 0 and "2 good" in out and "at least 1 missing" in out


def test_txdelay_sets_the_lead_in(ciftn):
    Path("in").write_bytes(framed(bytes([30]), command=1) + 2 * framed(b"text"))
    plain = 2 * DESIGN.modem.samples(4)
    assert transmit_file("in", "x.ci16", SPEC, kiss=True, sample_rate=48e3) == plain + 14_400
    assert receive_file("x.ci16", "out", SPEC, kiss=True).frames == 2
    with pytest.warns(UserWarning, match="TXDELAY, which needs --sample-rate"):
        assert transmit_file("in", "x.ci16", SPEC, kiss=True) == plain


def test_the_checksums_have_their_published_values():
    assert _smack_checksum(b"123456789") == (0xBB3D).to_bytes(2, "little")  # CRC-16/ARC
    assert _flexnet_checksum(b" frame" + _flexnet_checksum(b" frame")) == b"\x70\x70"
