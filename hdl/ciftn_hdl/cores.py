"""The table of cores. The bundle, co-simulation, synthesis, proofs and mutation all walk it."""

import math
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

from ciftn import Design, InputError, Spec
from ciftn.beats import (
    CoreModel,
    decoder_model,
    demodulator_model,
    detector_model,
    encoder_model,
    modulator_model,
    rx_model,
    transceiver_model,
    tx_model,
)
from ciftn.beats.identity import identity
from ciftn.ldpc.schedule import frame_clocks
from ciftn.support.checks import choice

if TYPE_CHECKING:
    from .parts.core import Core


@dataclass(frozen=True)
class CoreKind:
    place: str
    """Of its class within this package. Amaranth is slow to import, so that is loaded on use."""
    model: Callable[[Design], CoreModel]
    """Its ports, its response and its stimulus."""
    chains: Sequence[str]
    """The `--chain`s of a measurement whose cost it counts toward."""
    evidence: Sequence[Spec]
    """The specs for which `make signoff` gathers it."""
    bits_per_clock: Callable[[Design], float] | None = None
    """A typical rate, where the data or a plug-in decide it."""

    def hardware(self, design: Design) -> "Core":
        return cast("Core", pkgutil.resolve_name(f"{__package__}.{self.place}")(design))


TYPICAL_ITERATIONS = 4


def _detecting_rate(design: Design) -> float:
    """Ours keep up with their ports."""
    if not (design.plugin and design.has_form("core")):
        return math.inf
    from .link.pace import bits_per_clock

    return bits_per_clock(design.spec)


def _decoding_rate(design: Design) -> float:
    assert design.decoder
    iterations = min(TYPICAL_ITERATIONS, design.spec.iterations)
    return design.decoder.code.k / frame_clocks(design.decoder, iterations)


_MODEM = Spec(tau=0.375, code="ldpc-3/4", framing="packet")
_MODULATIONS = (Spec(), Spec(modulation="qpsk"))
CORES = {
    "tx": CoreKind("link.tx:TxCore", tx_model, ["waveform"], _MODULATIONS),
    "detector": CoreKind(
        "link.detector:DetectorCore",
        detector_model,
        ["detector"],
        (
            Spec(),
            Spec(lanes=4),
            Spec(detector="pair"),
            Spec(detector="trellis", tau=0.375),
            Spec(modulation="qpsk"),
            Spec(detector="trellis", tau=0.375, lanes=4),
        ),
        _detecting_rate,
    ),
    "rx": CoreKind("link.rx:RxCore", rx_model, ["waveform"], _MODULATIONS, _detecting_rate),
    "encoder": CoreKind(
        "ldpc.encoder:EncoderCore", encoder_model, [], [Spec(code="ldpc-5/8", lanes=4)]
    ),
    "decoder": CoreKind(
        "ldpc.decoder:DecoderCore",
        decoder_model,
        ["detector", "waveform"],
        [Spec(code="ldpc-13/16", detector="joint", lanes=4, iterations=6)],
        _decoding_rate,
    ),
    "modulator": CoreKind("packet.modulator:ModulatorCore", modulator_model, [], [_MODEM]),
    "demodulator": CoreKind(
        "packet.demodulator:DemodulatorCore",
        demodulator_model,
        [],
        [_MODEM, _MODEM.replace(clocks_per_sample=4)],
    ),
    "transceiver": CoreKind(
        "transceiver.core:TransceiverCore",
        transceiver_model,
        [],
        [_MODEM.replace(clocks_per_sample=4, radio="ad9361")],
    ),
}


def cores_of(design: Design) -> list[str]:
    """A design's cores, by the name that follows the prefix in their module's."""
    of_code = ["encoder", "decoder"] if design.code else []
    return ["tx", "detector", "rx", *of_code, *design.framing.cores]


def core_model(design: Design, core: str) -> CoreModel:
    kind = CORES[choice("core", core, cores_of(design))]
    model = kind.model(design)
    if kind.bits_per_clock:
        return replace(model, bits_per_clock=min(kind.bits_per_clock(design), model.bits_per_clock))
    return model


def stream_model(design: Design, core: str) -> CoreModel:
    """That of a core whose output follows from its stream of input alone."""
    model = core_model(design, core)
    if model.pins:
        raise InputError(
            f"the {core}'s output also depends on its registers and its radio; "
            "take its two cores apart, with --core modulator and --core demodulator"
        )
    return model


def core_identity(design: Design, core: str) -> str:
    """The line that its Verilog has as the parameter `DESIGN`."""
    return identity(design.spec, core, CORES[core].model(design).behaviour)


def module_name(design: Design, core: str) -> str:
    return f"{design.spec.name}_{core}"
