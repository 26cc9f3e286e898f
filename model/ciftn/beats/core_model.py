"""`CoreModel`: all that the rest of the project knows of a core."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ..fixed.beats import Beats
from ..fixed.ports import Pin, Port, Status
from ..support.arrays import Array, Bits, Samples
from ..transceiver.registers import RegisterMap
from .streams import CoreStream

DacToAdc = Callable[[Samples], Samples]
"""A channel, from the transmitter's port to the receiver's."""


@dataclass(frozen=True, kw_only=True)
class CoreModel:
    input: Port
    output: Port
    status: Sequence[Status] = ()
    pins: Sequence[Pin] = ()
    """Any other ports."""
    registers: RegisterMap | None = None

    # What it must give.
    stream: Callable[[], CoreStream]
    """Makes the model of the core, as it is after a reset."""
    packets: bool = False
    """Whether it works on packets. A burst's output then depends on the bursts before it."""
    lag_beats: int = 0
    """If its input is endless, the silence after which all that came before has had its effect."""

    # How fast it is.
    bits_per_clock: float
    """The rate within a burst, or its limit if the data decide it."""
    bits_per_beat: float
    """The information that a beat of input carries."""
    steady: bool = True
    """Whether one of its ports moves a beat at every clock of a long burst."""
    clocks_per_beat: int = 1
    """After it takes a beat of an endless input, it is ready again so many clocks later."""
    busy_clocks: int = 0
    """For so long it may work on a frame with no beat in or out. A bench waits that much longer."""
    frame_bits: int = 0
    """If it works on codewords, the information bits of one."""

    # How to make input that tests it.
    signal: Callable[[Bits, DacToAdc], Array]
    """What reaches the core's input when a working link sends these bits through that channel."""
    peaks: Sequence[Sequence[float] | Array]
    """Its filters' taps. Input with the signs of one of these drives a sum to its largest."""
    alignment: int = 1
    """A burst still makes sense when a multiple of this many beats is cut from its start."""
    vectors: Callable[[], list[Array]] | None = None
    """The bursts of a bundle's test vectors, if `signal` cannot make them."""
    rig: "CoreModel | None" = None
    """If it has `pins`, the benches test it inside a rig. This is the two of them together."""

    # Which release's core it describes.
    revision: int
    """From revisions.py. It covers the cores that this one holds."""
    derived: Mapping[str, int] = field(default_factory=dict)
    """Figures that decide its output, and that a change elsewhere may move for some specs only."""

    @property
    def behaviour(self) -> dict[str, int]:
        """Two cores of one spec give the same output if this is the same. A bundle records it."""
        return {"revision": self.revision, **self.derived}

    @property
    def on_bench(self) -> "CoreModel":
        """As a bench meets it."""
        return self.rig or self

    def respond(self, bursts: Sequence[Array]) -> list[Array]:
        """The bursts of output beats that are certain after these whole bursts of input beats."""
        stream = self.stream()
        due = stream.process(Beats.of_bursts(bursts))
        return (due + stream.early()).bursts()
