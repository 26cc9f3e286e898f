"""One iteration of the hardware decoder as a fixed program of Reads and Writes.

Each clock has at most one of each, for one circulant. A Read fetches the posteriors of its column
and feeds their extrinsics to the nodes. A later Write adds the nodes' messages and stores the
posteriors. The program keeps the model's order of layers, and waits wherever a Read would see a
stale column, so the hardware gives exactly the model's bits. Within a layer the order is free, as
a check's minima and sign do not depend on the order of its bits.

Columns, layers and circulants are here those of the folded code, which `folding` describes.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ..parts.code import Circulant
from . import latency
from .decoder import DecoderDesign
from .folding import Folded, Layer
from .latency import Latency

_STATES_OF_A_FRAME = 3
"""The sequencer loads, iterates and offers the result."""


class Read(NamedTuple):
    column: int
    rotation: int
    """A column is stored in the order of the last circulant that wrote it, so that a Write needs
    no rotator. This is the difference from that circulant's shift to this one's."""
    first_rotation: int
    """The same in the first iteration, where each column starts with no shift."""
    message_address: int
    """Where this circulant's messages are kept from one iteration to the next."""
    opens: bool
    """It is the first of its layer, so the check nodes start afresh."""
    closes: bool
    """It is the last of one of the code's layers, so the check nodes are then complete."""
    isi: bool
    """It is of an ISI layer."""
    tap: int
    """Which one, from 0."""
    part: int
    """In an ISI layer, which part of a whole column this is."""
    slot: int
    """In one of the code's layers, the circulant's number among those of its layer."""


class Write(NamedTuple):
    column: int
    message_address: int
    isi: bool
    decides: bool
    """Its signs become the column's decisions. Those of an ISI layer do not if another follows.
    In a long code, only those of the column's last Write in an iteration do."""
    rotation: int
    """This turns the column back to the order of its bits, for the decisions."""
    judged: bool
    """It is the last of a layer after which the syndrome is tested."""
    ends_iteration: bool
    slot: int
    opens: bool
    closes: bool
    """These two mark the first and the last Write of each of a long code's layers."""


@dataclass(frozen=True)
class Schedule:
    reads: dict[int, Read]
    writes: dict[int, Write]
    """Both are by clock, counted from the iteration's first Read. The sequencer counts steps, and
    the entry for clock t is issued PROGRAM clocks after step t. A Write at `period` or later
    overlaps the next iteration."""
    period: int
    """The clocks from one iteration to the next."""
    code: Folded
    latency: Latency

    @property
    def launch_column(self) -> int:
        """The first iteration overlaps the load: the sequencer leaves LOADING at this column's pop.

        Step 0 comes STATE_CHANGE clocks later, and its Read PROGRAM clocks after that.
        """
        # Column c is popped at clock c of the load. Each must be stored before its first Read.
        pop_to_read = self.latency.pop_to_write + self.latency.write_to_read
        columns_stored = max(read.column + pop_to_read - at for at, read in self.reads.items())
        # There is one write port, so the load must end before the iteration's first Write.
        write_port_free = self.code.columns + self.latency.pop_to_write - min(self.writes)
        return max(max(columns_stored, write_port_free) - latency.PROGRAM - latency.STATE_CHANGE, 0)

    @property
    def clocks_to_stop(self) -> list[int]:
        """Those of a frame that stops in its first iteration, at each test of the syndrome.

        With no waiting, OFFERING lasts one STATE_CHANGE. LOADING lasts `launch_column` more than
        that, and ITERATING lasts until a STATE_CHANGE after the verdict. A long code's verdict
        comes an iteration late.
        """
        fixed = self.launch_column + _STATES_OF_A_FRAME * latency.STATE_CHANGE
        fixed += 0 if self.code.is_short else self.period
        to_verdict = latency.PROGRAM + self.latency.write_to_verdict
        return sorted(fixed + at + to_verdict for at, write in self.writes.items() if write.judged)

    @property
    def overhead(self) -> int:
        """The clocks that a frame takes besides those of its iterations, if these are whole."""
        return self.clocks_to_stop[-1] - self.period


@lru_cache(maxsize=16)
def schedule(design: DecoderDesign) -> Schedule:
    """Give each circulant the earliest Read and Write that these rules allow.

    1. A layer's first Write comes `check_read_to_write` (4) clocks after its last Read, as a check
       node must hear from all its bits. The other Writes follow with no gap.
    2. A Read comes at least `write_to_read` (4) clocks after the previous Write of its column.
    3. A layer's Writes start only after those of the layer before, because there is one write
       port, and one set of finished check nodes. It is the last Read that replaces those nodes and
       fixes when the Writes start, so that Read is held back.
    4. The decisions must stand until the verdict. So after a judged layer's last Write, the next
       that decides comes no sooner than JUDGED_WRITE_TO_NEXT (5) clocks later.
    5. An ISI layer reads all the sent columns in order with no gap, as each needs its neighbours.
       Each is written `isi_read_to_write` (7) clocks after its Read.

    The figures are for no fold. To wait less, a layer reads first the columns that are ready first,
    and writes first those that the next layer needs. This is how `ldpc-1/2` starts, with no ISI
    layers. Each entry is a column, after a letter for its layer:

        clock   0   1   2   3   4   5   6   7   8   9  10  11  12  13  14  15  16  17  18  19
        Read   A0  A2  A4  A6  A8  B7  B9   .   .   .   .   .  B0  B2  B4  B8  C1  C3  C5 C10
        Write   .   .   .   .   .   .   .   .  A0  A2  A4  A8  A6   .   .   .   .   .   .  B7

        clock  20  21  22  23  24  25  26  27  28  29  30  31  32  33  34  35  36  37  38  39
        Read    .   .   .  C7   .  C9 D11  D6   .   .   .   .   .  D1  D3  D5 D10 E12  E0  E2
        Write  B9  B0  B2  B4  B8   .   .   .   .  C1  C3  C5 C10  C7  C9   .   .   .   .   .

    A's last Read is at clock 4, so its Writes start at 8. It leaves column 6 until last, as B does
    not need that. B reads columns 7 and 9 at once, because A has not touched them, and then waits
    until 12 for column 0. C can read four columns while B is unfinished. The other two are 7 and 9,
    which is why B writes those first. B is judged, so C's Writes wait until 29.
    """
    code = Folded(design)
    timetable = _Timetable(code, Latency(design))
    for tap in range(design.isi_taps):
        timetable.add_isi_layer(tap, decides=tap == design.isi_taps - 1)
    layers = code.layers
    for n, layer in enumerate(layers):
        # After the last layer comes the next iteration, whose ISI layers need every column.
        wraps_to_isi = n == len(layers) - 1 and design.isi_taps
        following = _isi_layer(code) if wraps_to_isi else layers[(n + 1) % len(layers)].circulants
        timetable.add_check_layer(layer, following)
    if not code.is_short:
        timetable.decide_only_at_last_visits()
    visits = timetable.visits
    period = timetable.period()
    return Schedule(_reads(code, visits), _writes(code, visits), period, code, timetable.latency)


def frame_clocks(design: DecoderDesign, iterations: int) -> int:
    """From the start of one frame to that of the next, if nothing holds the decoder up.

    That is if it runs the whole of its last iteration. It may stop earlier.
    """
    plan = schedule(design)
    return plan.overhead + iterations * plan.period


def iterations_within(design: DecoderDesign, clocks: int) -> int:
    """The most iterations with which a frame takes no longer than `clocks`."""
    plan = schedule(design)
    return (clocks - plan.overhead) // plan.period


def _isi_layer(code: Folded) -> list[Circulant]:
    return [Circulant(column, shift=0) for column in code.sent]


class _Visit(NamedTuple):
    """One circulant's way through the decoder."""

    column: int
    shift: int
    read_clock: int
    write_clock: int
    opens: bool
    closes: bool = False
    judged: bool = False
    decides: bool = True
    isi: bool = False
    tap: int = 0
    slot: int = 0
    writes_first: bool = False
    writes_last: bool = False


class _Timetable:
    """It takes an iteration's layers in order, and decides the clocks. Rules are `schedule`'s."""

    def __init__(self, code: Folded, latency: Latency) -> None:
        self.code = code
        self.latency = latency
        self.visits: list[_Visit] = []
        """In the order of their Reads."""
        self.read_port_free = 0
        self.write_port_free = 0
        self.readable = [0] * code.columns
        """For each column, the first clock at which a Read sees its latest Write."""

    def add_isi_layer(self, tap: int, *, decides: bool) -> None:
        """Rule 5. The whole layer waits until no column of it would break rule 2."""
        sent = self.code.sent
        start = max(self.read_port_free, *(self.readable[each] - n for n, each in enumerate(sent)))
        for read, column in enumerate(sent, start):
            write = read + self.latency.isi_read_to_write
            visit = _Visit(column, 0, read, write, opens=read == start, isi=True, tap=tap)
            self._add(visit._replace(decides=decides))

    def add_check_layer(self, layer: Layer, following: list[Circulant]) -> None:
        read_to_write = self.latency.check_read_to_write
        read_order = sorted(layer.circulants, key=lambda each: self.readable[each.column])
        reads = []
        clock = self.read_port_free
        for column, _ in read_order:
            clock = max(clock, self.readable[column])  # rule 2
            reads.append(clock)
            clock += 1
        reads[-1] = max(reads[-1], self.write_port_free - read_to_write)  # rules 3 and 4
        first_write = reads[-1] + read_to_write  # rule 1
        last_write = first_write + len(reads) - 1

        needed_next = {column for column, _ in following}
        write_order = sorted(layer.circulants, key=lambda each: each.column not in needed_next)
        for slot, (circulant, read) in enumerate(zip(read_order, reads, strict=True)):
            write = first_write + write_order.index(circulant)
            opens = read == reads[0]
            closes = read == reads[-1]
            judged = layer.judged and write == last_write
            ends = {"writes_first": write == first_write, "writes_last": write == last_write}
            self._add(_Visit(*circulant, read, write, opens, closes, judged, slot=slot, **ends))

    def decide_only_at_last_visits(self) -> None:
        last = {visit.column: visit for visit in self.visits}
        self.visits = [each._replace(decides=each is last[each.column]) for each in self.visits]

    def _add(self, visit: _Visit) -> None:
        self.visits.append(visit)
        self.read_port_free = visit.read_clock + 1
        write_to_next = latency.JUDGED_WRITE_TO_NEXT if visit.judged else 1
        self.write_port_free = max(self.write_port_free, visit.write_clock + write_to_next)
        self.readable[visit.column] = visit.write_clock + self.latency.write_to_read

    def period(self) -> int:
        """The earliest that the same program can start again, with the rules kept between them."""
        visits = self.visits
        columns_stored = max(self.readable[visit.column] - visit.read_clock for visit in visits)
        writes = [visit.write_clock for visit in visits]
        write_port_free = max(writes) + 1 - min(writes)
        first_to_decide = min(visit.write_clock for visit in visits if visit.decides)
        verdict_given = self.write_port_free - first_to_decide
        return max(self.read_port_free, write_port_free, verdict_given, columns_stored)


def _reads(code: Folded, visits: list[_Visit]) -> dict[int, Read]:
    # An iteration starts with each column in the shift of its last visit; the first, in none.
    stored_shifts = {visit.column: visit.shift for visit in visits}
    first_stored_shifts = [0] * code.columns
    reads = {}
    for address, visit in enumerate(visits):
        reads[visit.read_clock] = Read(
            column=visit.column,
            rotation=(visit.shift - stored_shifts[visit.column]) % code.nodes,
            first_rotation=(visit.shift - first_stored_shifts[visit.column]) % code.nodes,
            message_address=address,
            opens=visit.opens,
            closes=visit.closes,
            isi=visit.isi,
            tap=visit.tap,
            part=visit.column % code.fold if visit.isi else 0,
            slot=visit.slot,
        )
        stored_shifts[visit.column] = visit.shift
        first_stored_shifts[visit.column] = visit.shift
    return reads


def _writes(code: Folded, visits: list[_Visit]) -> dict[int, Write]:
    last_clock = max(visit.write_clock for visit in visits)
    writes = {}
    for address, visit in enumerate(visits):
        assert visit.write_clock not in writes, "there is only one write port"
        writes[visit.write_clock] = Write(
            column=visit.column,
            message_address=address,
            isi=visit.isi,
            decides=visit.decides,
            rotation=-visit.shift % code.nodes,
            judged=visit.judged,
            ends_iteration=visit.write_clock == last_clock,
            slot=visit.slot,
            opens=visit.writes_first and not code.is_short,
            closes=visit.writes_last and not code.is_short,
        )
    return writes
