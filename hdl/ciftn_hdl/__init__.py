"""The CI-FTN cores in Amaranth, and their Verilog."""

from typing import TYPE_CHECKING

from ciftn.support.lazy import lazy_exports

if TYPE_CHECKING:
    from .bundle.write import write_bundle
    from .ldpc.decoder import DecoderCore
    from .ldpc.encoder import EncoderCore
    from .link.detector import DetectorCore
    from .link.detector_streams import detector_streams
    from .link.rx import RxCore
    from .link.tx import TxCore
    from .packet.demodulator import DemodulatorCore
    from .packet.modulator import ModulatorCore
    from .synth.flow import synthesise
    from .transceiver.core import TransceiverCore
    from .verilog.file import to_verilog

__all__ = [
    "DecoderCore",
    "DemodulatorCore",
    "DetectorCore",
    "EncoderCore",
    "ModulatorCore",
    "RxCore",
    "TransceiverCore",
    "TxCore",
    "detector_streams",
    "synthesise",
    "to_verilog",
    "write_bundle",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "bundle.write": ["write_bundle"],
        "ldpc.decoder": ["DecoderCore"],
        "ldpc.encoder": ["EncoderCore"],
        "link.detector": ["DetectorCore"],
        "link.detector_streams": ["detector_streams"],
        "link.rx": ["RxCore"],
        "link.tx": ["TxCore"],
        "packet.demodulator": ["DemodulatorCore"],
        "packet.modulator": ["ModulatorCore"],
        "synth.flow": ["synthesise"],
        "transceiver.core": ["TransceiverCore"],
        "verilog.file": ["to_verilog"],
    },
)
