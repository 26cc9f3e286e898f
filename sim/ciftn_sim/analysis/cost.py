"""What a design costs: an estimate that needs no tools, and LUTs from synthesis."""

import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path

from ciftn import Design, Spec
from ciftn.support.tools import usable_cores
from ciftn_hdl import to_verilog
from ciftn_hdl.cores import CORES, cores_of, module_name
from ciftn_hdl.synth import yowasp
from ciftn_hdl.synth.devices import DEFAULT_DEVICE, device_named
from ciftn_hdl.synth.flow import area_and_speed
from ciftn_hdl.verilog.netlist import Netlist

from .words import DETECTOR_WORDS, WAVEFORM_WORDS, words_of


def _parts(spec: Spec, chain: str) -> list[tuple[Spec, str]]:
    """A chain's cores, each with a spec that sizes it.

    A decoder is slow to build, and the earlier blocks' words change only its table of LLRs. So it
    is built with their defaults.
    """
    earlier = {key for w in (*DETECTOR_WORDS, *WAVEFORM_WORDS) for key in (w.key, w.full_scale)}
    later = Spec(**{key: value for key, value in spec if key not in {"dac_full_scale", *earlier}})
    cores = (core for core in cores_of(Design(spec)) if chain in CORES[core].chains)
    return [(later if core == "decoder" else spec, core) for core in cores]


@lru_cache(maxsize=256)
def _register_bits(spec: Spec, core: str) -> int:
    return sum(block.register_bits for block in Netlist(CORES[core].hardware(Design(spec))).blocks)


def register_bits(spec: Spec, chain: str) -> int:
    """The flip-flops before synthesis. With a register after every step, LUTs grow with them.

    A detector that has no core yet has only the lengths of its words to go by.
    """
    if not Design(spec).has_form("core"):
        return sum(getattr(spec, word.key) for word in words_of(spec, chain))
    return sum(_register_bits(*part) for part in _parts(spec, chain))


def can_synthesise() -> bool:
    return yowasp.installed("yosys") and yowasp.installed("nextpnr_ecp5")


def _area(part: tuple[Spec, str]) -> dict[str, int]:
    design, core = Design(part[0]), part[1]
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "core.v")).write_text(to_verilog(design, core))
        return area_and_speed(source, module_name(design, core), device_named(DEFAULT_DEVICE), 0)[0]


def luts_and_rams(
    specs: Sequence[Spec], chain: str, jobs: int | None, progress: Callable[[float], None]
) -> list[tuple[int, int]]:
    """For each spec. A core that several share is synthesised once."""
    parts = [_parts(spec, chain) for spec in specs]
    distinct, areas = list(dict.fromkeys(part for each in parts for part in each)), {}
    with ThreadPoolExecutor(jobs or usable_cores()) as threads:
        for part, area in zip(distinct, threads.map(_area, distinct), strict=True):
            areas[part] = area
            progress(len(areas) / len(distinct))
    return [
        (sum(areas[part]["luts"] for part in each), sum(areas[part]["rams"] for part in each))
        for each in parts
    ]
