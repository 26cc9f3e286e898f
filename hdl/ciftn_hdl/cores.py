"""The table of cores. The bundle, co-simulation, synthesis, proofs and mutation all walk it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ciftn import Design, Spec
from ciftn.beats import CoreModel, detector_model, rx_model, tx_model
from ciftn.support.checks import choice

from .link.detector import DetectorCore
from .link.rx import RxCore
from .link.tx import TxCore
from .parts.core import Core


@dataclass(frozen=True)
class CoreKind:
    hardware: Callable[[Design], Core]
    model: Callable[[Design], CoreModel]
    """Its ports, its response and its stimulus."""
    chain: str
    """The `--chain` of a measurement whose cost it counts toward."""
    evidence: Sequence[Spec]
    """The specs for which `make formal` proves it, and `make mutate` injects faults."""
    belongs_to: Callable[[Spec], bool] = lambda spec: True


_MODULATIONS = (Spec(), Spec(modulation="qpsk"))
CORES = {
    "tx": CoreKind(TxCore, tx_model, "waveform", _MODULATIONS),
    "detector": CoreKind(
        DetectorCore,
        detector_model,
        "detector",
        (
            Spec(),
            Spec(detector="pair"),
            Spec(detector="trellis", tau=0.375),
            Spec(modulation="qpsk"),
            Spec(detector="trellis", tau=0.375, lanes=4),
        ),
    ),
    "rx": CoreKind(RxCore, rx_model, "waveform", _MODULATIONS),
}


def cores_of(design: Design) -> list[str]:
    """A design's cores, by the name that follows the prefix in their module's."""
    return [name for name, kind in CORES.items() if kind.belongs_to(design.spec)]


def core_model(design: Design, core: str) -> CoreModel:
    return CORES[choice("core", core, cores_of(design))].model(design)


def module_name(design: Design, core: str) -> str:
    return f"{design.spec.name}_{core}"
