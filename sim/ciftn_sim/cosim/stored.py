"""Cases from a bundle's own vectors, for a core that today's model no longer describes."""

from pathlib import Path

from ciftn import InputError
from ciftn.support.text import read_text
from ciftn_hdl.bundle.folder import Bundle
from ciftn_hdl.cores import core_model, module_name

from .case import Beats, Case, Timing

_MAX_BYTES = 64 << 20


def _read(path: Path, width: int) -> Beats:
    lines = read_text(path, _MAX_BYTES).split()
    try:
        return Beats.of_hex(lines, width)
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from None


def stored_cases(bundle: Bundle, core: str, seed: int) -> list[Case]:
    """The vectors at full rate; then with pauses, after a reset that comes part of the way in."""
    module = module_name(bundle.design, core)
    model = core_model(bundle.design, core).on_bench
    folder = bundle.folder / "tb"
    given = _read(folder / f"{module}_in.hex", model.input.bytes)
    expected = _read(folder / f"{module}_out.hex", model.output.bytes + model.output.user)
    timings = {
        "stored vectors at full rate": Timing(seed),
        "stored vectors with pauses and a reset": Timing(
            seed, idle=0.3, stall=0.3, reset_after=len(given) // 2
        ),
    }
    return [
        Case(name, given, expected, len(expected), timing, reference=f"tb/{module}_out.hex")
        for name, timing in timings.items()
    ]
