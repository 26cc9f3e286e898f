"""Bare bursts to put into files, and the two outcomes of receiving one."""

import numpy as np
import pytest

from ciftn import Design, FloatLink, InputError, Spec, Transmitter, receive_file, transmit_file

PAYLOAD = np.random.default_rng(1).bytes(300)
SHORT = b"Hi!"


def waveform_of(payload=PAYLOAD, **keys):
    bits = np.unpackbits(np.frombuffer(payload, np.uint8))
    return FloatLink(Design(Spec(**keys))).transmit(bits)


def noisy(waveform, ebn0_db):
    return FloatLink(Design()).add_noise(waveform, ebn0_db, np.random.default_rng(3))


def measured(path, **options):
    return receive_file(path, path.with_name("out"), raw=True, **options)


def received(path, **options):
    receive_file(path, path.with_name("out"), **{"raw": True} | options)
    return path.with_name("out").read_bytes()


def raw(tmp_path, waveform):
    waveform.astype("<c8").tofile(tmp_path / "x.cf32")
    return tmp_path / "x.cf32"


def refused(path, cause, **options):
    before = sorted(path.parent.iterdir())
    with pytest.raises(InputError, match=cause):
        received(path, **options)
    assert sorted(path.parent.iterdir()) == before


def words_of(payload=PAYLOAD):
    """Rows of I and Q, as on the transmitter's port."""
    return Transmitter(Design())(np.unpackbits(np.frombuffer(payload, np.uint8)))


def sent(path, payload=PAYLOAD, **options):
    path.with_name("in").write_bytes(payload)
    transmit_file(path.with_name("in"), path, **{"raw": True} | options)
    return path
