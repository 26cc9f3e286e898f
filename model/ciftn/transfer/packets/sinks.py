"""Where good packets go: into files that are put together, or out as KISS frames."""

import math
import time

from ...packet.demodulator import BadHeader, Detection, Packet
from ...packet.format import SEQUENCES
from .. import kiss, records
from ..assembly import Assembly
from ..draft import Draft
from ..outcome import Heard, Outcome
from .numbered import Numbered, Run

PATIENCE_SECONDS = 1.0
"""How long a live stream's output is kept waiting, once for a file, for a loop to fill a gap."""


class Frames:
    """KISS keeps each packet apart, and leaves what is lost or repeated to the program above."""

    def __init__(self, draft: Draft, outcome: Outcome) -> None:
        self._draft, self._outcome = draft, outcome
        self._next_number = 0
        self._failures = 0
        """Since the last good packet."""

    def add(self, found: Detection, *, is_cut: bool) -> None:
        if not (isinstance(found, Packet) and found.ok):
            self._failures += 1
            return
        # A sender that began again has skipped only the numbers below this one.
        skipped = min((found.sequence - self._next_number) % SEQUENCES, found.sequence)
        self._outcome.missing += max(skipped, self._failures)
        self._next_number, self._failures = found.sequence + 1, 0
        self._draft.append(kiss.framed(found.payload))
        self._draft.send(self._draft.size)

    def keep_pace(self) -> None:
        pass

    def close(self) -> None:
        self._outcome.missing += self._failures


class Files:
    """A packet with a record goes to its file, and a bare one goes by its number."""

    def __init__(self, draft: Draft, outcome: Outcome, *, raw: bool) -> None:
        self._draft, self._outcome, self._raw = draft, outcome, raw
        self._assembly = Assembly(draft, outcome)
        self._numbered = Numbered(self._assembly, outcome)
        self._previous: Heard | None = None
        self._previous_number = 0
        """These two are of the last good packet."""
        self._failures = 0
        """Since that one."""
        self._waiting_since: float | None = None
        self._has_met_newer = False
        self._first_sizes: set[int] = set()
        """Of the packets with number 0."""

    def add(self, found: Detection, *, is_cut: bool) -> None:
        """`is_cut` says that the recording ends inside it."""
        if not (isinstance(found, Packet) and found.ok):
            self._failures += not (is_cut and self._may_be_a_loop(found))
            return
        record = None if self._raw else records.read_record(found.payload)
        if record and record.version > records.VERSION:
            if not self._has_met_newer:
                self._outcome.report(f"Records of version {record.version} need a newer ciftn")
            self._has_met_newer = True
            return
        heard: Heard
        if record and record.size == found.size:
            heard = self._assembly.add(record, found.sequence)
        else:
            heard = self._numbered.add(found)
        self._count_strays(heard, found.sequence)
        if found.sequence == 0:
            self._first_sizes.add(found.size)

    def keep_pace(self) -> None:
        """Called often while a live stream runs, whether or not packets come."""
        if not (self._draft.is_waiting or self._numbered.is_waiting):
            self._waiting_since = None
            return
        now = time.monotonic()
        self._waiting_since = self._waiting_since or now
        if now - self._waiting_since >= PATIENCE_SECONDS:
            self._numbered.stop_waiting()
            self._assembly.stop_waiting()

    def close(self) -> None:
        self._count_strays(None, 0)
        self._numbered.close()
        self._assembly.close()

    def _may_be_a_loop(self, cut: Detection) -> bool:
        """A recording of a loop ends anywhere. Only a stream of single packets shows no end."""
        if isinstance(cut, Packet) and cut.sequence == 0 and cut.size not in self._first_sizes:
            return False
        if not isinstance(run := self._previous, Run):
            return True
        has_more = any(more for _, more in run.headers.values())
        return has_more and (isinstance(cut, BadHeader) or cut.sequence in run.headers)

    def _count_strays(self, heard: Heard | None, number: int) -> None:
        """Failures between two senders' packets are theirs, as far as the numbers leave room."""
        previous, room = self._previous, float(number)
        if previous:
            room += previous.highest_number - self._previous_number
            room += 0 if previous.has_end else math.inf
        neighbour = previous if previous and (previous.repeats or not heard) else heard
        if neighbour and heard is not previous and self._failures > room:
            neighbour.strays += int(self._failures - room)
        self._previous, self._previous_number, self._failures = heard, number, 0
