"""The layered min-sum decoder, frame after frame.

A frame's posteriors start as its input LLRs. An iteration runs the ISI layers (`isi`), if there
are any, and then the code's layers (`check_nodes`). Each layer updates the posteriors in place, so
the next one starts from them. The syndrome is tested after each *judged* layer: see `stopping`.
Decoding stops as soon as it is zero, or when the iterations run out.

One kernel serves int16, which the hardware equals bit for bit, and float32.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Bits, inline
from ..support.lanes import lane_kernel, like, load, load_at, new_rows, store, store_at
from .check_nodes import check_round
from .columns import (
    VECTOR,
    Graph,
    count_frames,
    in_live_lanes,
    load_frame,
    new_columns,
    new_lane_mask,
    padded,
    store_pieces,
)
from .decisions import Frames, new_frames, rows_to_fill, store_decisions, syndrome_is_zero
from .isi import isi_layer, new_neighbours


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


class _Trace(NamedTuple):
    """Each of these that has room gets its words as each frame stops."""

    posteriors: Array
    messages: Array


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
        self._no_trace = _Trace(np.empty(0, dtype), np.empty(0, dtype))

    def start_burst(self) -> None:
        """The next frame has no bits before it. The budget goes on."""
        self._llrs_before: Array = np.zeros(VECTOR, self._dtype)

    def decode(self, llrs: Array, following: Array | None = None) -> Frames:
        """Whole frames. `following` is the LLRs after them, if their burst goes on."""
        inputs = padded(llrs, self._dtype)
        if following is not None:
            inputs[-VECTOR:][: len(following)] = following[:VECTOR]
        return self.decode_bursts(inputs[None])

    def with_posteriors(self, llrs: Array) -> tuple[Frames, Array]:
        """`decode`, with a row of posteriors for each frame."""
        return self._traced(llrs, np.empty(0, self._dtype))

    def inner_words(self, llrs: Array) -> dict[str, Array]:
        """A row for each frame of a burst, with its words as they stand when it stops."""
        graph, count = self._graph, count_frames(llrs, self._graph.n)
        messages: Array = np.empty((count, len(graph.places), VECTOR), self._dtype)
        frames, posteriors = self._traced(llrs, messages.ravel())
        checks = np.minimum(graph.live, graph.z).repeat(np.diff(graph.round_starts))
        return {
            "llr": llrs.reshape(count, graph.n),
            "message": messages[:, np.arange(VECTOR) < checks[:, None]],
            "posterior": posteriors,
            "iterations": frames.iterations,
        }

    def _traced(self, llrs: Array, messages: Array) -> tuple[Frames, Array]:
        graph = self._graph
        posteriors = rows_to_fill(count_frames(llrs, graph.n), graph.length, self._dtype)
        trace = _Trace(posteriors.ravel(), messages)
        return self.decode_bursts(padded(llrs, self._dtype)[None], trace), posteriors

    def decode_bursts(self, rows: Array, trace: _Trace | None = None) -> Frames:
        """Each row is whole frames, and then a vector of what follows them.

        The first row goes on from the last call, and each other one starts a burst.
        """
        burst_frames = count_frames(rows[0, :-VECTOR], self._graph.n)
        frames = new_frames(len(rows) * burst_frames, self._graph)
        _, earned, most = self._budget
        in_hand = _min_sum_frames(
            frames,
            rows.ravel(),
            burst_frames,
            self._graph,
            self._constants,
            self._budget,
            self._llrs_before,
            trace or self._no_trace,
        )
        self._budget = Budget(in_hand, earned, most)
        return frames


@inline
def after_frame(budget: Budget, iterations_run: int) -> Budget:
    in_hand = min(budget.in_hand - iterations_run + budget.earned, budget.most)
    return Budget(in_hand, budget.earned, budget.most)


@inline
def _remember_ending(llrs_before: Array, codeword: Bits, graph: Graph, certain: float) -> None:
    """The next frame's ISI layers take this one's last decisions as certain."""
    for back in range(1, min(graph.z, VECTOR) + 1):
        llrs_before[VECTOR - back] = -certain if codeword[graph.sent_end - back] else certain


@inline
def _check_layers(
    posteriors: Array,
    messages: Array,
    extrinsics: Array,
    graph: Graph,
    offset: float,
    largest: Array,
    first_iteration: bool,
) -> bool:
    """One iteration's, or as many of them as give a codeword. Says whether they did."""
    starts, places, live, judged = graph.round_starts, graph.places, graph.live, graph.judged
    for number in range(len(judged)):
        check_round(
            posteriors,
            messages,
            extrinsics,
            places,
            starts[number],
            starts[number + 1] - starts[number],
            graph.z,
            offset,
            in_live_lanes(largest, live[number], posteriors),
            first_iteration,
        )
        if judged[number] and syndrome_is_zero(posteriors, starts, places, 0):
            return True
    return False


@inline
def _note(trace: _Trace, frame: int, posteriors: Array, messages: Array, graph: Graph) -> None:
    if len(trace.posteriors):
        store_pieces(trace.posteriors, frame * graph.length, posteriors, graph.whole)
    for circulant in range(len(messages) if len(trace.messages) else 0):
        place = (frame * len(messages) + circulant) * VECTOR
        store_at(trace.messages, place, load(messages, circulant))


@lane_kernel
def _min_sum_frames(
    frames: Frames,
    llrs: Array,
    burst_frames: int,
    graph: Graph,
    constants: _Constants,
    budget: Budget,
    llrs_before: Array,
    trace: _Trace,
) -> int:
    """Fills `frames`, and gives the iterations that are left in hand."""
    offset, limit, certain, carry, couplings = constants
    pieces, largest = len(graph.sent.places), new_lane_mask(limit + offset, llrs.dtype)
    posteriors = new_columns(graph, llrs.dtype)
    extrinsics = new_rows(max(pieces, graph.most_circulants), VECTOR, llrs.dtype)
    messages = new_rows(len(graph.places), VECTOR, llrs.dtype)
    isi_messages = new_rows(2 * pieces * len(couplings), VECTOR, llrs.dtype)
    neighbours = new_neighbours(graph.n, llrs.dtype)
    for frame in range(len(frames.iterations)):
        burst, frame_in_burst = divmod(frame, burst_frames)
        if burst and not frame_in_burst:
            llrs_before[:] = 0
        start = frame * graph.n + burst * VECTOR
        load_frame(posteriors, graph, llrs, start, 0)
        for circulant in range(len(messages) if len(trace.messages) else 0):  # it may stop early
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
                    graph,
                    load_at(llrs_before, 0, posteriors),
                    load_at(llrs, start + graph.n, posteriors),
                    tap,
                    couplings[tap],
                    carry,
                    is_first,
                )
            if _check_layers(posteriors, messages, extrinsics, graph, offset, largest, is_first):
                frames.iterations[frame] = iterations_run
                break
        store_decisions(frames, frame, posteriors, graph, 0)
        _note(trace, frame, posteriors, messages, graph)
        if len(couplings):
            _remember_ending(llrs_before, frames.codewords[frame], graph, certain)
        budget = after_frame(budget, iterations_run)
    return budget.in_hand
