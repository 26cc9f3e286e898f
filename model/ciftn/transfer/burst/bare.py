"""A burst of bare data. Nothing can check its bits, so only its waveform is judged."""

from ...errors import InputError
from ...iq.pipes import Outlet
from ..reception import Reception
from .receiving import LEAST_EBN0_DB, Burst

_HEAD_BYTES = 512
"""The gain is measured on so many."""
_LEAST_CODED_EBN0_DB = -3.0
"""With a code, the parity checks tell a burst from noise."""


class BareBurst(Burst):
    """It is refused only if it is cut, declares a gap, or is plainly no signal of ours."""

    def receive(self, outlet: Outlet) -> Reception:
        try:
            self._write(outlet)
        except InputError as error:
            if outlet.size and not outlet.is_file:
                raise InputError(f"{error}. Discard the {outlet.size:,} bytes so far") from None
            raise
        summary = "This is bare data, so nothing checked that its bits are those that were sent"
        if self._bad_frames:
            summary = (
                f"{self._bad_frames} of {self._frames} codewords still fail their parity checks, "
                f"so the output may hold wrong bytes. {summary}"
            )
        return self._result(outlet, summary, ok=not self._bad_frames)

    def _write(self, outlet: Outlet) -> None:
        self._start(_HEAD_BYTES)
        least_db = _LEAST_CODED_EBN0_DB if self._design.code else LEAST_EBN0_DB
        for waveform, decided, last in self._chunks():
            self._measure(waveform, decided, last=last)
            if gap := self._samples.gap_before(self._samples.taken):
                raise InputError(f"{gap}; choose an unbroken stretch with --start and --bytes")
            if 2 * self._bad_frames > self._frames:
                share = f"{self._bad_frames} of its first {self._frames}"
                raise self._refusal(f"{share} codewords fail their checks")
            if self._meter.ebn0_db < least_db:
                raise self._refusal(f"Es/N0 measures {self._esn0_db:.1f} dB")
            if misfit := self._meter.misfit(least_db, self._samples.start):
                raise self._refusal(misfit)
            if last:
                self._check_ends()
            room = None if self._data_bytes is None else self._data_bytes - outlet.size
            outlet.write(decided.data[:room])

    def _check_ends(self) -> None:
        samples, edge = self._samples, self._meter.bad_edge()
        if edge == "start":
            raise self._refusal(f"it does not start at sample {samples.start:,}")
        # Zeros may fill a core's last beat. Anything else could be what is left of one more byte.
        runs_on = not self._is_length_stated and samples.peek(self._count(1)).any()
        if samples.cut and not self._is_length_stated:
            remedy = samples.recording.hint() or "if the burst ends before that, give --bytes"
            raise InputError(f"{samples.cut}; {remedy}")
        if edge or runs_on:
            raise self._refusal(
                f"{self._data_bytes:,} whole bytes would end at sample "
                f"{samples.start + samples.taken:,}, and the recording does not",
                "it is cut short, or runs on: give the payload's length with --bytes",
            )
