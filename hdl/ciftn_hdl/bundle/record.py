"""Synthesis results in a bundle: synth.json, and a table in the datasheet."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from ciftn import InputError
from ciftn.support.output import write_files, write_output
from ciftn.support.text import read_text

from ..render import render
from .folder import Bundle
from .unlisted import unlisted_bundle

FILE, FORMAT_VERSION = "synth.json", 1
_MAX_PAGE_BYTES = 64 << 20


@dataclass(frozen=True)
class Synthesis:
    """The figures of the median seed. Timing is None where it was not asked for, or not known."""

    core: str
    device: str
    luts: int
    flip_flops: int
    dsps: int
    rams: int
    fmax_mhz: float | None
    mbps: float | None
    critical_path: str | None
    fmax_by_seed: list[float]
    verilog_sha256: str

    def describes(self, verilog: bytes) -> bool:
        return self.verilog_sha256 == hashlib.sha256(verilog).hexdigest()


def to_json(results: Sequence[Synthesis]) -> str:
    return (
        json.dumps({"format_version": FORMAT_VERSION, "results": [*map(asdict, results)]}, indent=2)
        + "\n"
    )


def _load(path: Path) -> list[Synthesis]:
    if not path.exists():
        return []
    try:
        data = json.loads(read_text(path, 1 << 20))
        if data["format_version"] != FORMAT_VERSION:
            raise ValueError("it has another format version")
        return [Synthesis(**result) for result in data["results"]]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot add to {path} ({error}); move it away") from None


def recorded_if_ours(folder: Path) -> list[Synthesis]:
    """All earlier results. A user's own file of that name, such as a netlist, holds none."""
    try:
        return _load(folder / FILE)
    except InputError:
        return []


def recorded(bundle: Bundle) -> list[Synthesis]:
    """The earlier results that still describe the bundle's files."""
    results = _load(bundle.folder / FILE)
    return [r for r in results if r.describes(bundle.source(r.core).read_bytes())]


def record(bundle: Bundle, results: Sequence[Synthesis]) -> None:
    """Add results, each replacing any earlier one for its core and device."""
    merged = list({(r.device, r.core): r for r in (*recorded(bundle), *results)}.values())
    write_files(bundle.folder, {FILE: to_json(merged)})
    if (page := bundle.folder / "datasheet.html").is_file():
        files = {page.name: _with_table(read_text(page, _MAX_PAGE_BYTES), merged)}
        write_output(bundle.folder, "bundle", files, adding=True, unlisted=unlisted_bundle)


def _with_table(page: str, results: Sequence[Synthesis]) -> str:
    """The rest of the page stays as it is, as it may describe the cores of another release."""
    table = render("area.html", synthesis=results)
    old_table, next_section = "<h2>Area and speed</h2>.*?", "<h2>(Blocks|Checking it)</h2>"
    place = re.compile(f"({old_table})?(?={next_section})", re.DOTALL)
    return place.sub(lambda _: table, page, count=1)
