"""The Verilog itself as a block of a link, for `--arith rtl`."""

import tempfile
import threading
from pathlib import Path

import numpy as np

from ciftn import CheckError, Design
from ciftn.support.arrays import Array
from ciftn_hdl.cores import core_model, module_name
from ciftn_hdl.verilog.file import to_verilog

from ..cosim.bulk import Bulk
from ..cosim.case import Beats, Case, Timing


class RtlBlock:
    """Takes and gives what the core's model does. Each thread has a simulation of its own."""

    def __init__(self, design: Design, core: str) -> None:
        self._model, self._module = core_model(design, core), module_name(design, core)
        self._verilog, self._local = to_verilog(design, core), threading.local()

    def _bench(self) -> Bulk:
        if not hasattr(self._local, "bench"):
            with tempfile.TemporaryDirectory() as folder:
                (source := Path(folder, f"{self._module}.v")).write_text(self._verilog)
                self._local.bench = Bulk(source, self._module)
        bench: Bulk = self._local.bench
        return bench

    def __call__(self, burst: Array, count: int) -> Array:
        """The first `count` values that the core gives for a burst."""
        port = self._model.output
        beats = -(-count // port.count)
        # Only the shape of `expected` is used: the model has no part in this.
        shape = Beats(np.empty((beats, port.bytes + port.user), np.uint8), np.empty(beats, bool))
        given = Beats.of_bursts([self._model.input.pack(burst)])
        case = Case("ber", given, shape, beats, Timing(), busy_clocks=self._model.busy_clocks)
        outcome = self._bench().run(case)
        if outcome.fault or len(outcome.output) != beats:
            raise CheckError(
                f"{self._module} gave {len(outcome.output)} of {beats} beats. {outcome.fault}"
            )
        return port.unpack(outcome.output.data)[:count].copy()

    def bursts(self, stream: Array) -> list[Array]:
        """The beats of each burst that a core with an endless input makes of this, and silence."""
        model = self._model
        given = Beats.of_bursts([model.input.pack(np.pad(stream, ((0, model.lag_beats), (0, 0))))])
        most = Beats(np.empty((len(stream), model.output.bytes + 1), np.uint8), given.last)
        outcome = self._bench().run(Case("ber", given, most, 0, Timing()))
        if outcome.fault:
            raise CheckError(f"{self._module}: {outcome.fault}")
        return outcome.output.bursts() if len(outcome.output) else []
