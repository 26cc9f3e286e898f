"""Watching one stream: the record of its beats, and the rules of the handshake."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from cocotb.triggers import ClockCycles

from ciftn import InputError

from .beats import Beat, Layout
from .sampling import Reset, Sampler
from .signals import ROUTING, StreamSignals
from .timekeeper import Timekeeper, now_ns


class Domain(NamedTuple):
    """What paces a stream."""

    clock: Any
    sampler: Sampler
    own_reset: Reset | None
    """None if the stream follows the bench's."""


class Stream:
    """What a source, a sink and a monitor have in common."""

    endless = False
    """Whether the test has said that its beats never stop."""

    def __init__(
        self, name: str, signals: StreamSignals, layout: Layout, domain: Domain, keeper: Timekeeper
    ) -> None:
        self.name = name
        self.signals = signals
        self.layout = layout
        self.clock, self.sampler, self.own_reset = domain
        self.keeper = keeper
        self.in_reset = keeper.in_reset or self.own_reset is not None
        self.attached_ns = now_ns()
        self.beats: list[Beat] = []
        """Those that have moved since the last reset."""
        self.times_ns: list[float] = []
        """When each of them moved."""
        self.burst_ends: list[int] = []
        """For each burst that has ended, the number of beats up to its end."""
        self.waiting: Beat | None = None
        """The beat that was offered at the last clock edge, and not taken."""
        self._waiting_sideband: list[str] = []
        """Its `tid`, `tdest` and `tkeep`, which must not change either."""
        self._sideband = signals.those([*ROUTING, "tkeep"])
        self.null_note = ""
        """Words for a message, once a beat with no byte has moved."""
        for signal in signals.those():
            self.sampler.watch(signal)

    @property
    def has_bursts(self) -> bool:
        return self.signals.tlast is not None and not self.layout.endless

    @property
    def free_running(self) -> bool:
        """Whether its beats may go on for ever, as an ADC's do."""
        return self.endless or not self.has_bursts

    def sample(self) -> None:
        """Call this at each rising edge of the stream's clock, outside reset."""
        signals = self.signals
        ready = self._read(signals.tready, absent=1)
        offer = self._offer() if self._read(signals.tvalid) else None
        sideband = [self.sampler.read(signal) for signal in self._sideband]
        # With a reset of its own, a stream may outlast the bench's reset of whatever drives it.
        if self.waiting is not None and not self.keeper.in_reset:
            self._check_unchanged(self.waiting, offer, sideband)
        self.waiting = None if ready else offer
        self._waiting_sideband = sideband
        if offer is None or not ready:
            return
        if self._read(signals.tkeep, absent=1):
            self._record(offer)
        else:
            self._pass_over_null(offer)

    def enter_reset(self) -> None:
        self.in_reset = True
        self.beats = []
        self.times_ns = []
        self.burst_ends = []
        self.waiting = None

    def release(self) -> None:
        """Stop driving signals, so that another bench can take them over."""

    def beats_of(self, values: Any, *, last: bool, user: Sequence[int] | None) -> list[Beat]:
        """A test's burst, or with `last` false the start of one."""
        tuser = self.signals.tuser
        if user is not None and tuser is None:
            raise InputError(f"{self.name} has no tuser")
        beats = self.layout.beats(values, last=last, user=user)
        if user is not None and not all(0 <= beat.user < 1 << len(tuser) for beat in beats):
            raise InputError(f"each user must be from 0 to {2 ** len(tuser) - 1} on {self.name}")
        return beats

    def show(self, beat: Beat) -> str:
        flags = ["tlast"] if beat.last else []
        if beat.user:
            flags.append(f"tuser {beat.user}")
        if beat.blank:
            flags.append(f"bits {beat.blank:#x} left out by tkeep or tstrb")
        data = self.layout.show(beat.data)
        return f"{data} with {' and '.join(flags)}" if flags else data

    def locate(self, index: int) -> str:
        """Words that lead a reader to a beat, in the test's data and in the waveform."""
        earlier_ends = [0, *(end for end in self.burst_ends if end <= index)]
        within = f"beat {index - earlier_ends[-1]} of burst {len(earlier_ends) - 1}"
        return f"{self.name}: beat {index} ({within}, at {self.times_ns[index]:.12g} ns)"

    def _offer(self) -> Beat:
        signals = self.signals
        blank = self._left_out(signals.tkeep) | self._left_out(signals.tstrb)
        data = self._read(signals.tdata, blank=blank)
        return Beat(data, bool(self._read(signals.tlast)), self._read(signals.tuser), blank)

    def _left_out(self, qualifier: Any) -> int:
        """The bits of `tdata` whose bit of this `tkeep` or `tstrb` is 0."""
        if qualifier is None:
            return 0
        width, lanes, kept = self.layout.bits, len(qualifier), self._read(qualifier)
        # A lane is a byte, but some designs have one for each of their words, or one for all.
        lane_bits = 8 if lanes >= width / 8 else -(-width // lanes)
        whole_lane = (1 << lane_bits) - 1
        mask = sum(whole_lane << lane * lane_bits for lane in range(lanes) if not kept >> lane & 1)
        return mask % (1 << width)

    def _record(self, beat: Beat) -> None:
        self.beats.append(beat)
        self.times_ns.append(now_ns())
        if beat.last:
            self.burst_ends.append(len(self.beats))
        if not self.free_running:
            self.keeper.beats_moved += 1

    def _pass_over_null(self, beat: Beat) -> None:
        """A beat whose `tkeep` is 0 carries nothing. Its `tlast` belongs to the beat before it."""
        tkeep = self.signals.tkeep._name
        self.null_note = f" (a beat whose {tkeep} is 0 sends no byte, and is not counted)"
        if not beat.last or self.layout.endless:
            return
        if not self.beats or self.beats[-1].last:
            self.keeper.fail(
                f"{self.name}: the burst that ends at {now_ns():.12g} ns sent no byte, as {tkeep} "
                "was 0 in all of it"
            )
        self.beats[-1] = self.beats[-1]._replace(last=True)
        self.burst_ends.append(len(self.beats))

    def _read(self, signal: Any, *, absent: int = 0, blank: int = 0) -> int:
        """The bits of the mask `blank` read as 0, whatever they are."""
        if signal is None:
            return absent
        bits = known = self.sampler.read(signal)
        if blank:
            blanks = f"{blank:0{len(bits)}b}"
            known = "".join("0" if b == "1" else bit for bit, b in zip(bits, blanks, strict=True))
        if known.strip("01"):
            self.keeper.fail(f"{signal._path} is X or Z at {now_ns():.12g} ns: it reads {bits}")
        return int(known, 2)

    def _check_unchanged(self, waiting: Beat, offer: Beat | None, sideband: list[str]) -> None:
        if offer is None:
            then = "tvalid fell"
        elif offer != waiting:
            then = f"it became {self.show(offer)}"
        elif sideband != self._waiting_sideband:
            then = f"its {' or '.join(signal._name for signal in self._sideband)} changed"
        else:
            return
        self.keeper.fail(
            f"{self.name}: a beat changed or vanished while tready was low: "
            f"beat {len(self.beats)} was {self.show(waiting)}, and at {now_ns():.12g} ns {then}"
        )


async def stay_quiet(streams: Sequence[Stream], keeper: Timekeeper, clocks: int) -> bool:
    """Wait that many clocks, and say whether no beat came on any of these streams."""
    counts = [len(stream.beats) for stream in streams]

    def moved() -> bool:
        return counts != [len(stream.beats) for stream in streams]

    def untaken() -> str:
        stalled = [stream.name for stream in streams if stream.waiting is not None]
        return f"a beat still waits on {stalled[0]}" if stalled and not moved() else ""

    await ClockCycles(keeper.clock, clocks)
    await keeper.wait_for(untaken)  # a beat can be judged only once it has moved
    return not moved()
