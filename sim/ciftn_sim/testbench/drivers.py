"""The two ends that a test drives. Each acts on what its stream has just sampled."""

import random
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import cocotb
from cocotb.triggers import FallingEdge, RisingEdge

from ciftn import InputError
from ciftn.support.checks import number

from .beats import Beat, Layout
from .limits import QUIET_CLOCKS
from .monitor import Monitor
from .signals import ALL_ONES, ROUTING, StreamSignals
from .stream import Domain, Stream
from .timekeeper import Timekeeper


def _pauses(rng: random.Random, share: float, run_clocks: float) -> Iterator[bool]:
    """For each clock, whether to pause. A choice lasts `run_clocks` on average."""
    while True:
        pause = rng.random() < share
        yield pause
        while rng.random() * run_clocks >= 1:
            yield pause


class _Driven(Stream):
    """A stream of which the test drives one end."""

    def __init__(
        self, name: str, signals: StreamSignals, layout: Layout, domain: Domain, keeper: Timekeeper
    ) -> None:
        super().__init__(name, signals, layout, domain, keeper)
        self.rng = random.Random(f"{cocotb.RANDOM_SEED} {name}")
        self._pauses = _pauses(self.rng, 0, 1)
        self.release()

    def set_pauses(self, share: float, run_clocks: float = 1) -> None:
        """Pause at this share of clocks, from 0 to 1, choosing anew about every `run_clocks`."""
        share = number("the share of pauses", share, 0, 1)
        run_clocks = number("run_clocks", run_clocks, 1, 1e9)
        self._pauses = _pauses(self.rng, share, run_clocks)

    def sample(self) -> None:
        super().sample()
        self._drive(pauses=next(self._pauses))

    def enter_reset(self) -> None:
        super().enter_reset()
        self.release()

    def _drive(self, *, pauses: bool) -> None:
        """Set the signals for the next clock."""
        raise NotImplementedError


class Source(_Driven):
    """Drives a stream into the design. `Bench.source` makes one.

    While `tvalid` is low, it puts random bits on `tdata`, `tlast` and `tuser`.
    """

    def send(self, values: Any, *, last: bool = True, user: Sequence[int] | None = None) -> None:
        """Queue a burst, and return at once. Zeros fill its final beat.

        With `last` false the burst stays open, and the next call goes on with it. `user` is the
        `tuser` of each beat.
        """
        self.send_beats(self.beats_of(values, last=last, user=user))

    def send_silence(self) -> None:
        """Queue as many zero samples as the demodulator needs to finish its last packet."""
        self.send_beats([Beat(word) for word in self.layout.silence()])

    def send_beats(self, beats: Sequence[Beat]) -> None:
        self.keeper.require_open()
        self._unoffered += beats
        self.queued_beats += len(beats)

    def lacking(self) -> str:
        taken = len(self.beats)
        if taken >= self.queued_beats:
            return ""
        return f"{self.name} has taken only {taken} of the {self.queued_beats} beats sent to it"

    @property
    def free_running(self) -> bool:
        return False

    def release(self) -> None:
        self._unoffered: deque[Beat] = deque()
        self.queued_beats = 0
        """How many beats it has been given to send since the last reset."""
        for signal in self.signals.those(ALL_ONES):
            signal.value = (1 << len(signal)) - 1
        for signal in self.signals.those(["tvalid", "tdata", "tlast", "tuser", *ROUTING]):
            signal.value = 0

    def _drive(self, *, pauses: bool) -> None:
        if self.waiting is not None:
            return
        signals = self.signals
        beat = self._unoffered.popleft() if self._unoffered and not pauses else None
        signals.tvalid.value = int(beat is not None)
        for signal, field in (
            (signals.tdata, "data"),
            (signals.tlast, "last"),
            (signals.tuser, "user"),
        ):
            if signal is not None:
                garbage = self.rng.getrandbits(len(signal))
                signal.value = garbage if beat is None else int(getattr(beat, field))


class Sink(_Driven, Monitor):
    """Takes a stream from the design: a `Monitor` that drives `tready`. `Bench.sink` makes one.

    For its first beat, and for half of the others, it holds `tready` low until it sees `tvalid`.
    It then answers within the same clock, so that only a design that waits for `tready` is held up.
    """

    def set_pauses(self, share: float, run_clocks: float = 1) -> None:
        """Stall at this share of clocks, from 0 to 1, choosing anew about every `run_clocks`."""
        if share and self.signals.tready is None:
            raise InputError(f"{self.name} has no tready, so it cannot be stalled")
        super().set_pauses(share, run_clocks)

    def release(self) -> None:
        self._stalls = True
        self._waits_for_valid = True
        if self.signals.tready is not None:
            self.signals.tready.value = 0

    async def answer_valid(self) -> None:
        """Run for ever. By the falling edge, the design has set `tvalid` for this clock."""
        edge = FallingEdge(self.clock)
        while True:
            await edge
            if self._waits_for_valid:
                self.signals.tready.value = int(not self._stalls and self.signals.tvalid.value == 1)

    async def try_being_ready_first(self) -> None:
        """After a hang: fail the test if raising `tready` is what brings `tvalid`."""
        tvalid, tready = self.signals.tvalid, self.signals.tready
        if not self._waits_for_valid or tvalid.value == 1:
            return
        self._waits_for_valid = False
        beats = len(self.beats)
        for _ in range(QUIET_CLOCKS):
            await RisingEdge(self.keeper.clock)
            if self.waiting is not None or len(self.beats) > beats:
                self.keeper.fail(
                    f"{tvalid._name} stayed low for {self.keeper.hang_clocks} clocks, and rose "
                    f"only once {tready._name} was high; AXI4-Stream forbids waiting for tready"
                )

    def check_idle_in_reset(self) -> None:
        tvalid = self.signals.tvalid
        if tvalid.value != 0:
            level = "high" if tvalid.value == 1 else "X or Z"
            self.keeper.fail(f"{tvalid._name} is {level} in reset")

    def check_all_received(self) -> None:
        """If a test reads its bursts only with `receive`, any that it left are surplus."""
        index = self.received_beats
        if self.scoreboard or not self.has_bursts or index == 0:
            return
        if index < len(self.beats):
            surplus = self.show(self.beats[index])
            self.keeper.fail(f"{self.locate(index)} is {surplus}, and the test received no more")
        if self.waiting is not None:
            surplus = self.show(self.waiting)
            self.keeper.fail(f"{self.name} offers {surplus}, and the test received no more")

    def _record(self, beat: Beat) -> None:
        super()._record(beat)
        self._waits_for_valid = self.rng.random() < 0.5

    def _drive(self, *, pauses: bool) -> None:
        self._stalls = pauses
        if self.signals.tready is not None and not self._waits_for_valid:
            self.signals.tready.value = int(not pauses)
