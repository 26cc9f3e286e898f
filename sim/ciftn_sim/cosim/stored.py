"""Cases from files of hex: a user's own beats, or the vectors that a bundle has stored."""

from collections.abc import Iterator
from pathlib import Path

from ciftn import InputError
from ciftn.beats.hex import CHUNK_BYTES, HexReader
from ciftn.iq import pipes
from ciftn.iq.places import Place, input_name
from ciftn_hdl.bundle.folder import Bundle
from ciftn_hdl.cores import core_model, module_name

from .case import Beats, Case, Timing
from .stimulus import Stimulus

MAX_BYTES = 128 << 20


def read_beats(place: Place, width: int) -> Beats:
    name = input_name(place)

    def chunks() -> Iterator[bytes]:
        size = 0
        with pipes.reading(place) as file:
            for chunk in pipes.arrivals(file, CHUNK_BYTES):
                if (size := size + len(chunk)) > MAX_BYTES:
                    raise InputError(f"{name} is over {MAX_BYTES:,} bytes, the limit; split it")
                yield chunk

    return HexReader(width, name).read_all(chunks())


def _timings(beats: Beats, seed: int) -> dict[str, Timing]:
    """At full rate; then with pauses, after a reset that comes part of the way in."""
    paused = Timing(seed, idle=0.3, stall=0.3, reset_after=len(beats) // 2)
    return {"at full rate": Timing(seed), "with pauses and a reset": paused}


def own_cases(stimulus: Stimulus, given: Beats, seed: int) -> Iterator[Case]:
    """A user's beats, against the model."""
    for how, timing in _timings(given, seed).items():
        yield stimulus.case(f"your input {how}", given, timing)


def stored_cases(bundle: Bundle, core: str, seed: int) -> list[Case]:
    """For a core that today's model no longer describes."""
    module = module_name(bundle.design, core)
    model = core_model(bundle.design, core).on_bench
    answers = Path("tb", f"{module}_out.hex")
    given = read_beats(bundle.folder / "tb" / f"{module}_in.hex", model.input.bytes)
    expected = read_beats(bundle.folder / answers, model.output.bytes + model.output.user)
    return [
        Case(
            f"stored vectors {how}",
            given,
            expected,
            len(expected),
            timing,
            busy_clocks=model.busy_clocks,
            reference=str(answers),
        )
        for how, timing in _timings(given, seed).items()
    ]
