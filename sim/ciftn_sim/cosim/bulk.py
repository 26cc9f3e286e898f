"""Running cases through Verilator from the compiled loop of bulk.cpp."""

import contextlib
import signal
import struct
import subprocess
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np

from ciftn import CheckError

from ..testbench.compilers import Sources, verilate
from ..testbench.limits import QUIET_CLOCKS
from . import case as limits
from .case import Beats, Case, Outcome

_FAULTS = (
    "",
    "tdata is not as wide as the spec's",
    "m_axis_tvalid is high in reset",
    "a beat changed or vanished while the sink was stalled",
    "an output changed between clock edges: a combinational path crosses the core",
    "the core hung: no beat moved for {hang_clocks} clocks",
    "the Verilog called $finish",
)
_REQUEST, _REPLY = struct.Struct("=13Q"), struct.Struct("=6Q")


class Bulk:
    """A running simulation of one module, as a context manager."""

    def __init__(
        self,
        source: Path,
        top: str,
        waves: Path | None = None,
        plusargs: Sequence[str] = (),
        *,
        brief: bool = False,
    ) -> None:
        program = verilate(
            Sources([source], top),
            Path(__file__).with_suffix(".cpp"),
            waves=bool(waves),
            brief=brief,
        )
        self._top, pipe = top, subprocess.PIPE
        # In a session of its own, Ctrl-C reaches only us; it ends when its input does.
        command = [str(program), str(waves or ""), *plusargs]
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        self.close = weakref.finalize(self, _finish, self._process)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def run(self, case: Case) -> Outcome:
        assert self._process.stdin
        timing, width = case.timing, case.expected.data.shape[1]
        shares = (round(65536 * share) for share in (timing.idle, timing.stall, 1 / timing.run))
        request = _REQUEST.pack(
            *case.input.data.shape,
            *(width, case.required, len(case.expected)),
            *(timing.seed, *shares, timing.reset_after, case.hang_clocks, QUIET_CLOCKS),
            limits.STUCK_SECONDS,
        )
        with contextlib.suppress(BrokenPipeError):  # the read below reports it
            self._process.stdin.write(
                request + case.input.data.tobytes() + case.input.last.tobytes()
            )
            self._process.stdin.flush()
        fault, beats, *clocks = _REPLY.unpack(self._read(_REPLY.size))
        data = np.frombuffer(self._read(beats * width), np.uint8).reshape(beats, width)
        output = Beats(data, np.frombuffer(self._read(beats), bool))
        return Outcome(output, _FAULTS[fault].format(hang_clocks=case.hang_clocks), *clocks)

    def _read(self, count: int) -> bytes:
        assert self._process.stdout
        data = self._process.stdout.read(count)
        if len(data) < count:
            if self._process.wait() == -signal.SIGALRM:
                raise limits.stuck(self._top)
            raise CheckError(f"the simulation of {self._top} stopped early")
        return data


def _finish(process: "subprocess.Popen[bytes]") -> None:
    with contextlib.suppress(BrokenPipeError):
        process.communicate()
