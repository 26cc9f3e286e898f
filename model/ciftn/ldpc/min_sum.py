"""The layered min-sum decoder, frame after frame.

A frame's posteriors start as its input LLRs. An iteration runs the ISI layers (`isi`), if there
are any, and then the code's layers (`check_nodes`). Each layer updates the posteriors in place, so
the next one starts from them. The syndrome is tested several times in an iteration, after each
*judged* layer. Decoding stops as soon as it is zero, or when the iterations run out.

One kernel serves int16, which the hardware equals bit for bit, and float32.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Bits, inline
from ..support.lanes import lane_kernel, like, load, load_at, new_rows, store, store_at
from .check_nodes import check_layer
from .columns import VECTOR, Graph, count_frames, load_columns, new_columns, padded, read_column
from .decisions import Frames, new_frames, store_decisions, syndrome_is_zero
from .isi import MESSAGES_PER_TAP, isi_layer, new_neighbours
from .matrices import CODEWORD_BITS, COLUMNS, Z


class MinSum(NamedTuple):
    """The constants of the decoder, in the steps of its LLRs."""

    offset: float
    """Taken off a message's magnitude, because the minimum overstates what sum-product gives."""
    limit: float
    """The largest magnitude of a check node's message."""
    couplings: tuple[float, ...] = ()
    """For each ISI tap, the LLR of two neighbours being equal."""

    @property
    def certain(self) -> float:
        """The LLR of a bit that has been decided as 0. Half of it fills any ISI message."""
        return 2 * self.limit


class Budget(NamedTuple):
    """A token bucket of iterations, which holds a receiver to the pace of its input.

    It starts full, and easy frames save up for hard ones. The packet receiver earns the iterations
    that fit in a codeword's time on the air: `ModemDesign.iterations_earned`.
    """

    in_hand: int
    """The next frame may run this many."""
    earned: int
    """Each frame adds this many, and takes off those that it ran."""
    most: int
    """No more than this can be in hand."""


class _Constants(NamedTuple):
    """`MinSum` as the kernel takes it, in the type of the LLRs."""

    offset: float
    limit: float
    certain: float
    carry: float
    couplings: Array


class MinSumDecoder:
    """It carries two things from frame to frame: the budget, and the previous decisions."""

    def __init__(
        self, graph: Graph, rule: MinSum, dtype: type, iterations: int, earned: int | None = None
    ) -> None:
        """A frame runs at most `iterations`, and frames run no more than `earned` on average."""
        self._graph = graph
        self._dtype = dtype
        self._constants = _Constants(
            offset=dtype(rule.offset),
            limit=dtype(rule.limit),
            certain=dtype(rule.certain),
            carry=dtype(np.dtype(dtype).kind == "i"),
            couplings=np.array(rule.couplings, dtype),
        )
        earned = iterations if earned is None else earned
        assert earned >= 1, "every frame runs an iteration"
        self._budget = Budget(in_hand=iterations, earned=earned, most=iterations)
        self.start_burst()
        self.trace: Array = np.empty(0, dtype)
        """Given room, it gets a vector for each column and circulant as each frame ends."""

    def start_burst(self) -> None:
        """The next frame has no bits before it. The budget goes on."""
        self._llrs_before: Array = np.zeros(VECTOR, self._dtype)

    def decode(self, llrs: Array, following: Array | None = None) -> Frames:
        """Whole frames. `following` is the LLRs after them, if their burst goes on."""
        inputs = padded(llrs, self._dtype)
        if following is not None:
            inputs[-VECTOR:][: len(following)] = following[:VECTOR]
        return self.decode_bursts(inputs[None])

    def inner_words(self, llrs: Array) -> dict[str, Array]:
        """A row for each frame of a burst, with its words as they stand when it stops."""
        frames = count_frames(llrs, CODEWORD_BITS)
        trace: Array = np.empty((frames, COLUMNS + len(self._graph.places), VECTOR), self._dtype)
        self.trace = trace.ravel()
        iterations = self.decode(llrs).iterations
        self.trace = np.empty(0, self._dtype)
        return {
            "llr": llrs.reshape(frames, CODEWORD_BITS),
            "message": trace[:, COLUMNS:, :Z].reshape(frames, len(self._graph.places) * Z),
            "posterior": trace[:, :COLUMNS, :Z].reshape(frames, CODEWORD_BITS),
            "iterations": iterations,
        }

    def decode_bursts(self, rows: Array) -> Frames:
        """Each row is whole frames, and then a vector of what follows them.

        The first row goes on from the last call, and each other one starts a burst.
        """
        burst_frames = count_frames(rows[0, :-VECTOR], CODEWORD_BITS)
        frames = new_frames(len(rows) * burst_frames)
        _, earned, most = self._budget
        in_hand = _min_sum_frames(
            frames,
            rows.ravel(),
            burst_frames,
            self._graph,
            self._constants,
            self._budget,
            self._llrs_before,
            self.trace,
        )
        self._budget = Budget(in_hand, earned, most)
        return frames


@inline
def after_frame(budget: Budget, iterations_run: int) -> Budget:
    in_hand = min(budget.in_hand - iterations_run + budget.earned, budget.most)
    return Budget(in_hand, budget.earned, budget.most)


@inline
def _remember_ending(llrs_before: Array, codewords: Bits, frame: int, certain: float) -> None:
    """The next frame's ISI layers take this one's last decisions as certain."""
    for n in range(VECTOR):
        llrs_before[n] = -certain if codewords[frame, CODEWORD_BITS - VECTOR + n] else certain


@inline
def _check_layers(
    posteriors: Array,
    messages: Array,
    extrinsics: Array,
    graph: Graph,
    offset: float,
    limit: float,
    first_iteration: bool,
) -> bool:
    """One iteration's, or as many of them as give a codeword. Says whether they did."""
    layer_starts, places, judged = graph
    for layer in range(len(judged)):
        first = layer_starts[layer]
        degree = layer_starts[layer + 1] - first
        check_layer(
            posteriors, messages, extrinsics, places, first, degree, offset, limit, first_iteration
        )
        if judged[layer] and syndrome_is_zero(posteriors, graph, 0):
            return True
    return False


@inline
def _note(trace: Array, frame: int, posteriors: Array, messages: Array) -> None:
    first = frame * (COLUMNS + len(messages))
    for column in range(COLUMNS):
        store_at(trace, (first + column) * VECTOR, read_column(posteriors, column))
    for circulant in range(len(messages)):
        store_at(trace, (first + COLUMNS + circulant) * VECTOR, load(messages, circulant))


@lane_kernel
def _min_sum_frames(
    frames: Frames,
    llrs: Array,
    burst_frames: int,
    graph: Graph,
    constants: _Constants,
    budget: Budget,
    llrs_before: Array,
    trace: Array,
) -> int:
    """Fills `frames`, and gives the iterations that are left in hand."""
    offset, limit, certain, carry, couplings = constants
    posteriors = new_columns(llrs.dtype)
    extrinsics = new_rows(COLUMNS, VECTOR, llrs.dtype)
    messages = new_rows(len(graph.places), VECTOR, llrs.dtype)
    isi_messages = new_rows(MESSAGES_PER_TAP * len(couplings), VECTOR, llrs.dtype)
    neighbours = new_neighbours(llrs.dtype)
    for frame in range(len(frames.iterations)):
        burst, frame_in_burst = divmod(frame, burst_frames)
        if burst and not frame_in_burst:
            llrs_before[:] = 0
        start = frame * CODEWORD_BITS + burst * VECTOR
        load_columns(posteriors, COLUMNS, llrs, start)
        for circulant in range(len(messages) if len(trace) else 0):  # a frame may stop before it
            store(messages, circulant, like(messages, 0))
        iterations_run = 0
        while iterations_run < budget.in_hand:
            is_first = iterations_run == 0
            iterations_run += 1
            for tap in range(len(couplings)):
                isi_layer(
                    posteriors,
                    isi_messages,
                    extrinsics,
                    neighbours,
                    load_at(llrs_before, 0, posteriors),
                    load_at(llrs, start + CODEWORD_BITS, posteriors),
                    tap,
                    couplings[tap],
                    carry,
                    is_first,
                )
            if _check_layers(posteriors, messages, extrinsics, graph, offset, limit, is_first):
                frames.iterations[frame] = iterations_run
                break
        store_decisions(frames, frame, posteriors, 0)
        if len(trace):
            _note(trace, frame, posteriors, messages)
        _remember_ending(llrs_before, frames.codewords, frame, certain)
        budget = after_frame(budget, iterations_run)
    return budget.in_hand
