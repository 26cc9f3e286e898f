"""Comparing the inside of a core with the model, and its status ports.

The demodulator's bytes have been through a code, which corrects a wrong low bit in any block before
it. So `Inside` compares its blocks in every case. Any core's blocks are compared once a case has
failed, by `Locator`, to name the first that differs.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ciftn import Design
from ciftn.packet.trace import Series, Trace, trace_of
from ciftn.support.arrays import Array
from ciftn_hdl.cores import CORES, core_model
from ciftn_hdl.parts.probes import Probe, Probes, Watch
from ciftn_hdl.verilog.netlist import Netlist

from .case import Case
from .monitor import Monitor, path_in, signals_of, wrapped

_Expected = Callable[[Probe], Series | None]


class _Difference(NamedTuple):
    clock: int
    text: str


def _differences(
    monitor: Monitor, log: bytes, pipeline: Probes, expected_of: _Expected
) -> Iterator[_Difference]:
    """Each probe's first, as far as the log goes."""
    clocks, columns = monitor.columns(log, pipeline)
    for probe, column in zip(pipeline.probes, columns, strict=True):
        if not (expected := expected_of(probe)):
            continue
        shape = probe.staged.value.shape()
        rows = expected.at + pipeline.delay + probe.staged.stage
        is_logged = rows < len(column)
        wanted = wrapped(expected.values[is_logged] >> probe.shift, shape.width, shape.signed)
        seen = column[rows[is_logged]]
        for n in np.flatnonzero(seen != wanted)[:1]:
            yield _Difference(
                clocks[rows[n]],
                f"the first block that differs is {probe.block}: at {pipeline.item} "
                f"{expected.at[n]}, {monitor.name(probe.staged.value)} is {seen[n]}, and the model "
                f"gives {wanted[n]}",
            )


def _first(differences: Iterable[_Difference]) -> str | None:
    """A fault spreads to all that follows it, so the block at fault is the first to differ."""
    first = min(differences, key=lambda each: each.clock, default=None)
    return first.text if first else None


def _in_trace(trace: Trace, probe: Probe) -> Series | None:
    return trace.series(probe.name)


def _in_bursts(bursts: Sequence[Mapping[str, Array]], probe: Probe) -> Series | None:
    """A name that ends in _i or _q is of one column."""
    stem, _, rail = probe.name.rpartition("_")
    parts = []
    for words in bursts:
        values = words.get(stem if rail in ("i", "q") else probe.name)
        if values is None:
            return None
        flat = values[:, "iq".index(rail)] if rail in ("i", "q") else values.ravel()
        parts.append(flat[: len(flat) - len(flat) % probe.count][probe.place :: probe.count])
    whole = np.concatenate(parts).astype(np.int64)
    return Series(np.arange(len(whole)), whole)


def _changes(values: Sequence[int]) -> list[int]:
    """The values that a port takes after its reset to 0, without repeats."""
    return [value for value, _ in itertools.groupby([0, *values])][1:]


def probed_paths(design: Design, core: str) -> list[str]:
    """Of all the signals that `Inside` reads."""
    hardware = CORES[core].hardware(design)
    netlist = Netlist(hardware)
    return [path_in(netlist, signal) for each in hardware.probes for signal in signals_of(each)]


class Inside:
    """For one file of the demodulator. Simulate `source` with `plusargs`, and then `check`."""

    def __init__(
        self, design: Design, core: str, verilog: Path, folder: Path, *, flattened: bool = False
    ) -> None:
        assert design.modem
        self._modem, self._model = design.modem, core_model(design, core)
        hardware = CORES[core].hardware(design)
        self._monitor = monitor = Monitor(Netlist(hardware), verilog, folder, flattened=flattened)
        self._pipelines = hardware.probes if all(map(monitor.can_see, hardware.probes)) else []
        monitor.write(self._pipelines, self._model.status)
        self.source, self.plusargs = monitor.source, monitor.plusargs

    @property
    def sees_blocks(self) -> bool:
        """Otherwise it sees only the status ports."""
        return bool(self._pipelines)

    def check(self, case: Case, *, status: bool = True) -> str | None:
        """The first difference in the case that was simulated last, or None. It empties the log."""
        log = self._monitor.take_logs()[-1]
        trace = trace_of(self._modem, self._model.input.unpack(case.input.data))
        compare = partial(_differences, self._monitor, log, expected_of=partial(_in_trace, trace))
        if first := _first(found for each in self._pipelines for found in compare(each)):
            return first
        return self._in_status(log, trace) if status else None

    def _in_status(self, log: bytes, trace: Trace) -> str | None:
        columns = self._monitor.status_columns(log)
        for port, column in zip(self._model.status, columns, strict=True):
            seen = _changes(wrapped(column, port.bits, port.signed).tolist())
            wanted = _changes(wrapped(trace.status[port.name], port.bits, port.signed).tolist())
            if trace.ends_in_a_payload and port.name == "status_iterations":
                seen = seen[: len(wanted)]
            pairs = itertools.zip_longest(seen, wanted, fillvalue="no other value")
            for count, (ours, theirs) in enumerate(pairs, start=1):
                if ours != theirs:
                    return (
                        f"at its change {count}, {port.name} takes {ours}, and the model {theirs}"
                    )
        return None


class Locator:
    """For one file of any core. Simulate `source` with `plusargs`, and then ask for the `first`."""

    def __init__(self, design: Design, core: str, verilog: Path, folder: Path) -> None:
        netlist = Netlist(CORES[core].hardware(design))
        self._monitor = monitor = Monitor(netlist, verilog, folder, flattened=False)
        self._watches = [
            Watch(each.input, each.model, list(filter(monitor.can_see, each.pipelines)))
            for each in netlist.ledger.watches
            if monitor.can_see(each.input)
        ]
        pipelines = [each for watch in self._watches for each in watch.pipelines]
        self.blocks = list(dict.fromkeys(p.block for each in pipelines for p in each.probes))
        """Those that it can compare."""
        inputs = [watch.input for watch in self._watches]
        monitor.write([*inputs, *pipelines], status=(), resets=netlist.ledger.restarts)
        self.source, self.plusargs = monitor.source, monitor.plusargs

    def first(self) -> str | None:
        """The first difference in all that has been simulated."""
        for log in self._monitor.take_logs():
            if text := _first(found for watch in self._watches for found in self._in(watch, log)):
                return text
        return None

    def _in(self, watch: Watch, log: bytes) -> Iterator[_Difference]:
        _, (*words, last) = self._monitor.columns(log, watch.input)
        if not len(last):
            return
        modelled = watch.model(np.split(np.column_stack(words), np.flatnonzero(last[:-1]) + 1))
        if isinstance(modelled, Trace):
            expected_of = partial(_in_trace, modelled)
        else:
            expected_of = partial(_in_bursts, list(modelled))
        for pipeline in watch.pipelines:
            yield from _differences(self._monitor, log, pipeline, expected_of)
