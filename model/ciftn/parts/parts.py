"""`Parts`: the five values that a spec's keys stand for."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from .catalogue import CONSTELLATIONS, FRAMINGS, find_code
from .code import Code
from .constellation import Constellation
from .detector import DetectorForms
from .framing import Framing
from .plugins import find_detector
from .pulse import Pulse, gaussian_pulse, pulse_of_taps, rrc_pulse

if TYPE_CHECKING:
    from ..spec import Spec


@dataclass(frozen=True)
class Parts:
    pulse: Pulse
    constellation: Constellation
    code: Code | None
    detector: DetectorForms | None
    """None until one is chosen, or if none will do."""
    framing: Framing


def _pulse_of(spec: "Spec") -> Pulse:
    if not isinstance(spec.pulse, str):
        return pulse_of_taps(spec.tau, spec.sps, spec.pulse)
    if spec.bt:
        return gaussian_pulse(spec.tau, spec.sps, spec.bt, spec.span)
    return rrc_pulse(spec.tau, spec.sps, spec.rolloff, spec.span)


@lru_cache(maxsize=256)
def parts_of(spec: "Spec") -> Parts:
    return Parts(
        pulse=_pulse_of(spec),
        constellation=CONSTELLATIONS[spec.modulation],
        code=None if spec.code == "none" else find_code(spec.code),
        detector=find_detector(spec.detector) if isinstance(spec.detector, str) else spec.detector,
        framing=FRAMINGS[spec.framing],
    )
