"""The rule that chooses a detector, and a trellis's states, so that no default has a floor.

It reads only the keys that decide the ISI's taps and what a detector may do about them. Word
lengths are left at their defaults, so that shortening a word never changes the detector.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..link.detectors.paper import least_metric
from ..link.detectors.trellis import possible_states
from ..link.modulation import Modulation
from ..spec import Spec
from .trial import decides_rightly, decodes_rightly, noiseless_errors

if TYPE_CHECKING:
    from ..design import Design

Build = Callable[[Spec], "Design"]

_DECIDING_KEYS = {"modulation", "tau", "rolloff", "span", "sps", "lanes", "code", "iterations"}
_DECIDING_KEYS |= {"pulse", "bt", "detector", "taps", "states"}
_ROOM_FOR_ROUNDING, _ROOM_FOR_FAINT_NOISE = 0.1, 0.3
"""Of a pair's own part in its sum.

The bound is loose for the root raised cosine, whose many small taps seldom all work against a bit.
A short pulse reaches it often, and so needs the room that the trial's faint noise asks for.
"""
_STATES, _WIDE_STATES = 16, 4
"""The fewest that are chosen. On several lanes, a trellis grows with the square of its states."""
_TAU_STEP, _MOST_SPS = 0.025, 16


def choose_detector(spec: Spec, build: Build) -> dict[str, Any]:
    """`detector` and `states`, as named or else as chosen. Empty if no detector will do."""
    if spec.detector and (spec.states or spec.detector != "trellis"):
        return {"detector": spec.detector, "states": spec.states or _STATES}
    return dict(_choice(_deciding(spec), build))


def _deciding(spec: Spec) -> Spec:
    keys = _DECIDING_KEYS | {"framing"} if _is_uncoded_modem(spec) else _DECIDING_KEYS
    return Spec(**{key: getattr(spec, key) for key in keys})


def _is_uncoded_modem(spec: Spec) -> bool:
    """Its detector gets only the pair sums, so `pair` takes the place of `paper`."""
    return spec.parts.framing.synchronises and not spec.parts.code


@lru_cache(maxsize=256)
def _choice(spec: Spec, build: Build) -> dict[str, Any]:
    if spec.detector == "trellis":
        trellises = list(_trellises(spec, build))
        safe = next(filter(decides_rightly, trellises), None)
        chosen: Design | None = safe or min(trellises, key=lambda each: noiseless_errors(each)[0])
    else:
        if not _is_uncoded_modem(spec) and _paper_cannot_err(spec):
            return {"detector": "paper", "states": spec.states or _STATES}
        chosen = next(_safe_designs(spec, build), None)
    return chosen.spec.model_dump(include={"detector", "states"}) if chosen else {}


def _paper_cannot_err(spec: Spec) -> bool:
    """If so, no pattern need be tried. That is the usual case, and it takes no compiled code."""
    modulation = Modulation(spec.parts.pulse, spec.parts.constellation)
    room = _ROOM_FOR_ROUNDING if spec.pulse == "rrc" else _ROOM_FOR_FAINT_NOISE
    return least_metric(modulation, spec.taps) > room * float(modulation.pair_isi[0])


def needs_no_trial(design: "Design", build: Build) -> bool:
    """Whether it is an uncoded default that `_paper_cannot_err` has vouched for, word for word."""
    spec = design.spec
    if spec.detector != "paper" or design.code or not _paper_cannot_err(spec):
        return False
    return build(_deciding(spec)).formats == design.formats


def _safe_designs(spec: Spec, build: Build) -> Iterator["Design"]:
    """Those with no floor, the simplest first."""
    simplest = build(spec.replace(detector="pair" if _is_uncoded_modem(spec) else "paper"))
    if decides_rightly(simplest):
        yield simplest
    if spec.parts.code and decodes_rightly(joint := build(spec.replace(detector="joint"))):
        yield joint
    yield from filter(decides_rightly, _trellises(spec, build))


def _trellises(spec: Spec, build: Build) -> Iterator["Design"]:
    fewest = _WIDE_STATES if spec.lanes > 1 else _STATES
    for states in possible_states(spec.lanes):
        if states == spec.states or (not spec.states and states >= fewest):
            yield build(spec.replace(detector="trellis", states=states))


def _wider_spacings(spec: Spec) -> list[dict[str, Any]]:
    """The nearest first. A user's taps stay as they are, so for them only `sps` is a spacing."""
    if not isinstance(spec.pulse, str):
        return [{"sps": sps} for sps in range(spec.sps + 1, _MOST_SPS + 1)]
    steps = range(int(spec.tau / _TAU_STEP + 1e-9) + 1, round(1 / _TAU_STEP) + 1)
    return [{"tau": round(step * _TAU_STEP, 3)} for step in steps]


def remedy(spec: Spec, build: Build) -> str:
    """In words, the nearest links to this one that have no floor."""
    own = _deciding(spec)
    is_packets = spec.parts.framing.synchronises and bool(spec.parts.code)

    def has_none(change: dict[str, Any]) -> bool:
        with suppress(InputError):  # the change may not suit the other keys
            if is_packets:
                return decodes_rightly(build(own.replace(**change)))
            return bool(_choice(own.replace(detector=None, states=None, **change), build))
        return False

    has_own_words = any(key.endswith(("_bits", "full_scale")) for key in spec.asked)
    usual_words = ["the default word lengths"] if has_own_words else []
    if has_none({}):
        chosen = {} if is_packets else _choice(own.replace(detector=None, states=None), build)
        shown = ["detector", "states"] if chosen.get("detector") == "trellis" else ["detector"]
        changed = [f"{k} = {chosen[k]}" for k in shown if chosen and chosen[k] != getattr(own, k)]
        changed += usual_words
        return f"there is none with {' and '.join(changed) or 'the default word lengths'}"
    others: list[dict[str, Any]] = [{"lanes": 1}, {"code": "ldpc-1/2"}]
    changes = [*islice(filter(has_none, _wider_spacings(spec)), 1), *filter(has_none, others)]
    ways = " or ".join(f"{key} = {value}" for change in changes for key, value in change.items())
    if not ways:
        return "try a longer span" if spec.pulse == "rrc" else "try a pulse with less ISI"
    ways = ", and ".join([ways, *usual_words])
    return f"there is none with {ways}" + ("" if is_packets else ", if no detector is named")
