"""Putting files together from their records, which may come in any order, twice, or never.

The output holds the files one after another, in the order of their first hearing. Each byte is at
its own offset in its file, and zeros stand for those that have not come.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field

from .draft import Draft
from .outcome import Heard, Outcome, listed
from .records import Record

MOST_FILES = 4096
"""Only so many of the latest are remembered, so that an endless stream takes constant memory."""
MOST_GAPS = 1 << 14
"""In a file. Beyond that, the latest gaps are counted as one."""
MOST_ZEROS = 1 << 30
"""A longer gap is left out, as when a receiver joins a stream that has run for days."""


@dataclass(eq=False)
class File(Heard):
    """A transmission's place in the output, and what has come of it."""

    start: int = 0
    """Where it begins in the output."""
    first: int = 0
    """The offset of the byte that is there. It is 0 unless a long gap was left out."""
    stop: int = 0
    """The offset after the highest byte that has come."""
    gaps: list[range] = field(default_factory=list)
    records: int = 0
    late: int = 0
    """Records whose place had gone by."""
    has_clashed: bool = False

    def place(self, offset: int) -> int:
        return self.start + offset - self.first

    def gaps_within(self, wanted: range) -> slice:
        return slice(
            bisect_right(self.gaps, wanted.start, key=lambda gap: gap.stop),
            bisect_left(self.gaps, wanted.stop, key=lambda gap: gap.start),
        )

    def fill(self, filled: range) -> None:
        gaps = self.gaps[touched := self.gaps_within(filled)]
        rest = range(gaps[0].start, filled.start), range(filled.stop, gaps[-1].stop)
        self.gaps[touched] = filter(None, rest)
        if len(self.gaps) > MOST_GAPS:
            self.gaps[-2:] = [range(self.gaps[-2].start, self.gaps[-1].stop)]

    def lacks(self) -> str:
        parts = [f"bytes 0 to {self.first - 1}, which are left out"] if self.first else []
        if self.gaps:
            parts.append(f"bytes {listed(self.gaps)}, which are written as zeros")
        if not self.has_end:
            parts.append(f"its end, from byte {self.stop} on")
        return ", and ".join(parts)


class Assembly:
    def __init__(self, draft: Draft, outcome: Outcome) -> None:
        self._draft, self._outcome = draft, outcome
        self._files: dict[int, File] = {}
        """By transmission, in the output's order."""
        self._awaited: dict[int, File] = {}
        """Those that are not whole, and for which a pipe is kept waiting."""
        self._retired = 0

    def add(self, record: Record, number: int) -> File:
        """`number` is its place among the packets or the records that were sent."""
        file = self._file_of(record)
        file.highest_number = max(file.highest_number, number)
        self._put(file, record)
        if file.has_end and not file.gaps:
            self._awaited.pop(record.transmission, None)
        self._send()
        return file

    def append(self, data: bytes) -> None:
        """Bytes that are of no transmission."""
        self._draft.append(data)
        self._send()

    def stop_waiting(self) -> None:
        """A pipe gets all that has come, and never again waits for these files."""
        self._awaited.clear()
        self._send()

    def close(self) -> None:
        self.stop_waiting()
        for transmission in list(self._files):
            self._retire(transmission)

    def _file_of(self, record: Record) -> File:
        file = self._files.get(record.transmission)
        is_far = record.offset - (file.stop if file else 0) > MOST_ZEROS
        if file and not is_far:
            return file
        if file or len(self._files) == MOST_FILES:
            self._retire(record.transmission if file else next(iter(self._files)))
        first = record.offset if is_far else 0
        file = File(start=self._draft.size, first=first, stop=first)
        self._files[record.transmission] = self._awaited[record.transmission] = file
        self._outcome.files += 1
        return file

    def _put(self, file: File, record: Record) -> None:
        span = range(record.offset, record.offset + len(record.data))
        is_new = span.stop > file.stop or bool(span and file.gaps[file.gaps_within(span)])
        first_change = file.place(min(span.start, file.stop))
        has_gone = span.start < file.first or first_change < self._draft.sent
        if (file.has_end and span.stop > file.stop) or (record.last and span.stop < file.stop):
            file.has_clashed = True
        elif is_new and has_gone:
            file.late += 1
        elif is_new or (record.last and not file.has_end):
            self._write(file, span, record.data)
            file.records += 1
            file.has_end |= record.last
        else:
            file.repeats += 1
            if not has_gone:
                file.has_clashed |= self._draft.read(first_change, len(span)) != record.data

    def _write(self, file: File, span: range, data: bytes) -> None:
        if span.stop > file.stop:
            self._lengthen(file, span.stop)
            if not data:  # a stream's last record may be empty
                self._draft.write(file.place(span.stop) - 1, b"\0")
        if span and file.gaps[file.gaps_within(span)]:
            self._draft.write(file.place(span.start), data)
            file.fill(span)

    def _lengthen(self, file: File, stop: int) -> None:
        """By a gap. Any file that came later moves back."""
        self._draft.make_room(file.place(file.stop), stop - file.stop)
        for later in reversed(self._files.values()):
            if later is file:
                break
            later.start += stop - file.stop
        file.gaps.append(range(file.stop, stop))
        file.stop = stop

    def _send(self) -> None:
        if file := next(iter(self._awaited.values()), None):
            self._draft.send(file.place(file.gaps[0].start if file.gaps else file.stop))
        else:
            self._draft.send(self._draft.size)

    def _retire(self, transmission: int) -> None:
        file, outcome = self._files.pop(transmission), self._outcome
        self._awaited.pop(transmission, None)
        self._retired += 1
        outcome.count(file)
        name = "The file"
        if outcome.files > 1 or file.start:
            name = f"File {self._retired}, which starts at byte {file.start} of the output,"
        if lacks := file.lacks():
            skipped_numbers = file.highest_number + 1 - file.records
            outcome.missing += max(skipped_numbers, len(file.gaps)) + (not file.has_end)
            problem = f"{name} is incomplete: it lacks {lacks}"
            if file.late:
                problem += f". {file.late:,} of its records came too late; write to a file"
            outcome.report(problem)
        if file.has_clashed:
            outcome.report(f"{name} has records that disagree: two files were sent with one --seed")
