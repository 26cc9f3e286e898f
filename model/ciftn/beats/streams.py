"""A core's model as a stream: beats in, and out the beats that are now due.

An output beat is *certain* once no further input can change its data. It is *due* once our Verilog
gives it with no further input. That may be later, as a core works on whole beats, and some of its
pipelines move only when input comes. A certain beat that is not yet due is *early*: a design may
give it, and need not.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..errors import InputError
from ..fixed.beats import Beats
from ..fixed.block import joined
from ..fixed.ports import Port
from ..support.arrays import Array


class CoreStream(ABC):
    """One core, from a reset on. Any chunking of its input gives the same output.

    Its time is in proportion to the input, and its memory does not grow with that.
    """

    def __init__(self, input: Port, output: Port) -> None:
        self._input = input
        self._output = output

    def process(self, beats: Beats) -> Beats:
        """Take more beats of input, and give the beats of output that have now become due."""
        width = self._input.bytes
        if beats.data.dtype != np.uint8 or beats.data.shape != (len(beats), width):
            raise InputError(f"each beat of input must be a row of {width} bytes, and a tlast")
        return self._due_after(beats) if len(beats) else self._nothing()

    def early(self) -> Beats:
        """The beats after the due ones that are certain already. `process` gives them later.

        If the input's burst ends before it calls for another, the final one will then have `tlast`.
        """
        return self._nothing()

    @abstractmethod
    def _due_after(self, beats: Beats) -> Beats:
        """There is at least one beat."""

    def _nothing(self) -> Beats:
        return Beats.unended(np.empty((0, self._output.bytes + self._output.user), np.uint8))

    def _of_bursts(self, bursts: list[Array]) -> Beats:
        return Beats.of_bursts(bursts) if bursts else self._nothing()


class Process(Protocol):
    """As `Block.process`. For a port with `tuser`, it gives rows of a value and its mark."""

    def __call__(self, chunk: Array, /, *, last: bool) -> Array: ...


class BurstStream(CoreStream):
    """Of a core that gives one burst for each burst that it takes."""

    def __init__(
        self,
        input: Port,
        output: Port,
        process: Process,
        early_beats: int = 0,
        ahead: Callable[[], Array] = lambda: np.empty(0),
    ) -> None:
        """Until a burst ends, the core is `early_beats` behind the whole beats of `process`.

        `ahead` gives any further values that a core may have by now, though `process` has not.
        """
        super().__init__(input, output)
        self._process, self._ahead = process, ahead
        self._early_beats = early_beats
        self._not_due: Array = np.empty(0)
        """The values that `process` has given: those of the early beats, and a part of one more."""

    def early(self) -> Beats:
        ahead = self._ahead()
        return self._whole_beats(joined(self._not_due, ahead) if len(ahead) else self._not_due)

    def _due_after(self, beats: Beats) -> Beats:
        *ended, going_on = np.split(beats.data, np.flatnonzero(beats.last) + 1)
        due = self._of_bursts([self._end_burst(rows) for rows in ended])
        return due + self._go_on(going_on) if len(going_on) else due

    def _end_burst(self, rows: Array) -> Array:
        values = joined(self._not_due, self._process(self._input.unpack(rows), last=True))
        self._not_due = np.empty(0)
        return self._packed(values)

    def _go_on(self, rows: Array) -> Beats:
        values = joined(self._not_due, self._process(self._input.unpack(rows), last=False))
        due_values = max(len(values) // self._output.count - self._early_beats, 0)
        due_values *= self._output.count
        self._not_due = values[due_values:].copy()
        return self._whole_beats(values[:due_values])

    def _whole_beats(self, values: Array) -> Beats:
        whole = len(values) - len(values) % self._output.count
        return Beats.unended(self._packed(values[:whole])) if whole else self._nothing()

    def _packed(self, values: Array) -> Array:
        port = self._output
        return port.marked(values[:, 0], values[:, 1]) if port.user else port.pack(values)
