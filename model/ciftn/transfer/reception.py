"""The result of `receive_file`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reception:
    """What `receive_file` measured. A frame is a codeword; with packets, a packet, counted once."""

    payload_bytes: int
    gain: float
    """The recording's level, against that of `transmit_file` in the same format."""
    phase_deg: float
    """With packets, NaN. Of bare data, modulo 90 degrees: a quarter turn of it is other data."""
    esn0_db: float
    """From the difference between the recording and its own decisions; 100 at most.

    With packets, it is the mean of the headers' measurements.
    """
    clipped: float
    """The share of I and Q values beyond the ADC's range; with packets, at the file's limits."""
    frames: int
    bad_frames: int
    """The codewords that still fail their parity checks, unless every record passes its own.

    With packets, those that are known to be missing, or else the other faults.
    """
    summary: str
    """What `ciftn rx` says of the bytes."""
    ok: bool
    """Whether `ciftn rx` would exit with 0."""
