"""A failing case, made short, and kept as a file that can be replayed."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from ciftn import Design, DetectorForms, InputError, Spec
from ciftn.beats.hex import HexReader, hex_text
from ciftn.parts.plugins import HOW_TO_LOAD
from ciftn.support.checks import choice, number, whole_number
from ciftn.support.text import read_text
from ciftn_hdl.cores import core_model

from ..options import SIMULATORS
from .case import WAITS_FOR_VALID, Beats, Case, Outcome, Timing, first_difference
from .stimulus import Stimulus

FORMAT_VERSION = 2
"""Version 2 added the keys that were `asked` for."""
BENCHES = (*SIMULATORS, "bulk")
_MAX_BYTES = 256 << 20


class _MissingPluginError(InputError):
    """The file is sound."""


@dataclass(frozen=True)
class Failure:
    spec: Spec
    core: str
    bench: str
    """A simulator under cocotb, or the compiled loop. Each has its own pattern of pauses."""
    input: Beats
    timing: Timing
    full_rate: bool = False
    """Whether the core had to keep its full rate. A file need not say."""

    def to_json(self) -> str:
        data = {
            "format_version": FORMAT_VERSION,
            "core": self.core,
            "bench": self.bench,
            "timing": asdict(self.timing),
            "full_rate": self.full_rate,
            "spec": self.spec.model_dump(),
            "asked": list(self.spec.asked),
            # As in the bundle's vectors: a digit of tlast, then tdata in hex.
            "input": hex_text(self.input).split(),
        }
        return json.dumps(data, indent=1) + "\n"

    @classmethod
    def load(cls, path: Path) -> Self:
        text = read_text(path, _MAX_BYTES)
        try:
            data = json.loads(text)
            if data["format_version"] not in range(1, FORMAT_VERSION + 1):
                raise ValueError(f"its format_version is above {FORMAT_VERSION}")
            spec = Spec.from_stored(data["spec"], data.get("asked"))
            timing, lines = data["timing"], data["input"]
            if isinstance(spec.detector, DetectorForms) and spec.detector.is_absent:
                raise _MissingPluginError(
                    f"{path} needs the plug-in {spec.detector}; {HOW_TO_LOAD}"
                )
            width = core_model(Design(spec), data["core"]).on_bench.input.bytes
            beats = HexReader(width, "its input").read_all(["\n".join(lines).encode()])
            checked = Timing(
                whole_number("seed", timing["seed"], 0, 2**63),
                number("idle", timing["idle"], 0, 0.95),
                number("stall", timing["stall"], 0, WAITS_FOR_VALID),
                whole_number("run", timing["run"], 1, 100),
                whole_number("reset_after", timing["reset_after"], 0, 10**9),
            )
            bench = choice("bench", data["bench"], BENCHES)
            return cls(spec, data["core"], bench, beats, checked, data.get("full_rate") is True)
        except _MissingPluginError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{path} is not a failure that `ciftn cosim` saved: {error}") from None


def shorter(stimulus: Stimulus, case: Case, outcome: Outcome, frame: int) -> Iterator[Case]:
    """Ever longer pieces of the input around the fault, each first with no pauses; then all of it.

    A piece starts a whole number of `frame` beats into its burst, so that it keeps its alignment.
    """
    beat = first_difference(case, outcome)
    ends_in, ends_out = (np.cumsum([0, *map(len, x.bursts())]) for x in (case.input, case.expected))
    if len(ends_in) != len(ends_out):  # its bursts in and out do not pair up
        ends_in, ends_out = ends_in[[0, -1]], ends_out[[0, -1]]
    centre = int(np.interp(len(outcome.output) if beat is None else beat, ends_out, ends_in))
    centre, reach = min(centre, len(case.input) - 1), 1
    while 2 * reach < len(case.input):
        start = max(centre - reach + 1, 0)
        start -= (start - ends_in[ends_in <= start][-1]) % frame
        piece = case.input[start : centre + reach]
        ended = Beats(piece.data, np.append(piece.last[:-1], True))
        for timing in dict.fromkeys((Timing(), replace(case.timing, reset_after=0), case.timing)):
            yield stimulus.case(case.name, ended, timing)
        reach *= 2
    yield case
