"""Bare packets, from a core or `ciftn tx --raw`, are written in the order of their numbers.

A *turn* is a row of packets whose numbers rise. A later turn is taken for a repeat of the *run* so
far, unless one of its packets differs from the run's of the same number. It then starts a new run.
"""

import tempfile
from contextlib import closing

from ...packet.demodulator import Packet
from ...packet.format import MAX_BYTES, SEQUENCES
from ..assembly import Assembly
from ..outcome import Heard, Outcome, listed

_NEAR_WRAP = 1024
"""A number that goes back has wrapped if that would have lost fewer packets than this."""


class Run(Heard):
    """Its payloads are kept in a temporary file, at a place for each number."""

    def __init__(self) -> None:
        super().__init__()
        self._store = tempfile.TemporaryFile(prefix="ciftn-")  # noqa: SIM115
        self.headers: dict[int, tuple[int, bool]] = {}
        """By number: the size, and `more`."""
        self.next_number = 0
        """All below this have been written, or given up."""
        self.gaps: list[range] = []
        self.waits = True
        self.is_of_several_turns = False

    def put(self, number: int, payload: bytes, more: bool) -> None:
        self.headers[number] = len(payload), more
        self._store.seek(number * MAX_BYTES)
        self._store.write(payload)
        if number > self.highest_number:
            self.highest_number, self.has_end = number, not more

    def get(self, number: int) -> tuple[bytes, bool]:
        size, more = self.headers[number]
        self._store.seek(number * MAX_BYTES)
        return self._store.read(size), more

    def close(self) -> None:
        self._store.close()


class Numbered:
    def __init__(self, assembly: Assembly, outcome: Outcome) -> None:
        self._assembly, self._outcome = assembly, outcome
        self._run = Run()
        self._turn: Run | None = None
        """A later turn, until it is known whether it repeats the run."""
        self._turn_has_news = False
        self._previous_number = -1

    @property
    def is_waiting(self) -> bool:
        return self._run.next_number <= self._run.highest_number or self._turn_has_news

    def add(self, packet: Packet) -> Run:
        number, content = packet.sequence, (packet.payload, packet.more)
        if number + SEQUENCES - self._previous_number <= _NEAR_WRAP:
            self._merge_turn()
            self._run.highest_number, self._run.has_end = SEQUENCES - 1, True
            self._begin(Run())
        elif number <= self._previous_number:
            self._merge_turn()
            self._turn = Run()
        is_known = number in self._run.headers
        if self._turn and is_known and self._run.get(number) != content:
            self._begin(self._turn)
        (self._turn or self._run).put(number, *content)
        self._turn_has_news |= bool(self._turn) and not is_known
        self._previous_number = number
        self._write()
        return self._run

    def stop_waiting(self) -> None:
        if self._turn_has_news:
            self._merge_turn()
            self._turn = Run()
        self._run.waits = not self._run.headers
        self._write()

    def close(self) -> None:
        self._merge_turn()
        self._finish()

    def _merge_turn(self) -> None:
        if not self._turn:
            return
        with closing(self._turn) as turn:
            for number in turn.headers:
                if number in self._run.headers:
                    self._run.repeats += 1
                else:
                    self._run.put(number, *turn.get(number))
                    self._run.is_of_several_turns = True
        self._turn, self._turn_has_news = None, False

    def _begin(self, run: Run) -> None:
        self._finish()
        self._run, self._turn, self._turn_has_news = run, None, False

    def _write(self) -> None:
        run = self._run
        while (number := run.next_number) <= run.highest_number:
            if number in run.headers:
                self._assembly.append(run.get(number)[0])
            elif run.waits:
                return
            elif run.gaps and run.gaps[-1].stop == number:
                run.gaps[-1] = range(run.gaps[-1].start, number + 1)
            else:
                run.gaps.append(range(number, number + 1))
            run.next_number += 1

    def _finish(self) -> None:
        with closing(self._run) as run:
            run.waits = False
            self._write()
        if not run.headers:
            return
        outcome = self._outcome
        outcome.count(run)
        outcome.has_bare_packets = True
        outcome.missing += sum(map(len, run.gaps)) + (not run.has_end)
        if run.gaps:
            outcome.report(f"The output is incomplete: it lacks packets {listed(run.gaps)}")
        if not run.has_end:
            outcome.report(f"A file is incomplete: it lacks all after packet {run.highest_number}")
        if run.is_of_several_turns and not run.repeats:
            outcome.report("The numbers began again, so the output may join parts of two files")
