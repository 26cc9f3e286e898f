"""manifest.json: the derived design, and each core's ports, rate and latency."""

from collections.abc import Iterable
from typing import Any

import ciftn
from ciftn import Design

from ..cores import core_model, module_name
from .latency import latency_of

FORMAT_VERSION = 3
"""Version 2 added each core's `behaviour`, and 3 `asked`, `plugin` and `mask`.

Since version 3, `latency_clocks` is the most for any input, and `least_latency_clocks` the least.
"""


def manifest(design: Design, cores: Iterable[str]) -> dict[str, Any]:
    def entry(core: str) -> dict[str, Any]:
        model = core_model(design, core)
        samples = model.output if model.input.format is None else model.input
        least, most = (None, None) if model.packets else latency_of(design, core)
        return {
            "module": module_name(design, core),
            "file": f"{module_name(design, core)}.v",
            "behaviour": model.behaviour,
            "full_scale": samples.format and samples.format.full_scale,
            "bits_per_clock": model.bits_per_clock,
            "latency_clocks": most,
            "least_latency_clocks": least,
            "input": model.input.describe(),
            "output": model.output.describe(),
            **({"status": [port._asdict() for port in model.status]} if model.status else {}),
            **({"pins": [pin._asdict() for pin in model.pins]} if model.pins else {}),
            **({"registers": model.registers.describe()} if model.registers else {}),
        }

    return {
        "format_version": FORMAT_VERSION,
        "generator": f"ciftn {ciftn.__version__}",
        **design.describe(),
        "cores": {core: entry(core) for core in cores},
    }
