"""A burst of records. Their checks alone say what is right."""

from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...iq.pipes import Outlet
from ...link.floating import isi_free_ber
from ...support import stopping
from ...support.arrays import Complexes
from .. import records
from ..assembly import Assembly
from ..draft import drafting
from ..outcome import Outcome
from ..reception import Reception
from . import layout
from .chain import Decided
from .receiving import LEAST_EBN0_DB, Burst

_RECORDS_TRIED = 16
"""A burst is refused if none of its first so many is good."""
_STRETCH_SYMBOLS = 64
_WEAKEST_SIGNAL = 0.05
"""After the burst, against its power."""


class RecordBurst(Burst):
    """Only bytes that pass their record's check are written."""

    _good = _tried = 0
    _is_cut = False
    _end_sample = 0
    """Of the burst, once its last record has come."""
    _after_end: Complexes = np.empty(0, complex)
    """The samples beyond that which have been taken."""

    def _bytes_in(self, count: int) -> int:
        """A recording that lacks a few samples may still hold every record."""
        one_more = self._count(1) - self._design.pulse.tail
        return super()._bytes_in(count + one_more - 1)

    def _at_an_early_end(self, waveform: Complexes) -> Complexes:
        self._is_cut = self._is_length_stated
        taken = self._samples.taken
        return np.pad(waveform, (0, max(self._count(self._bytes_in(taken)) - taken, 0)))

    def receive(self, outlet: Outlet, *, is_length_the_users: bool) -> Reception:
        outcome = Outcome()
        shortest = self._count(layout.SHORTEST_BYTES)
        if 0 < self._samples.available(shortest) < shortest and not self._known_cause():
            raise InputError(
                f"{self._name} is cut short: it has too few samples for a record. If it is bare "
                "data, give --raw"
            )
        each = self._count(layout.RECORD_BYTES) - self._design.pulse.tail
        self._start(layout.SHORTEST_BYTES, range(each, _RECORDS_TRIED * each, each))
        with drafting(outlet) as draft:
            assembly = Assembly(draft, outcome)
            for record in self._records():
                assembly.add(record, self._tried - 1)
                assembly.stop_waiting()  # no record of a burst comes again
                if draft.is_closed:
                    stopping.raise_for(stopping.OUTPUT_CLOSED)
            assembly.close()
        if self._end_sample and not is_length_the_users and (place := self._next_signal()):
            outcome.report(
                f"Another signal follows the burst, near sample {self._samples.start + place:,}; "
                "give its exact first sample with --start, or leave it out with --bytes"
            )
        sentences = outcome.sentences() or ["The file is whole: every record passes its check"]
        if outcome.missing:
            cause = "The recording is too noisy there, or has lost samples"
            if self._tried == self._good:
                cause = "--bytes is too small" if is_length_the_users else "The burst is cut short"
            sentences.append(self._known_cause() or cause)
        return self._result(outlet, ". ".join(sentences), ok=not outcome.faults)

    def _records(self) -> Iterator[records.Record]:
        """The good ones, up to the last. Each chunk is measured once it is known to be ours."""
        held, bits_measured = b"", 0
        for waveform, decided, last in self._chunks():
            held += decided.data
            while held:
                record = layout.record_at(held, self._tried)
                if not record and len(held) < layout.RECORD_BYTES:
                    break
                held, self._tried = held[layout.RECORD_BYTES :], self._tried + 1
                if not record:
                    continue
                if record.version > records.VERSION:
                    raise InputError(f"{self._name} has records of a newer version; upgrade ciftn")
                self._good += 1
                yield record
                if record.last:
                    self._end(record, waveform, decided, bits_measured)
                    return
            self._measure(waveform, decided, last=last)
            bits_measured += len(decided.sent)
            if not self._good and (last or self._tried >= _RECORDS_TRIED):
                raise self._no_record()

    def _end(
        self, record: records.Record, waveform: Complexes, decided: Decided, bits_measured: int
    ) -> None:
        """Measure up to the burst's end, which the last record gives."""
        design = self._design
        data_bytes = layout.burst_bytes(record.offset + len(record.data))
        bits = layout.air_bits(design, data_bytes) - bits_measured
        codewords = bits // design.code.n if design.code else 0
        ours = Decided(decided.sent[:bits], b"", decided.failed[:codewords])
        self._measure(waveform, ours, last=False)
        self._end_sample = max(self._count(data_bytes), self._chunk_start)
        self._samples.take(max(self._end_sample - self._samples.taken, 0))
        self._after_end = waveform[self._end_sample - self._chunk_start :]

    def _next_signal(self) -> int | None:
        """Where the power next stands well above the burst's noise, as a second file's would."""
        size, meter = _STRETCH_SYMBOLS * self._design.spec.sps, self._meter
        signal_power = 2 / self._design.modulation.period
        limit = (2 * meter.error_power + _WEAKEST_SIGNAL * signal_power) * meter.gain**2
        rest, place = self._after_end, self._end_sample
        while len(rest := np.concatenate([rest, self._samples.take(512 * size)])) >= size:
            stretches, rest = np.split(rest, [len(rest) // size * size])
            for n in np.flatnonzero(np.mean(abs(stretches.reshape(-1, size)) ** 2, axis=1) > limit):
                return place + int(n) * size
            place += len(stretches)
        return None

    def _known_cause(self) -> str:
        gap = self._samples.gap_before(self._samples.taken)
        return gap or (self._cut_short() if self._is_cut or self._samples.cut else "")

    def _no_record(self) -> InputError:
        if cause := self._known_cause():
            return InputError(cause)
        evidence = f"no record passes its check, and Es/N0 measures {self._esn0_db:.1f} dB"
        bare = "if it is bare data, from a core, from `tx --raw` or from before 0.4.0, give --raw"
        wrong_bits = 8 * layout.RECORD_BYTES * isi_free_ber(self._meter.ebn0_db)
        if not self._design.code and self._meter.ebn0_db > LEAST_EBN0_DB and wrong_bits > 1:
            evidence += ", which is too noisy for a link with no code"
        return self._refusal(
            evidence,
            f"{bare}. If not, it may be cut short, or the spec or --start may be wrong. A burst "
            "that is turned or late cannot be received; packets can (--framing packet)",
        )
