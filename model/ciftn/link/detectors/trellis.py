"""The `trellis` detector: Viterbi on the pair sums, then one pass of cancellation for soft bits.

The search maximises Ungerboeck's metric, which needs no whitening filter:

    the sum over m of a[m] (u[m] - sum over j = 1 .. 7 of A p[j] a[m - j])

A state is the latest few bits. With one lane, each survivor uses its own decisions for the taps
beyond those. With more, those taps are cancelled beforehand with the signs of the sums, which
leaves a search that can take a whole beat in one step, and that has no seams.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError
from ...fixed.formats import signed_bits
from ...support.arrays import Array
from ..modulation import Modulation
from .slicing import Decide, Slicing, cancelled
from .viterbi import DEPTH, BeatSearch, StepSearch, given_back

if TYPE_CHECKING:
    from ...spec import Spec

MAX_STATES_BY_LANES = 128


def possible_states(lanes: int) -> tuple[int, ...]:
    return tuple(n for n in (4, 8, 16, 32) if n * lanes <= MAX_STATES_BY_LANES)


class Trellis(Slicing):
    equation = (
        "Detector: decide d by a Viterbi search on the pair sums u; then, on each rail:",
        "  metric[m] = u[m] - sum over j of p[j] (d[m - j] + d[m + j])",
    )
    default_full_scale = 2.0
    size_key = "states"
    reach, passes = 7, 1

    def __init__(self, spec: "Spec", modulation: Modulation) -> None:
        self.sizes = possible_states(spec.lanes)
        if not spec.states or spec.states not in self.sizes:
            raise InputError(
                f"a trellis of {spec.states} states on {spec.lanes} lanes would fill a very large "
                f"FPGA; use states = {self.sizes[-1]} or fewer, or fewer lanes"
            )
        self.waiting_beats = -(-(DEPTH - 1) // spec.lanes)
        """The beats that follow a beat before its decisions are final."""
        if spec.lanes > 1:
            self.decision_delay = (self.waiting_beats + 1) * spec.lanes - 1 + self.reach
        else:
            self.decision_delay = self.waiting_beats
        super().__init__(spec, modulation)
        self.states, self.memory = spec.states, spec.states.bit_length() - 1
        self.isi = (*self.quantise(self._exact_isi), *[0] * self.reach)[: self.reach]

        # Why path metrics can wrap safely, whatever the input and however long the stream. Only
        # their differences are ever used, so it is enough that those fit the word. A state starts
        # behind by `handicap` if it has bits set from before the burst: it can gain on one that
        # has none only through ISI, for `memory` steps, and so by less than that.
        if spec.lanes == 1:
            # A step moves a path's metric by at most `step`. Any state can be reached in `memory`
            # steps from the one that was best then, so no two differ by more than 2 x memory x
            # step. Two candidates, one step on, differ by 2 x step more.
            isi = sum(map(abs, self.isi))
            step, self.handicap = self.worst_pair_sum + isi, 4 * self.memory * isi + 1
            self.path_spread = 2 * (self.memory + 1) * step + self.handicap
            self._largest_metric = self.path_spread
        else:
            # A sum beyond twice the ISI decides its own bit, so it can be clipped there at no loss.
            # The search takes it without its lowest bit, and its metrics count in fours. Changing
            # one bit then moves a metric by at most `flip`, and states are `memory` flips apart.
            isi = sum(map(abs, self.isi[: self.memory]))
            self.clipped_bits = signed_bits(-isi - 1, isi + 1)
            self.flip, self.handicap = (1 << self.clipped_bits - 1) + isi, self.memory * isi + 1
            self.path_spread = self.memory * self.flip + 2 * self.handicap
            self._largest_metric = max(
                2 * self.path_spread + spec.lanes * self.flip,
                self.worst_pair_sum + 4 * sum(map(abs, self.isi)),
            )
        self.path_bits = signed_bits(-self.path_spread, self.path_spread)

    @property
    def widest_bits(self) -> int:
        # The model's metrics do not wrap: they are brought back near zero at each beat.
        return max(
            super().widest_bits, signed_bits(-2 * self._largest_metric, 2 * self._largest_metric)
        )

    def default_bits(self, modulation: Modulation) -> tuple[int, int]:
        # Strong ISI brings long runs of bits close together, and rounding errors add up over a run.
        # Only for the root raised cosine has it been measured where the usual words will do.
        pulse = modulation.pulse
        strong = pulse.rolloff is None or pulse.tau * modulation.symbols < 0.75
        return (7, 10) if strong else super().default_bits(modulation)

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"isi": list(self.isi)}

    def first_decisions(self) -> Decide:
        return _Decider(self)

    def isi_as(self, sums: Array) -> Array:
        """The taps, in the arithmetic of these sums."""
        return np.array(self._exact_isi if sums.dtype.kind == "f" else self.isi, sums.dtype)

    def for_beats(self, sums: Array, isi: Array, start: int) -> Array:
        """The sums with the far taps cancelled, and the silence before the burst allowed for."""
        far = np.where(np.arange(self.reach) < self.memory, 0, isi)
        inputs = cancelled(sums, sums, far)
        back = given_back(isi[: self.memory])[start:][: len(inputs)]
        inputs[: len(back)] += back[:, None]
        if inputs.dtype.kind == "f":
            return inputs
        limit = 1 << self.clipped_bits
        return np.clip(inputs, -limit, limit - 1, out=inputs) & ~1


class _Decider:
    """The search of one burst. It is made at the first call, which shows its arithmetic."""

    def __init__(self, trellis: Trellis) -> None:
        self._trellis = trellis
        self._search: BeatSearch | StepSearch | None = None
        self._known: Array = np.empty(0)
        """The decisions of the last call, which began at the pair `_known_from`."""
        self._known_from = 0

    def __call__(self, sums: Array, start: int) -> Array:
        trellis = self._trellis
        isi = trellis.isi_as(sums)
        self._search = self._search or self._new_search(isi, rails=sums.shape[1])
        decisions, kept = np.empty_like(sums), self._known[start - self._known_from :]
        if len(kept):
            decisions[: len(kept)] = kept
        if trellis.lanes == 1:
            self._search.run(sums, decisions, start, unsure=0)
        else:
            self._search.run(trellis.for_beats(sums, isi, start), decisions, start, trellis.reach)
        self._known, self._known_from = decisions, start
        return decisions

    def _new_search(self, isi: Array, rails: int) -> BeatSearch | StepSearch:
        trellis = self._trellis
        searched = isi if trellis.lanes == 1 else isi[: trellis.memory]
        # `trellis.handicap` is the core's. This one also serves floats, and it counts in the
        # sums' steps, where a wide core counts in fours.
        handicap = 4 * trellis.memory * abs(searched).sum() + 1
        if trellis.lanes == 1:
            return StepSearch(trellis.states, searched, handicap, rails)
        return BeatSearch(trellis.states, searched, handicap, rails, trellis.lanes)


TRELLIS = Trellis.forms("trellis")
